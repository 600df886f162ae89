"""How a path's gain may change in time, as a small basis that is chosen from the pilots.

The gain is a Gaussian process with a flat Doppler spectrum. Its width is the one that explains the
pilots best (the largest marginal likelihood), so a slow channel is averaged for longer.
A few spectra on trial are Rician: a steady path, and weak ones at any Doppler.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import WIDEST

# Each width on trial is this share of the one before. Closer steps cost time and gain little.
_WIDTH_STEP = 0.82
# The narrowest width, in cycles over all the pilots: such a channel is as good as constant.
_NARROWEST = 0.03
# The weak paths' share of the power in the Rician spectra, and the steady path's width in cycles.
_WEAK_SHARES, _STEADY_WIDTH = (0.1, 0.02), 0.2
_LEAST_EIGENVALUE = 1e-6
# Radians that the fastest path may turn between knots: the interpolation's error is 47 dB down.
_TURN_PER_KNOT = 0.35
_LONGEST_STRIDE = 2048
_TIMES_PER_ROW = 4


class TimeBasis(NamedTuple):
    """Functions of time whose coefficients have unit variance. Arrays are [time, function]."""

    width: float  # the largest Doppler, in cycles per row
    row_length: int
    eigenvalues: RealArray  # [function]: its energy at the pilots
    at_pilots: RealArray  # orthonormal, with the pilots' gains included
    at_knots: RealArray
    stride: int  # symbols between knots
    within_rows: RealArray  # [row of the frame, time in the row, function]
    over_rows: RealArray  # the mean over each row

    def correlation(self, row_weights: RealArray) -> RealArray:
        """[function, function]: a mean over the frame, with `row_weights` [row]."""
        scales = np.sqrt(row_weights / row_weights.sum() / _TIMES_PER_ROW)
        weighted = (self.within_rows * scales[:, None, None]).reshape(-1, len(self.eigenvalues))
        return weighted.T @ weighted


class DopplerModel:
    """Pilots of magnitudes `gains`, one row apart, the first at symbol `first_pilot`.

    Times are in symbols from the frame's start. The frame has `rows` rows of `row_length`
    symbols, and the channel is needed from `pad` symbols before it to `pad` symbols after it.
    """

    def __init__(
        self, gains: RealArray, first_pilot: float, row_length: int, rows: int, pad: int
    ) -> None:
        self._gains, self._row_length, self._rows, self._pad = gains, row_length, rows, pad
        self._pilot_times = first_pilot + row_length * np.arange(len(gains))
        count = math.ceil(math.log(2 * _NARROWEST / len(gains), _WIDTH_STEP))
        #: Each is a width in cycles per row, and the share of the power that is spread over it.
        self._spectra = [(0.5 * _WIDTH_STEP**step, 1.0) for step in range(count + 1)]
        self._spectra += [(0.5, share) for share in _WEAK_SHARES]
        covariances = [self._covariance(self._pilot_times, *each) for each in self._spectra]
        values, self._vectors = np.linalg.eigh(np.array(covariances) * gains[:, None])
        self._values = np.maximum(values, 0)
        self._basis = functools.cache(self._make_basis)

    def choose(self, observed: ComplexArray, snrs: RealArray) -> TimeBasis:
        """`observed` is [pilot, mode]: processes of power `snrs` [mode] in noise of variance 1."""
        projected = self._vectors.swapaxes(1, 2) @ np.ascontiguousarray(observed).view(float)
        powers = projected[..., ::2] ** 2 + projected[..., 1::2] ** 2
        variances = 1 + self._values[:, :, None] * snrs
        return self._basis(int((np.log(variances) + powers / variances).sum(axis=(1, 2)).argmin()))

    def _covariance(self, times: RealArray, width: float, share: float) -> RealArray:
        """[time, pilot]: of the gain at `times` with each pilot's observation."""
        rows_apart = (times[:, None] - self._pilot_times) / self._row_length
        correlation = share * np.sinc(2 * width * rows_apart)
        if share < 1:
            correlation += (1 - share) * np.sinc(2 * _STEADY_WIDTH / len(self._gains) * rows_apart)
        return correlation * self._gains

    def _make_basis(self, index: int) -> TimeBasis:
        (width, share), kept = self._spectra[index], self._values[index] > _LEAST_EIGENVALUE
        values, vectors = self._values[index, kept], self._vectors[index][:, kept]

        def functions(times: RealArray) -> RealArray:
            return self._covariance(times, width, share) @ (vectors / np.sqrt(values))

        longest = _TURN_PER_KNOT * self._row_length / (2 * np.pi * width)
        stride = int(np.clip(longest // WIDEST * WIDEST, WIDEST, _LONGEST_STRIDE))
        knots = -(-(self._rows * self._row_length + 2 * self._pad) // stride) + 1
        exact = functions(stride * np.arange(-1, knots + 1, dtype=float) - self._pad)
        # A chord cuts inside a curve. This moves the knots out, to the least-squares fit.
        at_knots = exact[1:-1] - np.diff(exact, 2, axis=0) / 12
        step = self._row_length / _TIMES_PER_ROW
        times = np.arange(0.5, _TIMES_PER_ROW * self._rows, dtype=float) * step
        within = functions(times).reshape(self._rows, _TIMES_PER_ROW, -1)
        at_knots = at_knots.astype(np.float32)
        return TimeBasis(
            width, self._row_length, values, vectors, at_knots, stride, within, within.mean(axis=1)
        )
