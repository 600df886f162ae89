"""What a diagnosis needs of air format 1: headers, the sample rate and echoes, from raw samples."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.diagnosis import Diagnosis
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.header import Header, is_intact
from gnuradio.tgp.modem.format1.header_modem import MAX_ECHO_BINS, MIN_SAMPLES_PER_BIN, HeaderModem
from gnuradio.tgp.modem.format1.preamble import (
    CERTAIN,
    ECHO_BINS,
    LIKELY,
    Detection,
    PreambleSearch,
)
from gnuradio.tgp.waveform.waveform import Waveform

# The preamble still matches at a rate that is wrong by half of this.
_RATE_STEP = 1.012
_MAX_SAMPLES_PER_BIN = 48
_INDICES_SCANNED = 8192
_PREAMBLES_TRIED = 8
# A path has this share of the strongest one's power, and this many times the median of all delays.
_ECHO_SHARE, _ECHO_RATIO = 0.15, 10


class BurstProbe:
    """A `HeadProbe`."""

    unit = "burst"
    rate_settings = "the transmitter's `grid` and `doppler_period`"

    def __init__(self, waveform: Waveform) -> None:
        self.sample_rate, self._bandwidth = waveform.sample_rate, waveform.bandwidth
        head = HeaderModem(self.sample_rate, self._bandwidth)
        self._search = PreambleSearch(head.samples_per_bin)
        self.band, self.head_samples = self._search.band, head.samples
        self.piece_samples = max(1 << 16, 3 * (head.samples + waveform.frame_samples))

    def carrier(self, samples: ComplexArray, rate: float) -> float | None:
        try:
            head = HeaderModem(rate, self._bandwidth)
        except ValueError:
            return None
        for found in _preambles(samples, PreambleSearch(head.samples_per_bin), len(samples)):
            if is_intact(head.demodulate(samples, 0, found)):
                return found.offset * rate
        return None

    def rough_rate(self, samples: ComplexArray) -> tuple[float, float] | None:
        levels = np.abs(samples)
        piece = samples[int(np.argmax(levels > levels.mean())) // 64 * 64 :]
        steps = math.log(_MAX_SAMPLES_PER_BIN / MIN_SAMPLES_PER_BIN, _RATE_STEP)
        best = CERTAIN, 0.0
        for per_bin in MIN_SAMPLES_PER_BIN * _RATE_STEP ** np.arange(steps):
            found = _preambles(piece, PreambleSearch(per_bin), _INDICES_SCANNED)
            best = max([best, *((each.score, per_bin * self._bandwidth) for each in found)])
        if not best[1] or abs(math.log(best[1] / self.sample_rate, _RATE_STEP)) < 1:
            return None
        return best[1], 0.0

    def impairment(self, diagnosis: Diagnosis, failure: Burst | None) -> str | None:
        """Names the clipping, the echoes or the interference that explains `failure`."""
        header, found = (None, None) if failure is None else (failure.header, failure.interference)
        return (
            diagnosis.clipping()
            or self._echoes(diagnosis.piece(), header)
            or diagnosis.interference(found)
        )

    def _echoes(self, samples: ComplexArray, header: Header | None) -> str | None:
        span = self._echo_span(samples)
        if span > (longest := MAX_ECHO_BINS / self._bandwidth):
            return (
                f"echoes span about {span:.2g} s, and the header allows {longest:.2g} s on this "
                "lattice; use a plan with that max_delay, or a narrower lattice"
            )
        if header and span * self._bandwidth > header.guard - 1:
            return (
                f"echoes span about {span:.2g} s, more than the pilot's guard holds; give the "
                "transmitter that max_delay"
            )
        return None

    def _echo_span(self, samples: ComplexArray) -> float:
        """Seconds from the first strong path to the last, or 0 if there is no preamble."""
        found = _preambles(samples, self._search, len(samples))
        spans = []
        for each in found:
            profile = self._search.delay_profile(samples, each)
            least = max(_ECHO_SHARE * profile.max(), _ECHO_RATIO * float(np.median(profile)))
            is_peak = (profile >= np.roll(profile, 1)) & (profile >= np.roll(profile, -1))
            if each.score > LIKELY and len(paths := np.flatnonzero(is_peak & (profile > least))):
                spans.append(paths[-1] - paths[0])
        return sorted(spans)[(len(spans) - 1) // 2] / 2 / self._bandwidth if spans else 0.0


def _preambles(samples: ComplexArray, search: PreambleSearch, indices: int) -> list[Detection]:
    """The best of each head, among the first `indices`."""
    found, search_index = list[Detection](), 0
    stop = min(indices, int(len(samples) / search.step))
    while search_index < stop and len(found) <= _PREAMBLES_TRIED:
        batch = min(search_index + _INDICES_SCANNED, stop)
        if (next_one := search.find(samples, 0, search_index, batch)) is None:
            search_index = batch
            continue
        search_index = next_one.search_index + 3
        if not found or next_one.search_index > found[-1].search_index + 2 * ECHO_BINS:
            found.append(next_one)
        elif next_one.score > found[-1].score:
            found[-1] = next_one
    return found
