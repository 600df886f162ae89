"""Finds impulses: short runs of samples far above the level that the signal sustains."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gnuradio.tgp.arrays import BoolArray, ComplexArray
from gnuradio.tgp.modem.front_end.spans import Passband, cell_powers, cells_of, powers_of, runs_of

# The sustained level is the highest median of this many cells. What lasts half as long is signal.
_CELL_SYMBOLS, _GROUP_CELLS = 8, 16
# An impulse has a sample, or a cell, of this many times that level. Cells find those that are
# weaker but longer. Lower ratios find more, until they find the signal's own peaks.
_PEAK_RATIO, _CELL_RATIO = 45, 10
# A strong pilot raises both to this many times what it could reach, up to these ratios.
_PILOT_MARGIN, _MOST_PEAK_RATIO, _MOST_CELL_RATIO = 2, 200, 60
# An impulse extends as far as the power over two symbols stays above this many times the level.
_EDGE_RATIO = 3
# A high-pass filter that is 18 dB down at this width of band, and the least share of the level that
# an impulse leaves behind it.
_HIGH_PASS = np.array([-1, 6, -15, 20, -15, 6, -1]) / 64
_WIDEST_BAND, _LEAST_WIDEBAND = 0.5, 0.5


def find_impulses(samples: ComplexArray, band: Passband) -> BoolArray | None:
    """Which samples to blank, or None if there are none."""
    cell = band.samples_in(_CELL_SYMBOLS)
    means = cell_powers(cells_of(samples, cell))
    if len(means) < _GROUP_CELLS:
        return None
    level = np.sort(cells_of(means, _GROUP_CELLS))[:, _GROUP_CELLS // 2].max()
    level = max(level, np.sort(means[:_GROUP_CELLS])[_GROUP_CELLS // 2])
    pilot = _PILOT_MARGIN * band.pilot_energy
    peak_limit = level * min(max(pilot, _PEAK_RATIO), _MOST_PEAK_RATIO)
    cell_limit = level * min(max(pilot / _CELL_SYMBOLS, _CELL_RATIO), _MOST_CELL_RATIO)
    powers = powers_of(samples)
    if not level > 0 or (powers.max() <= peak_limit and means.max() <= cell_limit):
        return None
    is_peak = powers > peak_limit
    is_peak |= _is_wideband(samples, band, level) & (powers > _EDGE_RATIO * level)
    is_single = is_peak.copy()
    is_strong_cell = np.repeat(means > cell_limit, cell)
    is_peak[len(samples) % cell :] |= is_strong_cell
    # A running sum would carry the rounding error of a huge sample to the end.
    limited = np.minimum(powers, peak_limit)
    is_raised = uniform_filter1d(limited, band.samples_in(2) | 1) > _EDGE_RATIO * level
    is_raised |= is_single
    is_hit = np.zeros(len(samples), bool)
    for start, stop in runs_of(is_raised):
        if is_peak[start:stop].any():
            high = start + np.flatnonzero(powers[start:stop] > _EDGE_RATIO * level)
            is_hit[high.min(initial=stop) : high.max(initial=start) + 1] = True
    return is_hit if is_hit.any() else None


def _is_wideband(samples: ComplexArray, band: Passband, level: float) -> BoolArray:
    """Weaker impulses still show outside the band, which the signal's own peaks do not."""
    if band.width + 2 * band.uncertainty > _WIDEST_BAND:
        return np.zeros(len(samples), bool)
    taps = _HIGH_PASS * np.exp(2j * np.pi * band.centre * np.arange(len(_HIGH_PASS)))
    powers = powers_of(np.convolve(samples, taps.astype(np.complex64), "same"))
    typical = float(np.median(powers[::_CELL_SYMBOLS]))
    return powers > max(_PEAK_RATIO * typical, _LEAST_WIDEBAND * level)
