"""The first step of the search: where the signal's power rises and falls as the pilot's does.

Power depends on no carrier offset, so one correlation covers them all.
"""

import math

import numpy as np
import scipy.fft
import scipy.ndimage

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

# The threshold is the highest score of noise in this many tries. Fewer would find weaker frames,
# and each false candidate costs a second step.
_NOISE_TRIES = 32
# Power is taken relative to its mean over this many symbols, which removes the fading.
_LEVEL_SYMBOLS = 128
_MOST_CANDIDATES = 48


class PowerSearch:
    """Tries `starts` starts at once, for a frame that begins with the samples `pilot` plus data."""

    def __init__(self, waveform: Waveform, pilot: ComplexArray, starts: int, symbol: float) -> None:
        """`symbol` is the time between symbols, in samples."""
        shaper = tables_of(waveform).shaper
        self._starts, self.samples = starts, starts + len(pilot)
        self._size = scipy.fft.next_fast_len(self.samples + shaper.weights.shape[2])
        self._level_samples = 2 * round(_LEVEL_SYMBOLS * symbol / 2) + 1
        self._symbol_samples = math.ceil(symbol)
        strongest = int(shaper.column_energies().argmax())
        pulse = shaper.complex_columns(slice(strongest, strongest + 1))[0]
        self._matched = np.abs(scipy.fft.fft(pulse, self._size))

        power = self._power(pilot)[: len(pilot)]
        self._pattern = scipy.fft.rfft(power - self._level(power), self._size).conj()
        # The scores' distribution depends on the pilot, and is far from normal for a strip.
        rng, silence = np.random.default_rng(0), np.zeros(self.samples, np.complex64)
        noises = (add_noise(silence.copy(), 1.0, rng) for _ in range(_NOISE_TRIES))
        self._threshold = max(self._scores(noise).max() for noise in noises)

    def candidates(self, samples: ComplexArray) -> list[int]:
        """The likeliest starts first, counted from the first of `self.samples` samples."""
        scores = self._scores(samples)
        if not scores.max() > self._threshold:
            return []
        highest = scipy.ndimage.maximum_filter1d(scores, 4 * self._symbol_samples + 1)
        peaks = np.flatnonzero((scores == highest) & (scores > self._threshold))
        return [int(each) for each in peaks[np.argsort(-scores[peaks])][:_MOST_CANDIDATES]]

    def _scores(self, samples: ComplexArray) -> RealArray:
        power = self._power(samples)[: len(samples)]
        level = self._level(power)
        # Silence has only the filter's rounding errors.
        relative = (power - level) / (level + 1e-4 * level.mean() + 1e-35)
        spectrum = scipy.fft.rfft(relative, self._size) * self._pattern
        scores: RealArray = scipy.fft.irfft(spectrum, self._size)[: self._starts]
        return scores

    def _power(self, samples: ComplexArray) -> RealArray:
        filtered = scipy.fft.ifft(scipy.fft.fft(samples, self._size) * self._matched)
        power: RealArray = filtered.real**2 + filtered.imag**2
        return power

    def _level(self, power: RealArray) -> RealArray:
        level: RealArray = scipy.ndimage.uniform_filter1d(power, self._level_samples)
        return level.clip(0)
