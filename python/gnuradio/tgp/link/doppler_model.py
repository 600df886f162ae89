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
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.varying_filter import Tiling

# Each width on trial is this share of the one before. Closer steps cost time and gain little.
_WIDTH_STEP = 0.82
# The narrowest width, in cycles over all the pilots: such a channel is as good as constant.
_NARROWEST = 0.03
# The weak paths' share of the power in the Rician spectra, and the steady path's width in cycles.
_WEAK_SHARES, _STEADY_WIDTH = (0.1, 0.02), 0.2
_LEAST_EIGENVALUE = 1e-6
# Radians that the fastest path may turn between knots: the interpolation's error is 47 dB down.
_TURN_PER_KNOT = 0.35
_SHORTEST_STRIDE, _LONGEST_STRIDE = 16, 2048
_TIMES_PER_ROW = 4


class TimeBasis(NamedTuple):
    """Functions of time whose coefficients have unit variance. Arrays are [time, function]."""

    width: float  # the largest Doppler, in cycles per row
    row_length: int
    eigenvalues: RealArray  # [function]: its energy at the pilots
    at_pilots: RealArray  # orthonormal, with the pilots' gains included
    at_knots: RealArray  # over the whole frame
    stride: int  # symbols between those knots
    in_tiles: RealArray  # [tile, knot, function], as a `VaryingFilter` takes them
    tile_stride: int
    over_rows: RealArray  # the mean over each row of the frame
    correlation: RealArray  # [function, function]: a mean over the data, weighted by its power
    mean_squares: RealArray  # [function]: a plain mean over the frame


class DopplerModel:
    """Pilots of magnitudes `gains`, one row apart, the first at symbol `first_pilot`.

    Times are in symbols from the start of a frame of `layout`.
    """

    def __init__(
        self, gains: RealArray, first_pilot: float, layout: FrameLayout, tiling: Tiling
    ) -> None:
        self._gains, self._layout, self._tiling = gains, layout, tiling
        self._row_length = layout.grid.delay_bins
        self._pilot_times = first_pilot + self._row_length * np.arange(len(gains))
        count = math.ceil(math.log(2 * _NARROWEST / len(gains), _WIDTH_STEP))
        #: Each is a width in cycles per row, and the share of the power that is spread over it.
        self._spectra = [(0.5 * _WIDTH_STEP**step, 1.0) for step in range(count + 1)]
        self._spectra += [(0.5, share) for share in _WEAK_SHARES]
        covariances = [self._covariance(self._pilot_times, *each) for each in self._spectra]
        values, vectors = np.linalg.eigh(np.array(covariances) * gains[:, None])
        self._vectors = vectors.swapaxes(1, 2).copy()  # [spectrum, function, pilot]
        self._values = np.maximum(values, 0)
        self._basis = functools.cache(self._make_basis)

    def choose(self, observed: ComplexArray, snrs: RealArray) -> TimeBasis:
        """`observed` is [pilot, mode]: processes of power `snrs` [mode] in noise of variance 1."""
        costs = native.doppler_costs(self._values, self._vectors, observed, snrs)
        return self._basis(int(costs.argmin()))

    def _covariance(self, times: RealArray, width: float, share: float) -> RealArray:
        """[time, pilot]: of the gain at `times` with each pilot's observation."""
        rows_apart = (times[:, None] - self._pilot_times) / self._row_length
        correlation = share * np.sinc(2 * width * rows_apart)
        if share < 1:
            correlation += (1 - share) * np.sinc(2 * _STEADY_WIDTH / len(self._gains) * rows_apart)
        return correlation * self._gains

    def _make_basis(self, index: int) -> TimeBasis:
        (width, share), kept = self._spectra[index], self._values[index] > _LEAST_EIGENVALUE
        values, vectors = self._values[index, kept], self._vectors[index, kept].T

        def functions(times: RealArray) -> RealArray:
            return self._covariance(times, width, share) @ (vectors / np.sqrt(values))

        def at_knots(first: int, symbols: int, stride: int) -> RealArray:
            exact = functions(
                first + stride * np.arange(-1, -(-symbols // stride) + 2, dtype=float)
            )
            # A chord cuts inside a curve. This moves the knots out, to the least-squares fit.
            return (exact[1:-1] - np.diff(exact, 2, axis=0) / 12).astype(np.float32)

        layout, (tiles, symbols, pad, _) = self._layout, self._tiling
        longest = _TURN_PER_KNOT * self._row_length / (2 * np.pi * width)
        stride = int(np.clip(longest, _SHORTEST_STRIDE, _LONGEST_STRIDE))
        tile_stride = self._tiling.stride(longest)
        in_tiles = [
            at_knots(n * symbols - pad, symbols + 2 * pad, tile_stride) for n in range(tiles)
        ]
        step = self._row_length / _TIMES_PER_ROW
        within = functions(np.arange(0.5, _TIMES_PER_ROW * layout.rows, dtype=float) * step)
        powers = layout.data_powers.sum(axis=1, dtype=float).repeat(_TIMES_PER_ROW)
        return TimeBasis(
            width=width,
            row_length=self._row_length,
            eigenvalues=values,
            at_pilots=vectors,
            at_knots=at_knots(-pad, layout.window.size + 2 * pad, stride),
            stride=stride,
            in_tiles=np.array(in_tiles),
            tile_stride=tile_stride,
            over_rows=within.reshape(layout.rows, _TIMES_PER_ROW, -1).mean(axis=1),
            correlation=(within.T * (powers / powers.sum())) @ within,
            mean_squares=np.mean(within**2, axis=0),
        )
