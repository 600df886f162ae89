"""What the blocks of this package may know about each other while a flowgraph runs."""

import threading
from collections import Counter
from dataclasses import dataclass, field


@dataclass(eq=False)
class RunState:
    """A block's `run_state`. It is for the package, and no part of the public interface."""

    has_ended: bool = False
    #: Messages sent so far, by output port.
    published: Counter[str] = field(default_factory=Counter)
    #: Items read since the stream began, by input port.
    items_read: Counter[int] = field(default_factory=Counter)
    #: Set when a block that sends to this one publishes a message or ends.
    sender_event: threading.Event = field(default_factory=threading.Event)
