"""What the blocks of this package may know about each other while a flowgraph runs."""

import threading
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any


@dataclass(eq=False)
class RunState:
    """A block's `run_state`. It is for the package, and no part of the public interface."""

    #: Set before GNU Radio tells others of the end, for a block that ends itself.
    is_ending: bool = False
    #: Set once the block has published its last message.
    has_ended: bool = False
    #: False if a command reports the block's `failure` itself.
    prints_failure: bool = True
    #: Messages sent so far, by output port.
    published: Counter[str] = field(default_factory=Counter)
    #: For each input port that takes records: lists of them, one for each `RECORDS` in its queue.
    inboxes: dict[str, deque[Any]] = field(default_factory=dict)
    #: Items read since the stream began, by input port.
    items_read: Counter[int] = field(default_factory=Counter)
    #: Set when a block that sends to this one publishes a message or ends.
    sender_event: threading.Event = field(default_factory=threading.Event)
    #: `published` and `items_read` when the flowgraph last started.
    published_at_start: Counter[str] = field(default_factory=Counter)
    items_read_at_start: Counter[int] = field(default_factory=Counter)

    def mark_start(self) -> None:
        self.published_at_start = self.published.copy()
        self.items_read_at_start = self.items_read.copy()


@dataclass
class SenderCount:
    """Decides when the senders of a block have ended.

    GNU Radio posts one "done" per connection, which does not name its sender, and which comes
    before the messages that a sender publishes as it stops. So our own blocks are judged by their
    state, and the others by the number of "done" messages that our blocks do not account for.
    """

    awaited: list[RunState]
    not_awaited: list[RunState]
    awaited_foreign: int
    _done: int = 0

    def count_done(self) -> None:
        self._done += 1

    def is_complete(self) -> bool:
        done = self._done - sum(each.is_ending or each.has_ended for each in self.not_awaited)
        expected = max(len(self.awaited) + self.awaited_foreign, 1)
        return done >= expected and all(each.has_ended for each in self.awaited)
