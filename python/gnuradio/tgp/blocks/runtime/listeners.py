"""Keeps a listener's message queue short. GNU Radio itself sets no bound on it."""

import time
from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.run_state import RunState

# Messages that may wait at a block before the sender pauses for it.
LONGEST_QUEUE = 256
# A block from outside this package counts as stuck if it takes no message for this many seconds.
_STUCK_SECONDS = 3.0
_SYSTEM, _SENDER_ENDED = pmt.intern("system"), pmt.intern("sender_ended")


class Listener:
    """A port that we send to. `state` is its block's, if the block is from this package."""

    def __init__(self, handle: Any, port: Any, state: RunState | None = None) -> None:
        self._handle, self._port, self._state = handle, port, state
        self._is_stuck = False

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
        while self._handle.nmsgs(self._port) > LONGEST_QUEUE:
            if self._state.has_ended if self._state else time.monotonic() >= deadline:
                self._is_stuck = True
                self._handle.delete_head_nowait(self._port)
                return False
            time.sleep(0.001)
        self._is_stuck = False
        return True
