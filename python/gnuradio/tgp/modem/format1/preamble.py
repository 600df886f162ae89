"""The known symbols that begin a burst, and the search for them."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, vertex
from gnuradio.tgp.channel.resampling import FilterBank, half_length
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.front_end.spans import Passband
from gnuradio.tgp.waveform.pulses import root_raised_cosine

# Chosen for a flat spectrum, and for low sidelobes at carrier offsets.
_SYMBOLS = 48
_SIGNS = np.array([1 if 0x22A18B93DCB7 >> i & 1 else -1 for i in range(_SYMBOLS)][::-1], np.float32)
_ROLLOFF = 0.25
# In delay bins, as are all times here: the first symbol's peak, and half of the matched filter.
_LEAD = 4
PREAMBLE_BINS = _LEAD + _SYMBOLS
# The bandwidth of the preamble and the header, over that of the lattice.
_WIDTH = 1 + _ROLLOFF
#: The largest carrier offset, as a fraction of the lattice's bandwidth.
MAX_OFFSET = 13 / 48
_OFFSET_BINS = round(MAX_OFFSET * 2 * _SYMBOLS)
_FINE_OFFSETS = np.linspace(-1.05 * MAX_OFFSET, 1.05 * MAX_OFFSET, 513)
_PHASES_PER_BIN = 64

# A score is the normalised correlation: the fraction of the power that matches. Noise exceeds
# THRESHOLD once in about 50,000 samples, which costs one header decode. Above LIKELY, every offset
# trial is used for the header. Above CERTAIN, a lost header is reported.
THRESHOLD = 0.25
LIKELY = 0.32
CERTAIN = 0.5
#: Search indices after the first threshold crossing in which the peak is looked for.
_PEAK_WITHIN = 16
#: How far a delay profile reaches either side of the detection.
ECHO_BINS = 32


class Detection(NamedTuple):
    search_index: int
    start: float  # the burst's first sample
    offset: float  # of the carrier, in cycles per sample
    score: float
    is_interfered: bool = False  # whether interference had to be removed to find it


def preamble_samples(samples_per_bin: float, count: int) -> RealArray:
    """A burst's first `count` samples, of unit power while the preamble lasts."""
    offsets = np.arange(count)[:, None] / samples_per_bin - _LEAD - np.arange(_SYMBOLS)
    return _pulse(offsets) @ _SIGNS


class PreambleSearch:
    """Search indices are half a delay bin apart. A burst at index p starts at sample p `step`."""

    def __init__(self, samples_per_bin: float) -> None:
        self.step = samples_per_bin / 2
        self.band = Passband(_WIDTH / samples_per_bin, 0.0, MAX_OFFSET / samples_per_bin)
        self._matched_filter = FilterBank.of_response(
            lambda times: _pulse(times / samples_per_bin),
            half_length(_LEAD * samples_per_bin),
            math.ceil(_PHASES_PER_BIN / samples_per_bin),
        )
        self._half = self._matched_filter.half
        turns = np.outer(_FINE_OFFSETS, np.arange(_SYMBOLS))
        self._replicas = (_SIGNS * np.exp(-2j * np.pi * turns)).astype(np.complex64)

    def indices_within(self, samples: int) -> int:
        """How many indices `find` can test, given this many samples from the stream's start."""
        filtered = math.floor((samples - self._half - 1) / self.step)
        return filtered - 2 * PREAMBLE_BINS - _PEAK_WITHIN

    def samples_for(self, indices: int) -> int:
        """The inverse of `indices_within`."""
        return math.ceil((indices + 2 * PREAMBLE_BINS + _PEAK_WITHIN) * self.step) + self._half + 1

    def first_sample(self, search_index: int) -> int:
        """The earliest sample that a search from `search_index` reads."""
        return math.floor((search_index - 1) * self.step) - self._half

    def find(self, samples: ComplexArray, origin: int, first: int, stop: int) -> Detection | None:
        """The earliest preamble at indices [first, stop). samples[0] is sample `origin`."""
        count = stop - first + _PEAK_WITHIN + 2 * _SYMBOLS
        filtered = self._matched_filter.resample(
            samples, origin, self.step, first - 1 + 2 * _LEAD, count
        )
        scores = native.preamble_scores(filtered, _SIGNS, _OFFSET_BINS)
        crossing = 1 + int((scores[1 : 1 + stop - first] > THRESHOLD).argmax())
        if not scores[crossing] > THRESHOLD:
            return None
        peak = crossing + int(scores[crossing : crossing + _PEAK_WITHIN].argmax())
        before, score, after = scores[peak - 1 : peak + 2].tolist()
        search_index = first - 1 + peak
        symbols = filtered[peak : peak + 2 * _SYMBOLS : 2]
        best = np.abs(self._replicas @ (symbols - symbols.sum() / _SYMBOLS)).argmax()
        fraction = vertex(math.sqrt(before), math.sqrt(score), math.sqrt(after))
        offset = float(_FINE_OFFSETS[best]) / (2 * self.step)
        return Detection(search_index, (search_index + fraction) * self.step, offset, score)

    def delay_profile(self, samples: ComplexArray, found: Detection) -> RealArray:
        """The power at each search index within `ECHO_BINS` of `found`. samples[0] is sample 0."""
        start = round(found.start - (2 * ECHO_BINS) * self.step)
        count = 2 * (2 * ECHO_BINS + _SYMBOLS) - 1
        length = math.ceil((count + 2 * _LEAD) * self.step) + self._half
        centred = native.centre(samples, start, length, found.offset)
        filtered = self._matched_filter.resample(centred, 0, self.step, 2 * _LEAD, count)
        return np.abs(np.correlate(filtered, np.kron(_SIGNS, [1, 0])[:-1])) ** 2


def _pulse(bins: RealArray) -> RealArray:
    return root_raised_cosine(bins, _ROLLOFF) * (np.abs(bins) < _LEAD)
