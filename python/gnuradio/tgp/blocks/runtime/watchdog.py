"""Notices a radio that does not start, or stops moving samples. GNU Radio would wait for ever."""

import os
import threading
from collections.abc import Callable

# Seconds. A LimeSDR calibrates for a few when it starts; no working radio pauses for the second.
START_SECONDS, STALL_SECONDS = 8.0, 4.0
# Seconds for the program to save its work, before a process that cannot be stopped is ended.
_GRACE_SECONDS = 3.0
_TICK = 0.1


class Watchdog:
    """Make one each time a flowgraph starts. It calls `fail` at most once, from its own thread.

    moved: the samples that the radio has taken or given so far.
    is_due: whether the radio should be moving samples now, and is not waiting for the flowgraph.
    """

    def __init__(
        self,
        name: str,
        moved: Callable[[], int],
        is_due: Callable[[], bool],
        fail: Callable[[Exception], None],
    ) -> None:
        self._name, self._moved, self._is_due, self._fail = name, moved, is_due, fail
        self._started, self._stopped = threading.Event(), threading.Event()
        self._lock = threading.Lock()
        threading.Thread(target=self._watch, daemon=True).start()

    def confirm_start(self) -> None:
        """Call it when the scheduler calls the block, which shows that every block has started."""
        if not self._started.is_set():
            self._started.set()

    def stop(self) -> None:
        """After this returns, `moved` and `is_due` are not called again."""
        with self._lock:
            self._stopped.set()
        self._started.set()

    def _watch(self) -> None:
        if not self._started.wait(START_SECONDS):
            threading.Thread(target=self._end_process_if_stuck, daemon=False).start()
            reason = f"did not start within {START_SECONDS:g} s; is another program using it?"
            return self._fail(OSError(f"{self._name} {reason}"))
        # Ticks are counted, and not seconds, so that a suspended process does not blame its radio.
        idle_ticks = count = 0
        while not self._stopped.wait(_TICK):
            with self._lock:
                if self._stopped.is_set():
                    return
                before, count = count, self._moved()
                idle_ticks = idle_ticks + 1 if count == before and self._is_due() else 0
            if idle_ticks * _TICK > STALL_SECONDS:
                reason = (
                    f"stopped after {count:,} samples, for {STALL_SECONDS:g} s; is it unplugged?"
                )
                return self._fail(OSError(f"{self._name} {reason}"))

    def _end_process_if_stuck(self) -> None:
        """If a driver throws as it starts, `top_block.start` never returns and ignores signals."""
        if not self._started.wait(_GRACE_SECONDS):
            os._exit(1)
