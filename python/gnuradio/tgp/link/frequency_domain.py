"""The effective channel after a DFT over the whole frame.

In time order H has a diagonal for each delay bin of the channel, so it widens with the bandwidth,
and the solver's cost is the square of that. After the DFT it has one for each Doppler bin.

With h[d, q] the Fourier series of diagonal d, the entry at row k + q and column k is the sum over d
of h[d, q] exp(-j 2 pi (k + q) d / size). That changes slowly with k, so it too comes from knots.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np
import scipy.fft
import scipy.sparse

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.knots import TURN_PER_STRIDE, Knots, KnottedBand, around_a_circle
from gnuradio.tgp.link.lmmse import DROPPED_FROM_GRAM, NoiseColour

# A band with fewer diagonals than this is solved in less time than its transform takes.
_FEWEST_DIAGONALS = 12
# The frequency domain is used if it needs at most this share of the diagonals.
_LARGEST_SHARE = 0.75
# The Doppler bins on each side that are tried, in turn. Most channels need only the first.
_REACHES = (6, 24, 64)


class FrequencyDomain:
    """For one waveform, whose noise has the `colour` in time order."""

    def __init__(self, colour: NoiseColour) -> None:
        self._in_time = colour
        self._size = len(colour.lower)

    @functools.cached_property
    def colour(self) -> NoiseColour | None:
        """G after the DFT; or None if that is not narrow, or would be near singular."""
        lower, size = self._in_time.lower.astype(complex), self._size
        width = lower.shape[1]
        upper = [np.roll(lower[:, d], d).conj() for d in range(width - 1, 0, -1)]
        series = scipy.fft.fft([*upper, *lower.T], norm="forward").T
        energies = np.square(np.abs(series[: size // 2 + 1])).sum(axis=1)
        beyond = energies[::-1].cumsum()[::-1]
        count = int(np.count_nonzero(beyond > DROPPED_FROM_GRAM * beyond[0] / 2))
        if self._in_time.is_near_singular or count > min(_REACHES[-1], size // 4):
            return None
        colour = NoiseColour(_transformed(series[:count], 0, 1 - width, size).band().values)
        return None if colour.is_near_singular else colour

    def narrowed(self, channel: KnottedBand, dropped: float) -> KnottedBand | None:
        """`channel` after the DFT, less under `dropped` of its energy; or None if that is wide."""
        width = max(channel.at_knots.shape[1], self._in_time.lower.shape[1])
        most = _LARGEST_SHARE * width
        if not _FEWEST_DIAGONALS <= width <= self._size // 4:
            return None
        if self.colour is None or self.colour.lower.shape[1] > most:
            return None
        at_knots = channel.at_knots.astype(complex)
        total = np.vdot(at_knots, _overlaps(channel.knots) @ at_knots).real / self._size
        for reach in _reaches(most):
            series = _series_weights(channel.knots, reach) @ at_knots
            energies = np.square(np.abs(series)).sum(axis=1)
            if (spare := dropped * total - (total - energies.sum())) > 0:
                start = int(energies.cumsum().searchsorted(spare / 2))
                stop = len(energies) - int(energies[::-1].cumsum().searchsorted(spare / 2))
                if stop - start > most:
                    return None
                return _transformed(series[start:stop], start - reach, channel.first, self._size)
        return None


def _reaches(most_diagonals: float) -> Iterator[int]:
    for reach in _REACHES:
        yield reach
        if reach >= most_diagonals:
            return


def _transformed(series: ComplexArray, first_bin: int, first: int, size: int) -> KnottedBand:
    """The band whose diagonals from `first` on have this `series` [Doppler bin, diagonal]."""
    bins, offsets = np.arange(len(series)) + first_bin, np.arange(series.shape[1]) + first
    turns = max(abs(first), abs(int(offsets[-1])), 1)
    count = min(1 << math.ceil(math.log2(2 * math.pi * turns / TURN_PER_STRIDE)), size)
    spread = np.zeros((count, len(series)), complex)
    spread[offsets % count] = (series * np.exp(-2j * np.pi / size * np.outer(bins, offsets))).T
    at_knots = scipy.fft.fft(spread, axis=0).astype(np.complex64)
    return KnottedBand(at_knots, first_bin, around_a_circle(count, size))


def _blend(knots: Knots) -> scipy.sparse.csr_matrix:
    shape = len(knots.row_starts) - 1, len(knots.columns)
    parts = knots.weights.astype(float), knots.sources.copy(), knots.row_starts.copy()
    return scipy.sparse.csr_matrix(parts, shape=shape)


@functools.lru_cache(maxsize=16)
def _overlaps(knots: Knots) -> scipy.sparse.csr_matrix:
    """[knot, knot]: the quadratic form that gives a band's energy from its knots."""
    blend = _blend(knots)
    return (blend.T @ blend).tocsr().astype(complex)


@functools.lru_cache(maxsize=16)
def _series_weights(knots: Knots, reach: int) -> scipy.sparse.csr_matrix:
    """[Doppler bin from -reach, knot]: what takes a diagonal's knots to its Fourier series.

    It is dense, but a product that BLAS made would wake that library's threads in every frame.
    """
    to_knots = _blend(knots).T
    size = to_knots.shape[1]
    step, wave, rows = np.exp(-2j * np.pi / size * np.arange(size)), np.full(size, 1 / size), []
    for _ in range(reach + 1):
        rows.append(to_knots @ wave.real + 1j * (to_knots @ wave.imag))
        wave = wave * step
    return scipy.sparse.csr_matrix(np.concatenate([np.conj(rows[:0:-1]), rows]))
