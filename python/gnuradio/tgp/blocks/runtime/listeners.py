"""Keeps a listener's message queue short. GNU Radio itself sets no bound on it."""

import time
from typing import Any

from gnuradio.tgp.blocks.runtime.run_state import RunState

# Messages that may wait at a block before the sender pauses for it.
LONGEST_QUEUE = 256
# Seconds for which another's block may take no message before it counts as stuck, or stopped.
_PATIENCE = 3.0


class Listener:
    """A port that we send to. `state` is its block's, if the block is from this package."""

    def __init__(self, handle: Any, port: Any, state: RunState | None = None) -> None:
        self._handle, self._port, self._state = handle, port, state
        self._is_stuck = False

    def wake(self) -> None:
        if self._state is not None:
            self._state.sender_event.set()

    def make_room(self) -> bool:
        """Wait for a long queue to shorten. If it does not, drop its oldest and return False."""
        deadline = time.monotonic() + (0 if self._is_stuck else _PATIENCE)
        while self._handle.nmsgs(self._port) > LONGEST_QUEUE:
            if self._state.has_ended if self._state else time.monotonic() >= deadline:
                self._is_stuck = True
                self._handle.delete_head_nowait(self._port)
                return False
            time.sleep(0.001)
        self._is_stuck = False
        return True
