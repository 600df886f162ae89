"""The known symbols that begin a burst, and the search for them."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.waveform.pulses import root_raised_cosine

# Chosen for a flat spectrum, and for low side lobes at every offset that is searched.
_SYMBOLS = 48
_SIGNS = np.array([1 if 0x22A18B93DCB7 >> i & 1 else -1 for i in range(_SYMBOLS)][::-1], np.float32)
_ROLLOFF = 0.25
# In delay bins, as are all times here: the first symbol's peak, and half of the matched filter.
_LEAD = 4
PREAMBLE_BINS = _LEAD + _SYMBOLS
#: The largest carrier offset, as a share of the lattice's bandwidth.
MAX_OFFSET = 1 / 8
_OFFSET_BINS = round(MAX_OFFSET * 2 * _SYMBOLS)
_FINE_OFFSETS = np.linspace(-1.05 * MAX_OFFSET, 1.05 * MAX_OFFSET, 257)
_PHASES_PER_BIN = 64

# Scores are the share of the power that matches, whatever the amplitude. Noise passes the first
# once in about 100,000 samples, which costs a look at a header. From the second on a header gets
# every try, and from the third on its loss is reported.
THRESHOLD = 0.25
LIKELY = 0.32
CERTAIN = 0.5
#: Places after a first crossing among which the peak lies.
_PEAK_WITHIN = 16


class Detection(NamedTuple):
    place: int
    start: float  # the burst's first sample
    offset: float  # of the carrier, in cycles a sample
    score: float


def preamble_samples(samples_per_bin: float, count: int) -> RealArray:
    """A burst's first `count` samples, of unit power while the preamble lasts."""
    offsets = np.arange(count)[:, None] / samples_per_bin - _LEAD - np.arange(_SYMBOLS)
    return _pulse(offsets) @ _SIGNS


class PreambleSearch:
    """Looks at places half a delay bin apart: a burst at place p starts at sample p `step`."""

    def __init__(self, samples_per_bin: float) -> None:
        self.step = samples_per_bin / 2
        half = WIDEST // 2 * math.ceil(2 * _LEAD * samples_per_bin / WIDEST)
        phases = math.ceil(_PHASES_PER_BIN / samples_per_bin)
        offsets = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
        filters = _pulse(offsets / samples_per_bin)
        # With equal sums, DC comes out as DC at every phase.
        self._filters = (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)
        self._half = half
        turns = np.outer(_FINE_OFFSETS, np.arange(_SYMBOLS))
        self._replicas = (_SIGNS * np.exp(-2j * np.pi * turns)).astype(np.complex64)

    def places_within(self, samples: int) -> int:
        """How many places `find` can judge, given this many samples from the stream's start."""
        return math.floor((samples - self._half) / self.step) - 2 * PREAMBLE_BINS - _PEAK_WITHIN

    def samples_for(self, places: int) -> int:
        """The inverse of `places_within`."""
        return math.ceil((places + 2 * PREAMBLE_BINS + _PEAK_WITHIN) * self.step) + self._half + 1

    def first_sample(self, place: int) -> int:
        """The earliest sample that a search from `place` reads."""
        return math.floor((place - 1) * self.step) - self._half

    def find(self, samples: ComplexArray, origin: int, first: int, stop: int) -> Detection | None:
        """The earliest preamble from place `first` to `stop`. samples[0] is sample `origin`."""
        count = stop - first + _PEAK_WITHIN + 2 * _SYMBOLS
        filtered = native.resample(
            samples, origin, self._filters, self.step, first - 1 + 2 * _LEAD, count
        )
        scores = native.preamble_scores(filtered, _SIGNS, _OFFSET_BINS)
        crossing = 1 + int((scores[1 : 1 + stop - first] > THRESHOLD).argmax())
        if not scores[crossing] > THRESHOLD:
            return None
        peak = crossing + int(scores[crossing : crossing + _PEAK_WITHIN].argmax())
        before, score, after = scores[peak - 1 : peak + 2].tolist()
        place = first - 1 + peak
        symbols = filtered[peak : peak + 2 * _SYMBOLS : 2]
        best = np.abs(self._replicas @ (symbols - symbols.sum() / _SYMBOLS)).argmax()
        fraction = _vertex(math.sqrt(before), math.sqrt(score), math.sqrt(after))
        offset = float(_FINE_OFFSETS[best]) / (2 * self.step)
        return Detection(place, (place + fraction) * self.step, offset, score)


def _pulse(bins: RealArray) -> RealArray:
    return root_raised_cosine(bins, _ROLLOFF) * (np.abs(bins) < _LEAD)


def _vertex(before: float, at: float, after: float) -> float:
    """Where a parabola through three even steps peaks, in steps from the middle one."""
    bend = 2 * at - before - after
    return min(max((after - before) / (2 * bend), -0.5), 0.5) if bend > 0 else 0.0
