"""The second step: whether the pilot is there, and at which delays and carrier.

The pilot is split into two halves of equal energy. One measures the channel, and the other must
have crossed that same channel. Noise, interference, and a pilot strip that is a whole delay period
or Doppler period away all fail that test.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
import scipy.sparse.linalg

from gnuradio.tgp.arrays import BoolArray, ComplexArray, RealArray, median_power
from gnuradio.tgp.coding.scrambling import golden_positions
from gnuradio.tgp.link.stream.frame_format import FrameFormat, pilot_grid_of
from gnuradio.tgp.link.stream.path_grid import lag_correlations
from gnuradio.tgp.waveform.waveform import Waveform

# Delays are tried this many symbols apart, and so far beyond the largest.
_DELAY_STEP, _DELAY_MARGIN = 0.6, 2.0
# The noise, over the data, for which the references are best; and the steps that find them.
_RIDGE, _CG_STEPS = 0.15, 8
# Segments per frame when the carrier is known. The score cannot exceed the root of twice this.
_TRACKING_SEGMENTS = 512
# A cell of the first half counts as channel from this many times the noise's power.
_CELL_POWER = 2.0
# It sets the timing and the carrier from this many times, if the second half confirms it by so many
# standard deviations, and if it is at least this share of the strongest.
_PATH_POWER, _CONFIRMED, _WEAKEST_PATH = 5.0, 2.5, 0.03


class PilotMatch(NamedTuple):
    """`score` has a standard normal distribution where there is no frame."""

    score: float
    middle: float  # of the part that matches, as a share of the samples
    delay: float  # samples: the mean of the paths
    delay_spread: float  # samples, RMS
    frequency: float  # cycles per sample: midway between the outer paths


class _Spectra(NamedTuple):
    """Each half's cross-ambiguity function [frequency, delay]."""

    first: ComplexArray
    second: ComplexArray
    second_sums: ComplexArray  # [segment, delay], before the DFT
    frequencies: RealArray


