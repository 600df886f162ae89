"""Takes everything that is at rest out of an echo: leakage, clutter, and the receiver's DC."""

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, excerpt
from gnuradio.tgp.waveform.waveform import Waveform

MAX_CLUTTER_LAGS = 1024
#: A target that keeps less of its energy than this is too slow to tell from clutter.
LEAST_KEPT = 0.02
# The share of the signal's dimensions, and so of every target's energy, that the filter may take.
_MOST_DIMENSIONS = 1 / 6
# An oversampled signal leaves the filter free outside its band. Less loading than this would
# let single precision show; more would leave clutter at the band's edges.
_LOADING = 1e-8
_SHORTEST_FFT = 1024


class Clutter:
    """The clutter in one echo, as far as `grid` reaches. Places are as in `joint.Solution`."""

    def __init__(
        self,
        waveform: Waveform,
        grid: CrossAmbiguity,
        filter_length: int,
        sent: ComplexArray,
        echo: ComplexArray,
        history: int,
    ) -> None:
        affordable = int(_MOST_DIMENSIONS * waveform.occupied_duration * waveform.sample_rate)
        self._grid, self._last_lag = grid, min(len(grid.delays), affordable, MAX_CLUTTER_LAGS)
        lags = range(-filter_length, self._last_lag + filter_length // 2)
        self.part_of = _StaticFilter(sent, history, len(echo), lags).clutter_in

        # The sent signal's energy over time says how much of a slow target looks to be at rest.
        powers = np.abs(excerpt(sent, history, len(echo))) ** 2
        starts = np.arange(0, len(echo), grid.segment)
        self._shares = np.add.reduceat(powers, starts) / powers.sum()
        self._times = starts + (grid.segment - 1) / 2 - len(echo) // 2
        #: The share that any target keeps, however fast: each tap takes one of its dimensions.
        self.fit_share = 1 - min(len(lags) / _effective_length(powers), 0.9)

    def steady_parts(self, places: RealArray) -> ComplexArray:
        """[target, 2]: the means over its echo of turn = exp(j 2 pi frequency t), and of t turn."""
        delays, frequencies = places
        times = self._times + delays[:, None]
        turns = self._shares * np.exp(2j * np.pi * frequencies[:, None] * times)
        means = np.stack([turns.sum(axis=1), (times * turns).sum(axis=1)], axis=1)
        in_segment = np.sinc(frequencies * self._grid.segment)
        return means * (in_segment * (delays <= self._last_lag))[:, None]

    def kept(self, places: RealArray) -> RealArray:
        """The share of each target's energy that does not look to be at rest."""
        return 1 - np.abs(self.steady_parts(places)[:, 0]) ** 2

    def kept_on_map(self) -> RealArray:
        """The share that a target in each cell [Doppler, delay] keeps in all."""
        lost = np.abs(self._grid.spectrum(self._shares)) ** 2
        is_covered = np.arange(len(self._grid.delays)) <= self._last_lag
        return self.fit_share * (1 - np.outer(lost, is_covered))


def _effective_length(powers: RealArray) -> float:
    """Samples, of a flat envelope that is as concentrated. Blocks average the data out."""
    block = max(len(powers) // 32, 1)
    sums = np.add.reduceat(powers, np.arange(0, len(powers), block))
    return block * float(sums.sum()) ** 2 / float(sums @ sums)


class _StaticFilter:
    """The least-squares filter from `sent` to an echo of `size` samples, over a run of lags.

    It assumes nothing of the clutter but that it stands still, so a radio's own frequency
    response goes with it. `sent` begins `history` samples before the echo.
    """

    def __init__(self, sent: ComplexArray, history: int, size: int, lags: range) -> None:
        self._size, self._taps = size, len(lags)
        self._fft_size = scipy.fft.next_fast_len(max(_SHORTEST_FFT, 4 * self._taps))
        self._hop = self._fft_size - self._taps + 1
        self._padded = -(-size // self._hop) * self._hop
        # Tap m weighs reach[i + m].
        reach = excerpt(sent, history - lags[-1], self._padded + 2 * self._taps).astype(complex)
        blocks = sliding_window_view(reach, self._fft_size)[: self._padded : self._hop]
        spectra = scipy.fft.fft(blocks)
        self._factor = self._factorise(reach, self._correlate(spectra, reach[:size]))
        self._spectra = spectra.astype(np.complex64)

        offset: ComplexArray = np.ones(size, np.complex64)
        for _ in range(2):
            offset = offset - self._filtered(offset)
        self._offset = offset * max(energy(offset), 1.0) ** -0.5

    def clutter_in(self, echo: ComplexArray) -> ComplexArray:
        """The part of `echo` that is at rest, to 70 dB. A second pass takes what is left."""
        clutter = self._filtered(echo)
        return clutter + complex(np.vdot(self._offset, echo - clutter)) * self._offset

    def _filtered(self, echo: ComplexArray) -> ComplexArray:
        taps = scipy.linalg.cho_solve_banded(
            (self._factor, True), self._correlate(self._spectra, echo), check_finite=False
        )
        response = scipy.fft.fft(taps.conj(), self._fft_size).conj().astype(np.complex64)
        blocks = scipy.fft.ifft(self._spectra * response, overwrite_x=True)
        return blocks[:, : self._hop].ravel()[: self._size]

    def _correlate(self, spectra: ComplexArray, echo: ComplexArray) -> ComplexArray:
        """[m]: sum_i conj(reach[i + m]) echo[i]."""
        blocks = excerpt(echo, 0, self._padded).reshape(-1, self._hop)
        products = spectra * scipy.fft.fft(blocks, self._fft_size).conj()
        return scipy.fft.ifft(products.sum(axis=0))[: self._taps].conj()

    def _factorise(self, reach: ComplexArray, first_column: ComplexArray) -> ComplexArray:
        """Down each diagonal of the Gram matrix, one product enters the sum and one leaves it."""
        taps = self._taps

        def products(start: int) -> ComplexArray:
            later = sliding_window_view(reach[start : start + 2 * taps].conj(), taps)[: taps - 1]
            return reach[start : start + taps - 1, None] * later

        steps = np.concatenate([first_column[None], products(self._size) - products(0)])
        band = np.cumsum(steps, axis=0).T
        band[0] = band[0].real + _LOADING * band[0].real.max() + 1e-30
        return scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)
