"""Finds carriers inside the band, follows each one's amplitude and phase, and subtracts it.

A notch filter removes as much signal as it is wide. Here the width is chosen for each carrier, by
a smoothing spline that sees both sides of every sample: narrow for a steady carrier, and wider for
one that drifts, fades or is keyed.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from gnuradio.tgp.arrays import BoolArray, ComplexArray, IntArray, RealArray, energy
from gnuradio.tgp.modem.front_end.envelope import fit_envelope
from gnuradio.tgp.modem.front_end.spans import (
    TINY,
    Passband,
    cell_powers,
    fade_edges,
    powers_of,
    running_sums_of_3,
)

MAX_TONES = 8
# A carrier's amplitude is measured once per cell. Shorter follows faster changes, at more cost.
_CELL_SYMBOLS = 16
_FEWEST_CELLS = 8
# A bin is a carrier from this many times the power around it. Lower finds weaker carriers, but a
# false one takes this many symbols' worth of signal with it.
_PEAK_RATIO = 28
# The same for the sum of four bins, over which fading or drift spreads a carrier.
_SPREAD_RATIO = 42
# In a coarse search they must hold this share of the power, which a preamble's own lines do not.
_COARSE_SHARE = 0.09
# The power around a bin is taken over this share of the band, and at least this many bins.
_FLOOR_SHARE, _FLOOR_BINS = 1 / 16, 48
# Towards the band's edges it counts as at least this share of the typical power in the band.
_LEAST_FLOOR = 0.3
# And as at most this many times that, or a carrier that drifts fast would hide in its own spread.
_MOST_FLOOR = 6
# Carriers are looked for this far from the centre, in widths of the band.
_REACH = 0.54
# Quiet cells weigh more than loud ones, by up to this much.
_MOST_WEIGHT = 1e3
# The search evens out the level over this many cells. Fewer would lift a pilot's tails out of its
# empty guard, and their repeats look like carriers.
_LEVEL_CELLS = 48


@dataclass
class Tone:
    """`frequency` is in cycles per sample. `terms` is its envelope, from `fit_envelope`."""

    frequency: float
    terms: ComplexArray

    @property
    def power(self) -> float:
        return energy(self.terms[:, 0]) / len(self.terms)


def cancel_tones(
    samples: ComplexArray, band: Passband, is_blanked: BoolArray | None, is_coarse: bool
) -> tuple[ComplexArray, list[Tone]] | None:
    """The samples without the carriers, or None if there are none.

    Quiet parts of the span have as much say as loud ones, which finds weak carriers. A search that
    `is_coarse` finds only strong ones, but also those that fill a small part of the span.
    """
    cell = band.samples_in(_CELL_SYMBOLS)
    if len(samples) < _FEWEST_CELLS * cell:
        return None
    span = _Residual(samples, cell, is_blanked)
    tones: list[Tone] = []
    least = _COARSE_SHARE / MAX_TONES * energy(samples) / len(samples)
    while (
        len(tones) < MAX_TONES and (frequency := span.strongest_line(band, is_coarse)) is not None
    ):
        tone = Tone(frequency, np.zeros((len(span.cells), 3), complex))
        span.follow(tone, is_new=True)
        if is_coarse and tone.power < least:
            break
        tones.append(tone)
    # Backfitting: each was first measured with the weaker ones still present.
    if len(tones) > 1:
        for tone in tones:
            span.follow(tone, is_new=False)
    return (span.cells.ravel()[: len(samples)], tones) if tones else None


class _Residual:
    """The span less the carriers found so far, as `cells` [cell, sample]. Blanked samples are 0."""

    def __init__(self, samples: ComplexArray, cell: int, is_blanked: BoolArray | None) -> None:
        count = -(-len(samples) // cell)
        self.cells = np.zeros((count, cell), np.complex64)
        self.cells.ravel()[: len(samples)] = samples
        self._unused: IntArray = np.arange(len(samples), count * cell)
        if is_blanked is not None:
            self._unused = np.append(np.flatnonzero(is_blanked), self._unused)
        used = cell - np.bincount(self._unused // cell, minlength=count)
        self._inverse_used, self._trust = 1 / np.maximum(used, 1), (used / cell + 1e-6) ** 2

    def strongest_line(self, band: Passband, is_coarse: bool) -> float | None:
        """The frequency of the highest peak in the periodogram, if it is a carrier."""
        powers = cell_powers(self.cells)
        if not powers.max() > 0:
            return None
        gains: RealArray = np.ones(len(powers))
        if not is_coarse:
            gains = np.sqrt(_weights(np.abs(uniform_filter1d(powers, _LEVEL_CELLS))))
        fade_edges(gains, len(gains) // 16)
        size = scipy.fft.next_fast_len(self.cells.size, real=True)
        weighted = self.cells * gains.astype(np.float32)[:, None]
        spectrum = scipy.fft.fft(weighted.ravel(), size, overwrite_x=True)

        searched = min(2 * (_REACH * band.width + band.uncertainty), 1) * size
        # Echoes make the spectrum rise and fall, and the floor must follow that.
        share = 1 / max(1 / _FLOOR_SHARE, 3 * band.delay_spread)
        groups = max(int(searched / max(share * band.width * size, _FLOOR_BINS)), 1)
        group = math.ceil(searched / groups)
        first = round(band.centre * size) - groups * group // 2
        bins = spectrum.take(np.arange(first, first + groups * group), mode="wrap")
        lines = powers_of(bins).reshape(groups, group)
        peaks = lines.max(axis=1)
        if not peaks.max() > 0:
            return None
        # The geometric mean ignores peaks. For noise it is exp(-Euler's constant) of the mean.
        logs = np.log(lines + (1e-12 * peaks.max() + TINY))
        floors = np.exp(logs.mean(axis=1) + np.euler_gamma)
        typical = np.sort(floors)[2 * groups // 3]
        floors = floors.clip(_LEAST_FLOOR * typical, _MOST_FLOOR * typical)
        floors = maximum_filter1d(floors, 3)
        pairs = lines[:, 1:] + lines[:, :-1]
        spread = (pairs[:, 2:] + pairs[:, :-2]).max(axis=1)
        is_line = (peaks > _PEAK_RATIO * floors) | (spread > _SPREAD_RATIO * floors)
        if is_coarse:
            is_line &= spread > _COARSE_SHARE * lines.sum()
        if not is_line.any():
            return None
        row = int(np.argmax(peaks * is_line))
        return (first + row * group + int(lines[row].argmax())) / size

    def follow(self, tone: Tone, is_new: bool) -> None:
        """Measure `tone` again, and subtract the change."""
        count, cell = self.cells.shape
        offsets, shapes = _cell_shapes(cell)
        within = np.exp(2j * np.pi * tone.frequency * offsets).astype(np.complex64)
        across = np.exp(2j * np.pi * tone.frequency * cell * np.arange(count))
        errors = self.cells @ within.conj() * across.conj() * self._inverse_used
        variances = cell_powers(self.cells) * cell * self._inverse_used - powers_of(errors)
        variances = np.maximum(variances, 0)
        weights = _weights(variances) * self._trust
        terms = fit_envelope(tone.terms[:, 0] + errors, variances, weights, is_new)
        change, tone.terms = (terms - tone.terms) * across[:, None], terms
        self.cells -= change.astype(np.complex64) @ (shapes * within)
        self.cells.ravel()[self._unused] = 0


@functools.lru_cache(maxsize=16)
def _cell_shapes(cell: int) -> tuple[RealArray, RealArray]:
    """Each sample's time from the middle of its cell, and [term, sample] for `fit_envelope`."""
    offsets = np.arange(cell) - (cell - 1) / 2
    squares = (offsets / cell) ** 2
    shapes = [np.ones(cell), offsets / cell, (squares - squares.mean()) / 2]
    return offsets, np.array(shapes, np.float32)


def _weights(powers: RealArray) -> RealArray:
    """The inverse of each cell's power, as a mean of three cells and on a scale of about 1."""
    sums = running_sums_of_3(powers.astype(float))
    typical = sums.sum() / len(sums) + 1e-300
    return typical / (sums + typical / _MOST_WEIGHT)