class PilotMatcher:
    """`symbol` is the time between symbols, in samples."""

    def __init__(self, frames: FrameFormat, symbol: float) -> None:
        waveform, known = frames.waveform, pilot_grid_of(frames).known
        is_first = _stronger_half(known)
        self._halves = [_reference(waveform, known * part) for part in (is_first, ~is_first)]
        self._step = max(math.floor(_DELAY_STEP * symbol), 1)
        longest = frames.max_delay * waveform.sample_rate + _DELAY_MARGIN * symbol
        #: The largest delay either way, in samples.
        self.reach = self._step * math.ceil(longest / self._step)
        # A strong path may be at one edge of the Doppler spectrum, and a weak one at the other.
        resolution = 1 / waveform.occupied_duration
        self._width = (frames.max_doppler + resolution) / waveform.sample_rate
        self._segment = max(waveform.frame_samples // _TRACKING_SEGMENTS, 1)

    def search(self, samples: ComplexArray, max_offset: float) -> PilotMatch:
        """For a carrier within `max_offset` cycles per sample. `samples` start with the frame,
        and may be its first part alone."""
        highest = max_offset + 2 * self._width
        spectra = self._spectra(samples, max(math.floor(1 / (3 * highest)), 1))
        first, second, _, frequencies = spectra
        agreement = (first.conj() * second).real.sum(axis=1)
        bins = 2 * math.ceil(self._width / frequencies[1]) + 1
        sums = scipy.ndimage.uniform_filter1d(agreement, bins, mode="wrap")
        sums[np.abs(frequencies) > highest] = -np.inf
        return self._match(spectra, float(frequencies[sums.argmax()]))

    def follow(self, samples: ComplexArray) -> PilotMatch:
        """For a frame whose carrier has been removed."""
        segment = min(self._segment, max(math.floor(1 / (8 * self._width)), 1))
        return self._match(self._spectra(samples, segment), 0.0)

    def _spectra(self, samples: ComplexArray, segment: int) -> _Spectra:
        segments = -(-len(samples) // segment)
        size = scipy.fft.next_fast_len(segments)
        sums = np.zeros((2, 2 * self.reach // self._step + 1, size), np.complex64)
        for row, half in zip(sums, self._halves, strict=True):
            found = lag_correlations(samples, half[: len(samples)], self.reach, segment)
            row[:, :segments] = found[:, :: self._step].T
        first, second = scipy.fft.fft(sums)
        return _Spectra(first.T, second.T, sums[1].T, np.fft.fftfreq(size, segment))

    def _match(self, spectra: _Spectra, centre: float) -> PilotMatch:
        first, second, second_sums, frequencies = spectra
        near = np.flatnonzero(np.abs(frequencies - centre) <= 2 * self._width)
        floors = [_noise_floor(each, frequencies, centre, self._width) for each in (first, second)]
        powers = np.abs(first[near]) ** 2 / floors[0]
        channel = np.zeros_like(first)
        channel[near] = first[near] * (1 - _CELL_POWER / np.maximum(powers, _CELL_POWER))
        # A sum of independent terms over its own root sum of squares, whatever the noise's level.
        terms = (scipy.fft.ifft(channel.T).conj() * second_sums.T).real
        terms = terms.sum(axis=0).astype(float)
        score = float(terms.sum() / math.sqrt(terms @ terms + 1e-300))
        middle = float(np.linspace(0, 1, len(terms)) @ terms / (terms.sum() or 1))

        agreement = (first[near].conj() * second[near]).real / math.sqrt(floors[0] * floors[1])
        is_confirmed = agreement > _CONFIRMED * np.sqrt(powers / 2)
        weights = agreement * (is_confirmed & (powers > _PATH_POWER))
        if not weights.any():
            return PilotMatch(score, middle, 0.0, float(self.reach), centre)
        by_delay, by_frequency = weights.sum(axis=0) / weights.sum(), weights.sum(axis=1)
        delays = self._step * np.arange(len(by_delay)) - self.reach
        delay = float(delays @ by_delay)
        paths = frequencies[near][by_frequency > _WEAKEST_PATH * by_frequency.max()]
        spread = math.sqrt((delays - delay) ** 2 @ by_delay)
        return PilotMatch(score, middle, delay, spread, float(paths.min() + paths.max()) / 2)


def _reference(waveform: Waveform, known: ComplexArray) -> ComplexArray:
    """The samples to correlate with: W (G + ridge)^-1 `known`. The data is the main interference,
    so the weak parts of the pulse's spectrum and window count more than in a matched filter."""

    def product(grid: ComplexArray) -> ComplexArray:
        return waveform.demodulate(waveform.modulate(grid)) + _RIDGE * grid

    gram = scipy.sparse.linalg.LinearOperator((len(known),) * 2, product, dtype=np.complex64)
    return waveform.modulate(scipy.sparse.linalg.cg(gram, known, atol=0, maxiter=_CG_STEPS)[0])


def _noise_floor(
    spectra: ComplexArray, frequencies: RealArray, centre: float, width: float
) -> float:
    """The mean power of the cells that hold no path, from the median."""
    around = spectra[np.abs(frequencies - centre) <= 8 * width]
    return median_power(around) / math.log(2) + 1e-30


def _stronger_half(known: ComplexArray) -> BoolArray:
    """The strongest points that hold half of the energy, or all those that stand far out."""
    powers = np.abs(known) ** 2
    # Points of equal power are taken from all over the grid.
    order = golden_positions(len(known))
    order = order[np.argsort(-np.round(powers[order] / powers.max(), 4), kind="stable")]
    held = np.cumsum(powers[order], dtype=float)
    count = max(int(held.searchsorted(held[-1] / 2)), int((powers > 8 * powers.mean()).sum()), 1)
    is_first = np.zeros(len(known), bool)
    is_first[order[:count]] = True
    return is_first
