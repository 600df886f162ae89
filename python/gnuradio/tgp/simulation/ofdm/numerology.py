"""Filtered CP-OFDM whose 99% occupied bandwidth is exactly the one asked for."""

import math

import numpy as np
import scipy.fft
import scipy.signal

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.waveform.occupancy import Spread

#: The FFT size over the subcarriers, at least: room for the filter and for fractional delays.
OVERSAMPLING = 1.5
# The transmit filter, in units of the subcarriers' total width. It trims the sidelobes, so more
# subcarriers fit. A sharper or narrower one would distort those at the edges.
_FILTER_SPAN = 15
_FILTER_CUTOFF = 0.545
_FILTER_KAISER_BETA = 3.0
# The filter also rings before each path, so the FFT window starts up to this many samples early.
_EARLY_SAMPLES = 2
_SPECTRUM_POINTS_PER_CARRIER = 32


class Numerology:
    """A block of about `duration` s, with `carriers` subcarriers and a prefix of `prefix` samples.

    Its sample rate is its own, and is what sets the bandwidth. A grid is [symbol, carrier].
    """

    def __init__(
        self, carriers: int, prefix: int, bandwidth: float, duration: float, max_delay: float
    ) -> None:
        self.carriers, self.prefix = carriers, prefix
        self.fft_size = scipy.fft.next_fast_len(math.ceil(OVERSAMPLING * carriers))
        self._bins = np.arange(carriers) - carriers // 2
        self._taps = self._transmit_filter()
        self.sample_rate = bandwidth / self._spectrum().occupied()
        self.spacing = self.sample_rate / self.fft_size
        period = self.fft_size + prefix
        self.symbols = max(round(duration * self.sample_rate / period), 1)
        self.duration = self.symbols * period / self.sample_rate
        spare = prefix - math.ceil(max_delay * self.sample_rate)
        self._early = max(spare // 2, min(prefix // 4, _EARLY_SAMPLES))
        # Samples before and after the block that stand for its neighbours in a stream.
        self._margin = len(self._taps) + min(math.ceil(max_delay * self.sample_rate), period)
        self._window_starts = self._margin + prefix - self._early + period * np.arange(self.symbols)

        #: [carrier], in Hz.
        self.frequencies: RealArray = self._bins * self.spacing
        #: [symbol]: the middle of each FFT window, in seconds from the first sample.
        self.times: RealArray = (self._window_starts + (self.fft_size - 1) / 2) / self.sample_rate
        lags = np.arange(len(self._taps)) - len(self._taps) // 2
        turns = np.outer(self._bins / self.fft_size, lags)
        #: [carrier]: the transmit filter's gain.
        self.response: RealArray = (np.exp(-2j * np.pi * turns) @ self._taps).real
        #: Per sample, for a grid of unit power.
        self.power = float(self._spectral_density().mean())

    def modulate(self, grid: ComplexArray) -> ComplexArray:
        spectrum = np.zeros((self.symbols, self.fft_size), np.complex64)
        spectrum[:, self._bins] = grid
        symbols = scipy.fft.ifft(spectrum, norm="ortho")
        block = np.pad(symbols, ((0, 0), (self.prefix, 0)), "wrap").ravel()
        return scipy.signal.oaconvolve(np.pad(block, self._margin, "wrap"), self._taps, "same")

    def demodulate(self, samples: ComplexArray) -> ComplexArray:
        windows = np.lib.stride_tricks.sliding_window_view(samples, self.fft_size)
        grid = scipy.fft.fft(windows[self._window_starts], norm="ortho")[:, self._bins]
        turn = np.exp(2j * np.pi * self._bins * self._early / self.fft_size)
        return grid * turn.astype(np.complex64)

    def _transmit_filter(self) -> ComplexArray:
        width = self.carriers / self.fft_size
        reach = round(_FILTER_SPAN / width / 2)
        window = ("kaiser", _FILTER_KAISER_BETA)
        taps = scipy.signal.firwin(2 * reach + 1, _FILTER_CUTOFF * width, window=window, fs=1)
        centre = self._bins.mean() / self.fft_size
        shift = np.exp(2j * np.pi * centre * np.arange(-reach, reach + 1))
        return (taps * shift).astype(np.complex64)

    def _spectral_density(self) -> RealArray:
        """Of independent symbols, in the FFT's order: one subcarrier's, summed over all."""
        size, period = _SPECTRUM_POINTS_PER_CARRIER * self.fft_size, self.fft_size + self.prefix
        comb = np.zeros(size)
        comb[_SPECTRUM_POINTS_PER_CARRIER * self._bins] = 1 / self.fft_size
        lags = np.abs(scipy.fft.fftfreq(size, 1 / size))
        unfiltered = scipy.fft.fft(size * scipy.fft.ifft(comb) * np.maximum(1 - lags / period, 0))
        return unfiltered.real * np.abs(scipy.fft.fft(self._taps, size)) ** 2

    def _spectrum(self) -> Spread:
        """In cycles per sample."""
        density = scipy.fft.fftshift(self._spectral_density())
        return Spread.of(density, -0.5, 1 / len(density))
