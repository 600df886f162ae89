"""Keeps a listener's message queue short. GNU Radio itself sets no bound on it."""

import time
from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.blocks.runtime.run_state import RunState

# Messages that may wait at a block before the sender pauses for it.
LONGEST_QUEUE = 256
# The same at one of ours that has stopped. It takes them if it starts again, as after `unlock`.
_LONGEST_KEPT = 1 << 15
# A block from outside this package counts as stuck if it takes no message for this many seconds.
_STUCK_SECONDS = 3.0
_SYSTEM, _SENDER_ENDED = pmt.intern("system"), pmt.intern("sender_ended")
#: The message that stands for the next list of records in a block's inbox.
RECORDS = pmt.intern("tgp_records")


class Listener:
    """A port that we send to. `state` is its block's, if the block is from this package."""

    def __init__(self, handle: Any, port: Any, state: RunState | None = None) -> None:
        self._handle, self._port, self._state = handle, port, state
        self._inbox = state.inboxes.get(pmt.symbol_to_string(port)) if state else None
        self._is_stuck = False

    @property
    def takes_records(self) -> bool:
        return self._inbox is not None

    def deliver(self, records: list[Record]) -> None:
        """In place of a message for each."""
        assert self._inbox is not None
        self._inbox.append(records)
        self._handle._post(self._port, RECORDS)

    def wake(self) -> None:
        if self._state is not None:
            self._state.sender_event.set()

    def notify_end(self) -> None:
        """Make one of our blocks check again whether all of its senders have ended."""
        if self._state is not None:
            self.wake()
            self._handle._post(_SYSTEM, _SENDER_ENDED)

    def make_room(self) -> bool:
        """Wait for a long queue to shorten. If it does not, drop its oldest and return False."""
        deadline = time.monotonic() + (0 if self._is_stuck else _STUCK_SECONDS)
        while (waiting := self._waiting()) > LONGEST_QUEUE:
            if self._state and self._state.has_ended and waiting <= _LONGEST_KEPT:
                break
            if self._state.has_ended if self._state else time.monotonic() >= deadline:
                self._is_stuck = True
                if self._handle.delete_head_nowait(self._port) is RECORDS and self._inbox:
                    self._inbox.popleft()
                return False
            time.sleep(0.001)
        self._is_stuck = False
        return True

    def _waiting(self) -> int:
        """Messages, with each record of a batch as one."""
        count: int = self._handle.nmsgs(self._port)
        if count and self._inbox:
            count += sum(len(batch) - 1 for batch in self._inbox.copy())
        return count
