"""One span of samples through the three steps, and the account of what they removed."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, energy
from gnuradio.tgp.modem.front_end.adjacent import FADE_SYMBOLS, filter_adjacent
from gnuradio.tgp.modem.front_end.impulses import find_impulses
from gnuradio.tgp.modem.front_end.spans import Passband, runs_of
from gnuradio.tgp.modem.front_end.tones import Tone, cancel_tones

_NONE = np.zeros(0, int)


class Interference(NamedTuple):
    """Levels are in dB over the power that is left. Frequencies are the strongest part's, in Hz."""

    tones: int = 0
    tone_db: float | None = None
    tone_frequency: float | None = None
    adjacent_db: float | None = None
    adjacent_frequency: float | None = None
    impulses: int = 0
    blanked_share: float = 0.0

    @property
    def is_present(self) -> bool:
        return bool(self.tones or self.impulses) or self.adjacent_db is not None

    def report(self) -> dict[str, Any]:
        return self._asdict()


class Cleaned(NamedTuple):
    samples: ComplexArray
    interference: Interference
    blanked: IntArray = _NONE  # indices into `samples`


def clean(
    samples: ComplexArray,
    band: Passband,
    sample_rate: float,
    wanted: slice = slice(None),
    zero_frequency: float = 0.0,
    is_coarse: bool = False,
) -> Cleaned:
    """samples[wanted] without interference; the rest helps to measure it.

    Samples in which none is found come back as they are. `zero_frequency` is in Hz, and is
    added to the frequencies that are reported. `is_coarse` is `cancel_tones`'s.
    """
    is_blanked = find_impulses(samples, band)
    samples = _blanked(samples, is_blanked)
    neighbours, tones = None, list[Tone]()
    if filtered := filter_adjacent(samples, band):
        samples, neighbours = filtered
        samples, is_blanked = _blanked_again(samples, band, is_blanked)
    if cancelled := cancel_tones(samples, band, is_blanked, is_coarse):
        samples, tones = cancelled
        samples, is_blanked = _blanked_again(samples, band, is_blanked)
    if is_blanked is None and neighbours is None and not tones:
        return Cleaned(samples[wanted], Interference())

    found, left = Interference(), energy(samples) / len(samples)
    if tones:
        strongest = max(tones, key=lambda tone: tone.power).frequency
        found = found._replace(
            tones=len(tones),
            tone_db=_decibels(sum(tone.power for tone in tones), left),
            tone_frequency=(strongest - round(strongest)) * sample_rate + zero_frequency,
        )
    if neighbours is not None:
        found = found._replace(
            adjacent_db=_decibels(neighbours.power, left),
            adjacent_frequency=neighbours.frequency * sample_rate + zero_frequency,
        )
        if is_blanked is not None:
            # What the filter leaves at the span's own ends is no interference.
            ends = 2 * band.samples_in(FADE_SYMBOLS)
            is_blanked[:ends] = is_blanked[-ends:] = False
    if is_blanked is not None and (is_hit := is_blanked[wanted]).any():
        found = found._replace(impulses=len(runs_of(is_hit)), blanked_share=float(is_hit.mean()))
        return Cleaned(samples[wanted], found, np.flatnonzero(is_hit))
    return Cleaned(samples[wanted], found)


def clean_residual(residual: ComplexArray, width: float = 1.0) -> ComplexArray:
    """For what is left of a frame's symbols, in time order, once the decisions are subtracted.

    Blanking and cancelling take some signal with them. In the residual that lack stands out, as
    an impulse or a carrier does, so removing it there puts the signal back. `width` is the
    signal's, in cycles per sample.
    """
    return clean(residual, Passband(width), 1.0).samples


def _blanked(samples: ComplexArray, is_blanked: BoolArray | None) -> ComplexArray:
    return samples if is_blanked is None else np.where(is_blanked, np.complex64(0), samples)


def _blanked_again(
    samples: ComplexArray, band: Passband, before: BoolArray | None
) -> tuple[ComplexArray, BoolArray | None]:
    """Removing a stronger signal uncovers the impulses that it hid."""
    is_blanked = find_impulses(samples, band)
    if before is not None:
        is_blanked = before if is_blanked is None else is_blanked | before
    return _blanked(samples, is_blanked), is_blanked


def _decibels(power: float, reference: float) -> float:
    """Within 200 dB of 0, so that silence gives a number too."""
    least = 1e-20 * max(power, reference) + 1e-300
    return 10 * math.log10((max(power, 0) + least) / (reference + least))
