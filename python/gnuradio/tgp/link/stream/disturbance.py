"""What disturbs a pilot's echo: noise, and the echoes of data that is not known."""

from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.ndimage
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.stream.grid_responses import GridResponses
from gnuradio.tgp.waveform.zak import inverse_zak, zak

# White noise of this share is added, so that no weight is large where the pulse passes nothing.
_WHITE_SHARE = 0.02
# The same for the data's echoes, whose covariance is an estimate.
_WHITE_ECHO_SHARE = 1e-5
# Outer diagonals are dropped while their sum is under this share of the noise's white part.
_NEGLIGIBLE = 0.1
# At least this share of the degrees of freedom counts as left over from a fit.
_LEAST_FREE = 0.1
# On a grid of more delays than this, the correlation of two falls to zero over so many.
_CORRELATED_DELAYS = 16
# And a delay's echo ends where its power falls to this.
_LEAST_TAP = 1e-6


class RowGroup(NamedTuple):
    """Doppler bins whose delay bins have data, or its echo from another Doppler bin, alike.

    Delay bin k gets the data's echoes at the lags in `sources`[`kinds`[k]], which is 1 or 0.
    """

    rows: IntArray
    has_data: BoolArray
    sources: RealArray  # [kind, lag]
    kinds: IntArray


class NoiseEvidence(NamedTuple):
    """From the points that have no data. The likeliest noise is `energy` / `freedom`."""

    energy: float
    freedom: float
    cancelled_noise: float  # the noise, if the data's echoes have been subtracted


def row_groups(is_data: BoolArray, doppler_reach: int, delay_reach: int) -> list[RowGroup]:
    """From `is_data` [Doppler bin, delay bin], for echoes within these reaches in bins."""
    reached = scipy.ndimage.maximum_filter1d(is_data, 2 * doppler_reach + 1, axis=0, mode="wrap")
    patterns, which = np.unique(reached, axis=0, return_inverse=True)
    groups = []
    for index, has_data in enumerate(patterns):
        around = sliding_window_view(np.pad(has_data, delay_reach, "wrap"), 2 * delay_reach + 1)
        sources, kinds = np.unique(around[:, ::-1], axis=0, return_inverse=True)
        rows = np.flatnonzero(which.ravel() == index)
        groups.append(RowGroup(rows, has_data, sources.astype(float), kinds.ravel()))
    return groups


