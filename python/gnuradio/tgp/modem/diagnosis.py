"""Why a reception failed: tries the usual mistakes on a piece of it until a header appears."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.files.recordings.clipping import clipped_share
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.modem.front_end.cleaning import Interference, clean
from gnuradio.tgp.modem.front_end.mixer import oscillator
from gnuradio.tgp.modem.front_end.spans import Passband
from gnuradio.tgp.modem.front_end.stream import sound_samples

_FORMATS = ("cf32", "cs16", "cs8", "cu8", "cf64", "ci32_le", "cu16_le", "cf32_be", "ci16_be")
# Signals and noise have a kurtosis of about 3 or more. Misread bytes have 1.8 or less.
_LEAST_KURTOSIS = 2.2
# From this share of clipped values on, the densest modes fail.
_HARMFUL_CLIPPING = 0.002
# Interference is named from these levels on, in dB over the rest. The front end copes with less.
_HARMFUL_TONE_DB, _HARMFUL_ADJACENT_DB, _HARMFUL_BLANKING = -10, 20, 0.001
# A piece shorter than this many heads may be mostly preamble, whose lines look like carriers.
_HEADS_TO_JUDGE = 2
# A lone carrier this close to zero, as a share of the band, is the receiver's own DC.
_DC_WIDTH = 2e-4
# Offsets are tried this share of the searched range apart, the strongest first, up to this many.
_OFFSET_STEP, _OFFSETS_TRIED = 1.5, 12
# Radios' rates are round numbers, or round multiples of 1,024 or of 1,920.
_RATE_UNITS = (500e3, 512e3, 480e3, 100e3, 64e3, 10e3)
_AUDIO_RATE_UNITS = (48e3, 44.1e3, 8e3, 11_025, 1e3)


class HeadProbe(Protocol):
    """What an air format tells a diagnosis. `band` is where its receiver looks for a preamble."""

    sample_rate: float
    band: Passband
    head_samples: int
    #: A piece of this many samples holds a whole head, if the sender is on.
    piece_samples: int
    #: For messages: what a head begins, and what else can look like a wrong sample rate.
    unit: str
    rate_settings: str

    def carrier(self, samples: ComplexArray, rate: float) -> float | None:
        """The carrier offset in Hz of a header that decodes, if `samples` are taken at `rate`."""

    def rough_rate(self, samples: ComplexArray) -> tuple[float, float] | None:
        """The rate that `samples` seem to have, and its relative error: 0 from a preamble."""


class Diagnosis:
    """Keeps the strongest piece of the stream that it observes.

    `frequency_offset` is what the receiver removes, in Hz.
    """

    def __init__(self, probe: HeadProbe, frequency_offset: float = 0.0) -> None:
        self._probe, self._rate, self._offset = probe, probe.sample_rate, frequency_offset
        self._strongest: ComplexArray = np.zeros(0, np.complex64)
        self._recent: list[ComplexArray] = []
        self._waiting = self._seen = 0
        self._energy = 0.0
        #: The share of values that were clipped before the stream was resampled, if it was.
        self.clipped_at_source = 0.0

    @classmethod
    def of(cls, samples: ComplexArray, probe: HeadProbe, frequency_offset: float) -> "Diagnosis":
        """One that has observed `samples` alone."""
        diagnosis = cls(probe, frequency_offset)
        diagnosis.observe(samples)
        return diagnosis

    def observe(self, samples: ComplexArray) -> None:
        self._recent.append(samples)
        self._waiting += len(samples)
        self._seen += len(samples)
        if self._waiting >= self._probe.piece_samples:
            self._keep_if_strongest()

    def piece(self) -> ComplexArray:
        """The strongest piece, as the receiver got it."""
        self._keep_if_strongest()
        return self._shifted(self._strongest, self._offset, self._rate)

    def mistake(self, head: bytes, recorded_rate: float | None, is_conjugated: bool) -> str | None:
        """`head` is the recording's first bytes, and `recorded_rate` its assumed sample rate."""
        self._keep_if_strongest()
        if not self._seen:
            return "there are no samples"
        with np.errstate(all="ignore"):
            return self._mistake(head, recorded_rate or self._rate, is_conjugated)

    def clipping(self) -> str | None:
        self._keep_if_strongest()
        share = max(clipped_share(self._strongest), self.clipped_at_source)
        if share < _HARMFUL_CLIPPING:
            return None
        return (
            f"the signal is too strong: up to {100 * share:.2g}% of its values are clipped; "
            "lower the receiver's gain or the transmitter's level"
        )

    def interference(self, found: Interference | None = None) -> str | None:
        """Names what was `found` in a failed frame, or else what is in the strongest piece."""
        band = self._probe.band
        if found is None:
            if len(self.piece()) < _HEADS_TO_JUDGE * self._probe.head_samples:
                return None
            with np.errstate(all="ignore"):
                piece = self.piece()[: self._probe.piece_samples]
                found = clean(piece, band, self._rate, zero_frequency=self._offset).interference
        parts = []
        if found.tone_db is not None and found.tone_frequency is not None:
            is_dc = abs(found.tone_frequency) < _DC_WIDTH * band.width * self._rate
            if found.tone_db > _HARMFUL_TONE_DB and (found.tones > 1 or not is_dc):
                level = _level(found.tone_db, found.tone_frequency)
                parts.append(f"{found.tones} carrier(s) in the band ({level})")
        if found.adjacent_db is not None and found.adjacent_db > _HARMFUL_ADJACENT_DB:
            level = _level(found.adjacent_db, found.adjacent_frequency or 0.0)
            parts.append(f"a signal beside the band ({level})")
        if found.blanked_share > _HARMFUL_BLANKING:
            parts.append(f"impulses ({100 * found.blanked_share:.2g}% of the samples)")
        return "there is interference: " + " and ".join(parts) if parts else None

    def _mistake(self, head: bytes, recorded_rate: float, is_conjugated: bool) -> str | None:
        piece = self._strongest
        if self._has_header(piece, self._rate):
            # Signed values read as unsigned, or the reverse, keep their signs: enough for a header.
            is_odd = not _is_bell_shaped(piece)
            return self._true_format(head, recorded_rate, is_conjugated) if is_odd else None
        mirror = f"{'leave out' if is_conjugated else 'give'} `conjugate`"
        if self._has_header(piece.conj(), self._rate):
            return f"the spectrum is mirrored (I and Q are swapped); {mirror}"
        if advice := self._true_format(head, recorded_rate, is_conjugated):
            return advice
        if self._seen < self._probe.head_samples:
            return f"there are only {self._seen} samples, too few for a {self._probe.unit}"
        if not piece.any():
            return "the samples are all zero"
        if (offset := self._true_offset(piece)) is not None:
            return self._offset_message(offset, "")
        if (offset := self._true_offset(piece.conj())) is not None:
            return self._offset_message(offset, f", and the spectrum is mirrored; {mirror}")
        if (rate := self._true_rate(recorded_rate / self._rate)) is not None:
            return (
                f"the sample rate is wrong: the {self._probe.unit}s look recorded at about "
                f"{rate:.9g}; give `recorded_rate` {rate:.9g}, or {self._probe.rate_settings}"
            )
        return None

    def _true_format(self, head: bytes, rate: float, is_conjugated: bool) -> str | None:
        for name in _FORMATS:
            encoding = Encoding.named(name)
            samples = encoding.decode(head[: len(head) - len(head) % encoding.sample_bytes])
            samples = sound_samples(samples.conj() if is_conjugated else samples)
            if _is_bell_shaped(samples) and self._has_header(samples, rate):
                return f"the sample format is wrong; give `input_format` {name}"
        return None

    def _offset_message(self, offset: float, also: str) -> str:
        reach = self._probe.band.uncertainty * self._rate
        around = f" of {self._offset:.0f} Hz" if self._offset else ""
        return (
            f"the carrier is {offset:.0f} Hz off, and is searched only within {reach:.0f} Hz"
            f"{around}{also}; give `frequency_offset` {offset:.0f}"
        )

    def _keep_if_strongest(self) -> None:
        if not self._recent:
            return
        piece = sound_samples(np.concatenate(self._recent))
        self._recent, self._waiting = [], 0
        if (strength := energy(piece)) > self._energy or not len(self._strongest):
            self._strongest, self._energy = piece, strength

    def _has_header(self, samples: ComplexArray, rate: float) -> bool:
        return self._probe.carrier(self._shifted(samples, self._offset, rate), rate) is not None

    @staticmethod
    def _shifted(samples: ComplexArray, offset: float, rate: float) -> ComplexArray:
        return samples * oscillator(-offset / rate, 0, len(samples)) if offset else samples

    def _true_offset(self, samples: ComplexArray) -> float | None:
        band, rate = self._probe.band, self._rate
        count = math.ceil(1 / (_OFFSET_STEP * band.uncertainty))
        centres = scipy.fft.fftfreq(count)
        powers = np.abs(scipy.fft.fft(samples[: 1 << 16] - samples.mean())) ** 2
        cells = np.rint(scipy.fft.fftfreq(len(powers)) * count).astype(int) % count
        for centre in centres[np.argsort(-np.bincount(cells, powers, count))[:_OFFSETS_TRIED]]:
            rest = self._probe.carrier(self._shifted(samples, centre * rate, rate), rate)
            if rest is not None:
                return float((centre * rate + rest + rate / 2) % rate - rate / 2)
        return None

    def _true_rate(self, scale: float) -> float | None:
        """`scale` converts a rate of the samples to the recording's, if they were resampled."""
        if (estimate := self._probe.rough_rate(self.piece())) is None:
            return None
        rough, error = estimate[0] * scale, estimate[1]
        for rate in dict.fromkeys(_round_rates(rough, error)):
            if self._has_header(self._strongest, rate / scale):
                return rate
        return None if error else float(f"{rough:.3g}")


def _is_bell_shaped(samples: ComplexArray) -> bool:
    parts = (
        (samples - samples.mean()).view(np.float32).astype(float) if len(samples) else np.ones(1)
    )
    return bool(np.mean(parts**4) > _LEAST_KURTOSIS * np.mean(parts**2) ** 2)


def _round_rates(rough: float, error: float) -> Iterator[float]:
    """The roundest first. Below 100 kS/s, the rates of sound cards stand in for those of radios."""
    units = _RATE_UNITS if rough > 100e3 else _AUDIO_RATE_UNITS
    for unit in units:
        nearest = max(round(rough / unit), 1)
        for multiple in nearest, nearest - 1, nearest + 1:
            if abs(multiple * unit / rough - 1) <= max(error, 0.02):
                yield multiple * unit


def _level(decibels: float, frequency: float) -> str:
    return f"{decibels:+.0f} dB, strongest at {frequency:.0f} Hz"
