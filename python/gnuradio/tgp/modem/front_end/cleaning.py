"""One span of samples through the three steps, and the account of what they removed."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, energy
from gnuradio.tgp.modem.front_end.adjacent import FADE_SYMBOLS, filter_adjacent
from gnuradio.tgp.modem.front_end.filling import filled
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
    raw = np.ascontiguousarray(samples, np.complex64)
    is_blanked = find_impulses(raw, band)
    samples = _blanked(raw, is_blanked)
    neighbours, tones = None, list[Tone]()
    if filtered := filter_adjacent(samples, band):
        is_blanked = _with_uncovered(is_blanked, filtered[0], band)
        if is_blanked is not None:
            # The filter has spread the impulses, so they are taken out before it.
            repaired = filled(_blanked(raw, is_blanked), is_blanked, band)
            filtered = filter_adjacent(repaired, band) or filtered
        samples, neighbours = _blanked(filtered[0], is_blanked), filtered[1]
    if cancelled := cancel_tones(samples, band, is_blanked, is_coarse):
        is_blanked = _with_uncovered(is_blanked, cancelled[0], band)
        samples, tones = _blanked(cancelled[0], is_blanked), cancelled[1]
    if is_blanked is not None and not is_coarse:
        samples = filled(samples, is_blanked, band)
    if is_blanked is None and neighbours is None and not tones:
        return Cleaned(samples[wanted], Interference())

    ends = min(_end_samples(band), len(samples) // 4)
    middle = samples[ends : len(samples) - ends]
    found, left = Interference(), energy(middle) / len(middle)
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


def _with_uncovered(
    before: BoolArray | None, samples: ComplexArray, band: Passband
) -> BoolArray | None:
    """`before`, and the impulses that a stronger signal hid until it was removed."""
    if (is_blanked := find_impulses(samples, band)) is None:
        return before
    ends = _end_samples(band)
    is_blanked[:ends] = is_blanked[-ends:] = False
    if not is_blanked.any():
        return before
    return is_blanked if before is None else is_blanked | before


def _end_samples(band: Passband) -> int:
    """So far from a span's ends, the removal of a strong signal leaves traces of its own."""
    return 2 * band.samples_in(FADE_SYMBOLS)


def _decibels(power: float, reference: float) -> float:
    """Within 200 dB of 0, so that silence gives a number too."""
    least = 1e-20 * max(power, reference) + 1e-300
    return 10 * math.log10((max(power, 0) + least) / (reference + least))
