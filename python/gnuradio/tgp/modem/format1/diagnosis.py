"""Why nothing decoded: try the usual mistakes on a piece of the stream until a header appears."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.modem.format1.header import is_intact
from gnuradio.tgp.modem.format1.header_modem import HEAD_BINS, MIN_SAMPLES_PER_BIN, HeaderModem
from gnuradio.tgp.modem.format1.preamble import CERTAIN, Detection, PreambleSearch
from gnuradio.tgp.waveform.waveform import Waveform

_PIECE = 1 << 16
_FORMATS = ("cf32", "cs16", "cs8", "cu8", "cf64", "ci32_le", "cu16_le", "cf32_be", "ci16_be")
# The preamble still matches at a rate that is wrong by half of this.
_RATE_STEP = 1.012
_MAX_SAMPLES_PER_BIN = 48
_INDICES_SCANNED = 8192


class Diagnosis:
    """Keeps the strongest piece of the stream that it observes."""

    def __init__(self, waveform: Waveform) -> None:
        self._rate, self._bandwidth = waveform.sample_rate, waveform.bandwidth
        self._per_bin = self._rate / self._bandwidth
        self._strongest: ComplexArray = np.zeros(0, np.complex64)
        self._recent: list[ComplexArray] = []
        self._waiting = self._seen = 0
        self._energy = 0.0

    def observe(self, samples: ComplexArray) -> None:
        self._recent.append(samples)
        self._waiting += len(samples)
        self._seen += len(samples)
        if self._waiting >= _PIECE:
            self._keep_if_strongest()

    def mistake(self, head: bytes, recorded_rate: float | None, is_conjugated: bool) -> str | None:
        """`head` is the recording's first bytes, and `recorded_rate` its assumed sample rate."""
        self._keep_if_strongest()
        if not self._seen:
            return "there are no samples"
        with np.errstate(all="ignore"):
            return self._mistake(head, recorded_rate or self._rate, is_conjugated)

    def _mistake(self, head: bytes, recorded_rate: float, is_conjugated: bool) -> str | None:
        if self._has_header(self._strongest, self._rate):
            return None
        if self._has_header(self._strongest.conj(), self._rate):
            advice = "leave out" if is_conjugated else "give"
            return f"the spectrum is mirrored (I and Q are swapped); {advice} `conjugate`"
        for name in _FORMATS:
            encoding = Encoding.named(name)
            samples = encoding.decode(head[: len(head) - len(head) % encoding.sample_bytes])
            if self._has_header(samples.conj() if is_conjugated else samples, recorded_rate):
                return f"the sample format is wrong; give `input_format` {name}"
        if self._seen < HEAD_BINS * self._per_bin:
            return f"there are only {self._seen} samples, too few for a burst"
        if not self._strongest.any():
            return "the samples are all zero"
        if (rate := self._true_rate(recorded_rate / self._rate)) is not None:
            return (
                f"the sample rate is wrong: the bursts look recorded at about {rate:.9g}; give "
                f"`recorded_rate` {rate:.9g}, or the transmitter's `grid` and `doppler_period`"
            )
        return None

    def _keep_if_strongest(self) -> None:
        piece = np.concatenate([self._strongest[:0], *self._recent])
        self._recent, self._waiting = [], 0
        with np.errstate(all="ignore"):
            strength = energy(piece)
        if strength > self._energy or not len(self._strongest):
            self._strongest, self._energy = piece, strength if math.isfinite(strength) else 0.0

    def _true_rate(self, scale: float) -> float | None:
        """`scale` converts a rate of the samples to the recording's, if they were resampled."""
        levels = np.abs(self._strongest)
        piece = self._strongest[int(np.argmax(levels > levels.mean())) // 64 * 64 :]
        steps = math.log(_MAX_SAMPLES_PER_BIN / MIN_SAMPLES_PER_BIN, _RATE_STEP)
        best = CERTAIN, 0.0
        for per_bin in MIN_SAMPLES_PER_BIN * _RATE_STEP ** np.arange(steps):
            found = _preambles(piece, per_bin, _INDICES_SCANNED)
            best = max([best, *((each.score, per_bin) for each in found)])
        if not best[1] or abs(math.log(best[1] / self._per_bin, _RATE_STEP)) < 1:
            return None
        rough = best[1] * self._bandwidth * scale
        # Radios' rates are round numbers, or round multiples of 1,024 or of 1,920.
        units = 500e3, 512e3, 480e3, 100e3, 64e3, 10e3
        for rate in dict.fromkeys(unit * max(round(rough / unit), 1) for unit in units):
            if self._has_header(self._strongest, rate / scale):
                return rate
        return float(f"{rough:.3g}")

    def _has_header(self, samples: ComplexArray, rate: float) -> bool:
        try:
            head = HeaderModem(rate, self._bandwidth)
        except ValueError:
            return False
        found = _preambles(samples, head.samples_per_bin, 16 * _INDICES_SCANNED)
        return any(is_intact(head.demodulate(samples, 0, each)) for each in found)


def _preambles(samples: ComplexArray, samples_per_bin: float, indices: int) -> list[Detection]:
    search, found, search_index = PreambleSearch(samples_per_bin), list[Detection](), 0
    stop = min(indices, int(len(samples) / search.step))
    while (
        search_index < stop
        and len(found) < 8
        and (next_one := search.find(samples, 0, search_index, stop))
    ):
        found.append(next_one)
        search_index = next_one.search_index + 3
    return found
