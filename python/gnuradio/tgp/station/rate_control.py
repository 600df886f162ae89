"""The mode that a receiver asks for, from the capacity of the frames that it has heard.

Each frame's capacity is taken as the SNR of a channel that does not fade. An outer loop learns how
much more than Shannon's limit each mode needs.
"""

import math

import numpy as np
import scipy.special

from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.station.sent_frames import RARELY_FAILING
from gnuradio.tgp.station.snr_predictor import SnrPredictor

# dB over which a mode goes from failing to passing.
_THRESHOLD_WIDTH = 0.35
# A mode first needs this many dB more than Shannon's limit for its rate, and this share of the
# limit's excess over 3 dB. The equaliser loses more at a high SNR.
_GAP_DB, _GAP_SLOPE = 1.1, 0.24
# dB: the outer loop's step for a frame that surprises it, and the most that it may add or take.
_MARGIN_STEP, _MOST_MARGIN = 0.12, 8.0
# What it learns of one mode also holds for those within about this many.
_MODES_ALIKE = 4
# A mode that always passes teaches nothing, so each such frame lowers its margin by this much.
_PROBING_STEP = 0.002
# How fast a failure's cost grows as the chance of passing falls. Combining keeps it below 1.
_STEEPNESS = 0.4
_LEAST_SNR = 1e-2


class RateControl:
    """`failure_cost` is the time that a failed frame adds, in frame periods."""

    def __init__(self, plan: Plan, failure_cost: float) -> None:
        self._rates = np.array([8 * mode.frame_bytes / plan.data_symbols for mode in plan.modes])
        limits = 10 * np.log10(2**self._rates - 1)
        self._needs = limits + _GAP_DB + _GAP_SLOPE * np.maximum(limits - 3, 0)
        self._failure_cost, self._margins = failure_cost, np.zeros(len(limits))
        self._predictor, self._best = SnrPredictor(), 0

    def add(self, bits_per_symbol: float, mode: int, has_passed: bool | None) -> None:
        """A frame's capacity. `has_passed` is None if earlier transmissions helped it."""
        snr_db = 10 * math.log10(max(2 ** min(bits_per_symbol, 30) - 1, _LEAST_SNR))
        self._predictor.add(snr_db)
        if has_passed is None:
            return
        surplus = snr_db - self._needs[mode] - self._margins[mode]
        change = _MARGIN_STEP * (scipy.special.ndtr(surplus / _THRESHOLD_WIDTH) - has_passed)
        if has_passed and mode >= self._best:
            change -= _PROBING_STEP
        shares = np.exp(-0.5 * ((np.arange(len(self._needs)) - mode) / _MODES_ALIKE) ** 2)
        self._margins = np.clip(self._margins + change * shares, -_MOST_MARGIN, _MOST_MARGIN)

    def best_mode(self) -> int:
        """The one that delivers the most, retransmissions included."""
        if (prediction := self._predictor.predict()) is None:
            return 0
        mean, variance = prediction
        spread = math.sqrt(variance + _THRESHOLD_WIDTH**2)
        passing = scipy.special.ndtr((mean - self._needs - self._margins) / spread)
        # A mode that seldom passes would need many transmissions.
        times = 1 + self._failure_cost * (1 - passing) / np.maximum(passing, 1e-6) ** _STEEPNESS
        times = np.where(passing > 1 - RARELY_FAILING, 1 / np.maximum(passing, 1e-6), times)
        self._best = int((self._rates / times).argmax()) if passing[0] > 1e-3 else 0
        return self._best
