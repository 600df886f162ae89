"""The mode that a receiver asks for, from the capacity of the frames that it has heard.

Each frame's capacity is taken as the SNR of a channel that does not fade. A first-order predictor
gives that SNR's mean and spread for when the answer takes effect. An outer loop learns how much
more than its plan's figure a mode needs.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
import scipy.special

from gnuradio.tgp.modem.plan import Mode

# The weight of a new frame: in the long mean, and in the short one.
_LONG_GAIN, _SHORT_GAIN = 1 / 60, 1 / 2
# Frames from a measurement to the middle of the train that it decides.
_HORIZON = 14
# dB: the SNR's spread before it is measured, and the width of a mode's threshold.
_FIRST_SPREAD, _THRESHOLD_WIDTH = 2.5, 0.35
# dB: the outer loop's first value, its limits, and its step for a frame that surprises it.
_FIRST_MARGIN, _MARGINS, _MARGIN_STEP = 0.0, (-6.0, 10.0), 0.15
# A mode that always passes teaches nothing, so each such frame lowers the margin by this much.
_PROBING_STEP = 0.002
# So many frames in a row that lie this many spreads, and dB, from the mean start a new mean.
_JUMP_FRAMES, _JUMP_SPREADS, _JUMP_DB = 3, 2.5, 4.0
_LEAST_SNR = 1e-2


class RateControl:
    """`failure_cost` is the time that a failed frame adds, in frame periods."""

    def __init__(self, modes: Sequence[Mode], failure_cost: float) -> None:
        self._needs = np.array([mode.snr_db for mode in modes])
        self._rates = np.array([mode.net_rate for mode in modes])
        self._failure_cost, self._margin = failure_cost, _FIRST_MARGIN
        self._frames = self._outliers = self._best = 0
        self._long = self._short = 0.0
        self._earlier: deque[float] = deque(maxlen=_HORIZON)  # the short mean less the long one
        # Running means of x x, x y and y y, where x is that difference and y a later frame's.
        self._moments = np.array([_FIRST_SPREAD**2, 0, _FIRST_SPREAD**2])
        self._moment_count = 1

    def add(self, bits_per_symbol: float, mode: int, has_passed: bool | None) -> None:
        """A frame's capacity. `has_passed` is None if earlier transmissions helped it."""
        snr = 10 * math.log10(max(2 ** min(bits_per_symbol, 30) - 1, _LEAST_SNR))
        if has_passed is not None:
            self._learn_margin(snr - self._needs[mode], has_passed, mode >= self._best)
        limit = max(_JUMP_SPREADS * math.sqrt(self._moments[2]), _JUMP_DB)
        self._outliers = self._outliers + 1 if abs(snr - self._long) > limit else 0
        if self._outliers >= _JUMP_FRAMES:
            self._frames = self._outliers = 0
            self._earlier.clear()
        if len(self._earlier) == _HORIZON:
            x, y = self._earlier[0], min(max(snr - self._long, -limit), limit)
            self._moment_count += 1
            gain = max(1 / self._moment_count, _LONG_GAIN / 2)
            self._moments += gain * (np.array([x * x, x * y, y * y]) - self._moments)
        self._frames += 1
        self._short += max(1 / self._frames, _SHORT_GAIN) * (snr - self._short)
        self._long += max(1 / self._frames, _LONG_GAIN) * (snr - self._long)
        self._earlier.append(self._short - self._long)

    def best_mode(self) -> int:
        """The one that delivers the most, retransmissions included."""
        if not self._frames:
            return 0
        xx, xy, yy = self._moments
        slope = min(max(xy / (xx + 1e-9), 0), 1)
        mean = self._long + slope * (self._short - self._long)
        # A mean of few frames has an error of its own.
        variance = max(yy - slope * xy, 0) * (1 + 1 / self._frames) + _THRESHOLD_WIDTH**2
        passing = scipy.special.ndtr((mean - self._needs - self._margin) / math.sqrt(variance))
        # A mode that seldom passes would need many transmissions.
        times = 1 + self._failure_cost * (1 - passing) / np.maximum(passing, 1e-6) ** 0.5
        self._best = int((self._rates / times).argmax()) if passing[0] > 1e-3 else 0
        return self._best

    def _learn_margin(self, surplus_db: float, has_passed: bool, is_best_mode: bool) -> None:
        expected = float(scipy.special.ndtr((surplus_db - self._margin) / _THRESHOLD_WIDTH))
        change = _MARGIN_STEP * (expected - has_passed) - _PROBING_STEP * (
            is_best_mode and has_passed
        )
        self._margin = min(max(self._margin + change, _MARGINS[0]), _MARGINS[1])
