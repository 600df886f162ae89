"""The least-squares FIR filter from the sent signal to an echo."""

import numpy as np
import scipy.fft
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.sensing.signals import Signals, excerpt

# An oversampled signal leaves the filter undetermined outside its band. Less loading than this
# would let rounding errors show; more would leave clutter at the edges of the band.
_DIAGONAL_LOADING = 1e-8
_SHORTEST_FFT = 1024


class StaticFilter:
    """Models an echo as the sent signal at each of `lags` (samples), plus DC.

    It assumes only that the echo is static, so it includes the radio's own frequency response.
    """

    def __init__(self, signals: Signals, lags: range) -> None:
        sent, history, size = signals.sent, signals.history, len(signals.echo)
        self._size, self.length = size, len(lags)
        self._fft_size = scipy.fft.next_fast_len(max(_SHORTEST_FFT, 4 * self.length))
        self._hop = self._fft_size - self.length + 1
        self._padded = -(-size // self._hop) * self._hop
        # Tap m multiplies span[i + m].
        self._first = history - lags[-1]
        span = self._span(sent).astype(complex)
        spectra = self._block_spectra(span)
        self._factor = self._factorise(span, self._correlate(spectra, span[:size]))
        self._spectra = spectra.astype(np.complex64)

        dc: ComplexArray = np.ones(size, np.complex64)
        for _ in range(2):
            dc = dc - self._projected(dc)
        self._dc = dc * max(energy(dc), 1.0) ** -0.5

    def static_part(self, echo: ComplexArray) -> ComplexArray:
        """The part of `echo` that the model explains, to 70 dB. A second pass finds the rest."""
        filtered = self._projected(echo)
        return filtered + complex(np.vdot(self._dc, echo - filtered)) * self._dc

    def taps(self, echo: ComplexArray) -> ComplexArray:
        """The filter that fits `echo` best, from the last lag to the first."""
        return scipy.linalg.cho_solve_banded(
            (self._factor, True), self._correlate(self._spectra, echo), check_finite=False
        )

    def filtered(self, samples: ComplexArray, taps: ComplexArray) -> ComplexArray:
        """The echo that `taps` would give if `samples` had been sent."""
        return self._convolve(self._block_spectra(self._span(samples)), taps)

    def _projected(self, echo: ComplexArray) -> ComplexArray:
        return self._convolve(self._spectra, self.taps(echo))

    def _span(self, samples: ComplexArray) -> ComplexArray:
        return excerpt(samples, self._first, self._padded + 2 * self.length)

    def _block_spectra(self, span: ComplexArray) -> ComplexArray:
        return scipy.fft.fft(sliding_window_view(span, self._fft_size)[: self._padded : self._hop])

    def _convolve(self, spectra: ComplexArray, taps: ComplexArray) -> ComplexArray:
        """By overlap-save."""
        response = scipy.fft.fft(taps.conj(), self._fft_size).conj().astype(np.complex64)
        blocks = scipy.fft.ifft(spectra * response, overwrite_x=True)
        return blocks[:, : self._hop].ravel()[: self._size]

    def _correlate(self, spectra: ComplexArray, echo: ComplexArray) -> ComplexArray:
        """[m]: sum_i conj(span[i + m]) echo[i]."""
        blocks = excerpt(echo, 0, self._padded).reshape(-1, self._hop)
        products = spectra * scipy.fft.fft(blocks, self._fft_size).conj()
        return scipy.fft.ifft(products.sum(axis=0))[: self.length].conj()

    def _factorise(self, span: ComplexArray, first_column: ComplexArray) -> ComplexArray:
        """Down each diagonal of the Gram matrix, one product enters the sum and one leaves it."""
        taps = self.length

        def products(start: int) -> ComplexArray:
            later = sliding_window_view(span[start : start + 2 * taps].conj(), taps)[: taps - 1]
            return span[start : start + taps - 1, None] * later

        steps = np.concatenate([first_column[None], products(self._size) - products(0)])
        band = np.cumsum(steps, axis=0).T
        band[0] = band[0].real + _DIAGONAL_LOADING * band[0].real.max() + 1e-30
        return scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)
