"""What disturbs a pilot's echo: noise, and the echoes of data that is not known."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, RealArray
from gnuradio.tgp.link.stream.grid_responses import GridResponses

# White noise of this share is added, so that no weight is large where the pulse passes nothing.
_WHITE_SHARE = 0.02
# The same for the data's echoes, whose covariance is an estimate.
_WHITE_ECHO_SHARE = 1e-5
# At least this share of the degrees of freedom counts as left over from a fit.
_LEAST_FREE = 0.1


class RowGroup(NamedTuple):
    """Doppler bins whose delay bins have data, or its echo from another Doppler bin, alike."""

    rows: IntArray
    has_data: BoolArray


class NoiseEvidence(NamedTuple):
    """From the points that have no data. The likeliest noise is `energy` / `freedom`."""

    energy: float
    freedom: float
    cancelled_noise: float  # the noise, if the data's echoes have been subtracted


def row_groups(is_data: BoolArray, doppler_reach: int) -> list[RowGroup]:
    """From `is_data` [Doppler bin, delay bin], for paths within `doppler_reach` bins."""
    reached = scipy.ndimage.maximum_filter1d(is_data, 2 * doppler_reach + 1, axis=0, mode="wrap")
    patterns, which = np.unique(reached, axis=0, return_inverse=True)
    return [RowGroup(np.flatnonzero(which.ravel() == n), each) for n, each in enumerate(patterns)]


class Disturbance:
    """Its covariance C on the levelled grid: banded along delay, and diagonal along Doppler.

    `echoes` [delay, delay] is the covariance of the paths' gains, times the data's variance.
    """

    def __init__(
        self, groups: list[RowGroup], responses: GridResponses, echoes: ComplexArray, noise: float
    ) -> None:
        self._groups, self._noise = groups, noise
        taps, bins = responses.in_delay, len(groups[0].has_data)
        lags = taps.shape[1]
        covariance = taps.T @ echoes @ taps.conj()
        # [d, lag]: of the echoes at lag + d and at lag.
        padded = np.vstack([covariance, np.zeros_like(covariance)])
        diagonals = padded[np.arange(lags)[:, None] + np.arange(lags), np.arange(lags)][:bins]
        colour = _positive_definite(taps[len(taps) // 2, responses.reach :])
        self._colour = np.zeros(len(diagonals), complex)
        self._colour[: len(colour)] = colour[:bins]
        white = _WHITE_ECHO_SHARE * np.trace(covariance).real
        self._bands, self._factors = [], []
        for group in groups:
            sources = sliding_window_view(np.pad(group.has_data, lags // 2, "wrap"), lags)
            band = diagonals @ sources[:, ::-1].T + noise * self._colour[:, None]
            band[0] += white
            self._bands.append(band)
            self._factors.append(scipy.linalg.cholesky_banded(band, lower=True, check_finite=False))

    def whiten(self, grid: ComplexArray) -> ComplexArray:
        """C^-1 `grid`, both [Doppler bin, delay bin]."""
        result = np.empty_like(grid)
        for index, group in enumerate(self._groups):
            result[group.rows] = self.whiten_rows(index, grid[group.rows])
        return result

    def whiten_rows(self, group: int, rows: ComplexArray) -> ComplexArray:
        factor = self._factors[group], True
        return scipy.linalg.cho_solve_banded(factor, rows.T, check_finite=False).T

    def precisions(self) -> RealArray:
        """[Doppler bin, delay bin]: 1 / the variance."""
        count = sum(len(group.rows) for group in self._groups)
        result = np.empty((count, self._bands[0].shape[1]))
        for group, band in zip(self._groups, self._bands, strict=True):
            result[group.rows] = 1 / band[0].real
        return result

    def noise_evidence(self, residual: ComplexArray, fitted: float) -> NoiseEvidence:
        """One EM step on the noise, for the `residual` of a fit with `fitted` degrees of freedom.

        Each direction is weighted by the square of the noise's share in its variance.
        """
        sums = np.zeros(3)
        for group, band in zip(self._groups, self._bands, strict=True):
            if not len(empty := np.flatnonzero(~group.has_data)):
                continue
            apart = np.abs(empty[:, None] - empty)
            inside, apart = apart < len(band), np.minimum(apart, len(band) - 1)
            # Only the lower triangles are read.
            colour, whole = self._colour[apart] * inside, band[apart, empty] * inside
            variances, directions = scipy.linalg.eigh(whole, colour, check_finite=False)
            shares = self._noise / variances
            powers = np.abs(residual[group.rows][:, empty] @ directions.conj()) ** 2
            counts = len(group.rows) * np.array([shares.sum(), shares @ shares])
            sums += [powers.sum(axis=0) @ shares**2, *counts]
        power, weight, squares = sums
        if not weight:
            return NoiseEvidence(0.0, 0.0, self._noise)
        taken = fitted * squares / weight
        freedom, cancelled = (max(each - taken, _LEAST_FREE * each) for each in (weight, squares))
        return NoiseEvidence(power, freedom, power / cancelled)


def _positive_definite(correlation: ComplexArray) -> ComplexArray:
    """An autocorrelation from lag 0 on, with what white noise its cut tail makes necessary."""
    result = correlation.astype(complex)
    spectrum = 2 * np.fft.fft(result, 8 * len(result)).real - result[0].real
    result[0] = result[0].real + max(_WHITE_SHARE - spectrum.min(), 0)
    return result
