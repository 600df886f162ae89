"""Keeps a listener's message queue short. GNU Radio itself sets no bound on it."""

import time
from collections.abc import Callable
from typing import Any

# Messages that may wait at a block before the sender pauses for it.
LONGEST_QUEUE = 256
# Seconds for which another's block may take no message before it counts as stuck, or stopped.
_PATIENCE = 3.0


class Listener:
    """A port that we send to. `ours` gives its block if that is of this package and alive."""

    def __init__(self, handle: Any, port: Any, ours: Callable[[], Any] = lambda: None) -> None:
        self._handle, self._port, self._ours = handle, port, ours
        self._is_stuck = False

    def wake(self) -> None:
        if (block := self._ours()) is not None:
            block._news.set()

    def make_room(self) -> bool:
        """Wait for a long queue to shorten. If it does not, drop its oldest and return False."""
        deadline = time.monotonic() + (0 if self._is_stuck else _PATIENCE)
        while self._handle.nmsgs(self._port) > LONGEST_QUEUE:
            block = self._ours()
            if block._has_ended if block is not None else time.monotonic() >= deadline:
                self._is_stuck = True
                self._handle.delete_head_nowait(self._port)
                return False
            time.sleep(0.001)
        self._is_stuck = False
        return True
