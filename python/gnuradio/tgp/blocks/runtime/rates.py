"""How quickly a total grows on the wall clock, for the displays."""

import math
import time
from collections import deque
from collections.abc import Callable

# Seconds. Longer is steadier, and slower to show a change.
_WINDOW, _LEAST_WINDOW = 5.0, 1.0


class RunningRate:
    """One thread calls `note` as the total grows, and another calls `per_second` regularly."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._total: float | None = None
        self._readings: deque[tuple[float, float]] = deque()

    def note(self, total: object) -> None:
        """Anything but a finite number is ignored."""
        if isinstance(total, int | float) and math.isfinite(total):
            self._total = total

    def per_second(self) -> float | None:
        """Over the last few seconds. None at first, and after the total has started again."""
        now, total, readings = self._clock(), self._total, self._readings
        if total is None:
            return None
        if readings and total < readings[-1][1]:
            readings.clear()
        readings.append((now, total))
        while len(readings) > 2 and readings[1][0] <= now - _WINDOW:
            readings.popleft()
        then, before = readings[0]
        return (total - before) / (now - then) if now - then >= _LEAST_WINDOW else None
