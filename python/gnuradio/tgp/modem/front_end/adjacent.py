"""Filters out signals beside the band, and only at the frequencies that they occupy.

A fixed low-pass filter would have to pass every carrier offset, and so the nearest neighbours.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import BoolArray, ComplexArray, RealArray, energy
from gnuradio.tgp.modem.front_end.spans import (
    Passband,
    cell_spectra,
    cells_of,
    fade_edges,
    runs_of,
)

#: A filtered span fades in and out over this many symbols, since an abrupt end would spread a
#: strong neighbour over the band.
FADE_SYMBOLS = 24
# The spectrum's resolution, in bins across the band.
_BINS = 128
# Densities, over the upper quartile of those in the band. A neighbour extends as far as it stays
# above the first. Where our own signal may lie, because of a carrier offset, it must reach the
# second, which frequency-selective fading does not.
_EDGE_RATIO, _SURE_RATIO = 1.5, 12
# Elsewhere it must exceed the first by this many standard deviations of the estimate.
_DEVIATIONS = 8
# Beyond our signal's own skirt, in widths of the band, a neighbour need only exceed the density at
# the band's edges. That is lower for a rounded spectrum, and takes this many cells to measure.
_SKIRT_WIDTH, _LEAST_EDGE_LEVEL, _CELLS_FOR_EDGES = 0.05, 0.1, 8
_SMOOTHING = np.array([0.25, 0.5, 0.25])


class Neighbours(NamedTuple):
    """`power` is the mean per sample, and `frequency` the strongest bin's, in cycles per sample."""

    power: float
    frequency: float


def filter_adjacent(
    samples: ComplexArray, band: Passband
) -> tuple[ComplexArray, Neighbours] | None:
    """The samples without the neighbours, or None if there are none."""
    size = scipy.fft.next_fast_len(band.samples_in(_BINS))
    cells = cells_of(samples, size)
    if not len(cells):
        return None
    densities = cell_spectra(cells).sum(axis=0)
    frequencies = scipy.fft.fftfreq(size)
    is_stopped = _occupied(densities, band.distance(frequencies) - band.width / 2, band, len(cells))
    if is_stopped is None:
        return None
    fade = band.samples_in(FADE_SYMBOLS)
    faded = samples.copy()
    fade_edges(faded, fade)
    spectrum = scipy.fft.fft(faded, scipy.fft.next_fast_len(len(samples) + fade, real=True))
    before = energy(spectrum)
    spectrum *= _gains(is_stopped, len(spectrum))
    power = (before - energy(spectrum)) / len(spectrum) / len(samples)
    strongest = float(frequencies[np.argmax(densities * is_stopped)])
    return scipy.fft.ifft(spectrum, overwrite_x=True)[: len(samples)], Neighbours(power, strongest)


def _occupied(
    densities: RealArray, beyond: RealArray, band: Passband, cells: int
) -> BoolArray | None:
    """The bins that neighbours occupy. `beyond` is each bin's distance outside the band."""
    inside = np.sort(densities[beyond <= 0])
    level = inside[3 * len(inside) // 4]
    if cells >= _CELLS_FOR_EDGES:
        edge_level = max(inside[len(inside) // 10], _LEAST_EDGE_LEVEL * level)
        level = np.where(beyond > band.uncertainty + _SKIRT_WIDTH * band.width, edge_level, level)
    likely = _EDGE_RATIO * (1 + _DEVIATIONS / math.sqrt(cells))
    ratios = np.where(beyond > band.uncertainty, likely, max(likely, _SURE_RATIO))
    is_sure = (densities > ratios * level) & (beyond > _carrier_margin(band))
    if not is_sure.any():
        return None
    is_raised = (_smoothed(densities) > _EDGE_RATIO * level) | is_sure
    occupied = np.zeros(len(densities), bool)
    for start, stop in runs_of(is_raised & (beyond > 0)):
        occupied[start:stop] = is_sure[start:stop].any()
    return occupied


def _carrier_margin(band: Passband) -> float:
    """A carrier this close to the band is left to the canceller, which removes less with it."""
    return 4 * band.width / _BINS


def _smoothed(values: RealArray) -> RealArray:
    return np.convolve(np.concatenate([values[-1:], values, values[:1]]), _SMOOTHING, "valid")


def _gains(is_stopped: BoolArray, size: int) -> RealArray:
    """For an FFT of `size`. They rise from 0 to 1 over the three bins beside a stopped one."""
    widened = _smoothed(is_stopped.astype(float)) > 0
    gains = 1 - _smoothed(widened.astype(float))
    bins = np.arange(size) * (len(gains) / size)
    return np.interp(bins, np.arange(len(gains) + 1), np.append(gains, gains[0])).astype(np.float32)