class DisturbanceModel:
    """What every frame's `Disturbance` shares.

    Echoes whose delays are far apart count as uncorrelated, so that the covariance has as many
    diagonals at any bandwidth. It only weights the fit, and does not bias it.
    """

    def __init__(self, groups: list[RowGroup], responses: GridResponses) -> None:
        self.groups, taps = groups, responses.in_delay.astype(complex)
        delays, lags = taps.shape
        self._taper = np.ones((delays, delays))
        if delays > _CORRELATED_DELAYS:
            # A triangle keeps a covariance positive definite.
            triangle = np.maximum(1 - np.arange(delays) / _CORRELATED_DELAYS, 0)
            self._taper = scipy.linalg.toeplitz(triangle)
            taps = taps * (np.abs(taps) ** 2 > _LEAST_TAP)
        self._taps = taps
        reached = np.nonzero(np.abs(taps.T) @ self._taper @ np.abs(taps))
        width = int((reached[0] - reached[1]).max(initial=0)) + 1
        width = min(width, len(groups[0].has_data))
        colour = _positive_definite(taps[delays // 2, responses.reach :][:width])
        #: The noise's autocorrelation, for each diagonal.
        self.colour = np.pad(colour, (0, width - len(colour)))
        rows = np.arange(width)[:, None] + np.arange(lags)
        self._inside, self._rows = rows < lags, np.minimum(rows, lags - 1)

    def diagonals(self, echoes: ComplexArray) -> ComplexArray:
        """[d, lag]: the covariance of one symbol's echoes at lag + d and at lag."""
        covariance = self._taps.T @ (echoes * self._taper) @ self._taps.conj()
        return covariance[self._rows, np.arange(len(covariance))] * self._inside


class Disturbance:
    """Its covariance C on the levelled grid: banded along delay, and diagonal along Doppler.

    `echoes` [delay, delay] is the covariance of the paths' gains, times the data's variance.
    """

    def __init__(self, model: DisturbanceModel, echoes: ComplexArray, noise: float) -> None:
        self._groups, self._colour, self._noise = model.groups, model.colour, noise
        diagonals, steady = model.diagonals(echoes), noise * model.colour
        steady[0] += _WHITE_ECHO_SHARE * diagonals[0].real.sum()
        self._amid_data = diagonals.sum(axis=1) + steady
        # For each group, [kind, diagonal].
        self._bands = [group.sources @ diagonals.T + steady for group in self._groups]
        sizes = np.max([np.abs(band).max(axis=0) for band in self._bands], axis=0)
        width = np.count_nonzero(sizes[::-1].cumsum() > _NEGLIGIBLE * _WHITE_SHARE * noise)
        self._factors = [
            _factorised(band[:, :width].astype(np.complex64)[group.kinds])
            for group, band in zip(self._groups, self._bands, strict=True)
        ]

    def whiten(self, periods: ComplexArray) -> ComplexArray:
        """C^-1 `periods`, both [period, delay bin]."""
        identity = np.ones((periods.shape[1], 1), np.complex64)
        if len(self._groups) == 1:
            # The Zak transform mixes only the rows, and they are all treated alike.
            return native.equalise(identity, 0, self._factors[0], periods)
        grid = on_grid(periods)
        for group, factor in zip(self._groups, self._factors, strict=True):
            grid[group.rows] = native.equalise(identity, 0, factor, grid[group.rows])
        return inverse_zak(grid.ravel(), grid.shape[1]).reshape(grid.shape)

    def gram_within(self, group: int, bins: slice, echoes: ComplexArray) -> ComplexArray:
        """Inner products under C^-1 of `echoes` [echo, delay bin], if only `bins` are observed."""
        band = self._bands[group][self._groups[group].kinds[bins]].T[: echoes.shape[1]]
        factor = scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)
        whitened = scipy.linalg.lapack.ztbtrs(factor, echoes.T, uplo="L")[0]
        return whitened.conj().T @ whitened

    def spectrum(self, size: int) -> RealArray:
        """At `size` frequencies along delay, where there is data all around."""
        return 2 * np.fft.fft(self._amid_data, size).real - self._amid_data[0].real

    def noise_evidence(self, residual: ComplexArray, fitted: float) -> NoiseEvidence:
        """One EM step on the noise, for the `residual` of a fit with `fitted` degrees of freedom.

        Each direction is weighted by the square of the noise's share in its variance.
        """
        sums, grid = np.zeros(3), on_grid(residual)
        for group, band in zip(self._groups, self._bands, strict=True):
            if not len(empty := np.flatnonzero(~group.has_data)):
                continue
            apart = np.abs(empty[:, None] - empty)
            inside, apart = apart < band.shape[1], np.minimum(apart, band.shape[1] - 1)
            # Only the lower triangles are read.
            colour, whole = self._colour[apart] * inside, band[group.kinds[empty], apart] * inside
            variances, directions = scipy.linalg.eigh(whole, colour, check_finite=False)
            shares = self._noise / variances
            powers = np.abs(grid[group.rows][:, empty] @ directions.conj()) ** 2
            counts = len(group.rows) * np.array([shares.sum(), shares @ shares])
            sums += [powers.sum(axis=0) @ shares**2, *counts]
        power, weight, squares = sums
        if not weight:
            return NoiseEvidence(0.0, 0.0, self._noise)
        taken = fitted * squares / weight
        freedom, cancelled = (max(each - taken, _LEAST_FREE * each) for each in (weight, squares))
        return NoiseEvidence(power, freedom, power / cancelled)


def on_grid(periods: ComplexArray) -> ComplexArray:
    """[period, delay bin] to [Doppler bin, delay bin]."""
    return zak(periods.ravel(), periods.shape[1]).reshape(periods.shape)


def _factorised(lower: ComplexArray) -> RealArray:
    """`lower` is [column, diagonal]. The kernel's bands are cyclic, so its corner is cleared."""
    size, width = lower.shape
    lower[size - width :] *= np.tri(width, dtype=np.float32)[::-1]
    factor: RealArray = native.factorise(np.zeros((size, 0), np.complex64), 0, lower, 1.0)[0]
    return factor


def _positive_definite(correlation: ComplexArray) -> ComplexArray:
    """An autocorrelation from lag 0 on, with what white noise its cut tail makes necessary."""
    result = correlation.astype(complex)
    spectrum = 2 * np.fft.fft(result, 8 * len(result)).real - result[0].real
    result[0] = result[0].real + max(_WHITE_SHARE - spectrum.min(), 0)
    return result
