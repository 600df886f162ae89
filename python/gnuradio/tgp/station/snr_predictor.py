"""The SNR that a frame will meet once a request for a mode has taken effect."""

import math
from collections import deque

import numpy as np

from gnuradio.tgp.arrays import RealArray

# Frames from a measurement to the middle of the train that it decides.
_HORIZON = 14
# The weight of a new frame: in the long mean, in the short one, and in the regression.
_LONG_GAIN, _SHORT_GAIN, _REGRESSION_GAIN = 1 / 100, 0.6, 1 / 150
# The trend is the short mean's change over this many frames.
_TREND_FRAMES = 2
# dB: the SNR's spread before it is measured.
_FIRST_SPREAD = 2.0
# So many frames in a row that lie this many spreads, and dB, from the mean start a new mean.
_JUMP_FRAMES, _JUMP_SPREADS, _JUMP_DB = 3, 2.5, 4.0


class SnrPredictor:
    """Linear regression, in dB, on the present level and its trend, both about the long mean.

    In fast fading they say nothing, and the prediction is that mean.
    """

    def __init__(self) -> None:
        self._frames = self._outliers = 0
        self._long = 0.0
        self._shorts: deque[float] = deque(maxlen=_TREND_FRAMES + 1)
        self._features: deque[RealArray] = deque(maxlen=_HORIZON)
        # Running means of the products of level, trend and the later frame's SNR.
        self._moments, self._samples = _FIRST_SPREAD**2 * np.eye(3), 1

    def add(self, snr_db: float) -> None:
        limit = max(_JUMP_SPREADS * math.sqrt(self._moments[2, 2]), _JUMP_DB)
        self._outliers = self._outliers + 1 if abs(snr_db - self._long) > limit else 0
        if self._outliers >= _JUMP_FRAMES and self._is_surprise(snr_db):
            self._frames = self._outliers = 0
            self._features.clear()
            self._shorts.clear()
        if len(self._features) == _HORIZON and not (self._outliers and self._is_surprise(snr_db)):
            values = np.append(self._features[0], snr_db - self._long)
            self._samples += 1
            gain = max(1 / self._samples, _REGRESSION_GAIN)
            self._moments += gain * (np.outer(values, values) - self._moments)
        self._frames += 1
        self._long += max(1 / self._frames, _LONG_GAIN) * (snr_db - self._long)
        short = self._shorts[-1] if self._shorts else snr_db
        self._shorts.append(short + _SHORT_GAIN * (snr_db - short))
        trend = self._shorts[-1] - self._shorts[0]
        self._features.append(np.array([self._shorts[-1] - self._long, trend]))

    def predict(self) -> tuple[float, float] | None:
        """The mean in dB and the variance, or None before the first frame."""
        if not self._features:
            return None
        change, variance = self._regression(self._features[-1])
        # A mean of few frames has an error of its own.
        return self._long + change, variance + (variance + _FIRST_SPREAD**2) / self._frames

    def _regression(self, features: RealArray) -> tuple[float, float]:
        moments = self._moments
        weights = np.linalg.solve(moments[:2, :2] + 1e-3 * np.eye(2), moments[:2, 2])
        return float(weights @ features), max(float(moments[2, 2] - weights @ moments[:2, 2]), 0)

    def _is_surprise(self, snr_db: float) -> bool:
        """A deep fade that was seen coming is no new channel."""
        if not self._features:
            return False
        change, variance = self._regression(self._features[0])
        return abs(snr_db - self._long - change) > max(
            _JUMP_SPREADS * math.sqrt(variance), _JUMP_DB
        )
