"""Finds impulses: short runs of samples far above the level that the signal sustains."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from gnuradio.tgp.arrays import BoolArray, ComplexArray
from gnuradio.tgp.modem.front_end.spans import Passband, cell_powers, cells_of, powers_of, runs_of

# The sustained level is the highest median of this many cells. What lasts half as long is signal.
_CELL_SYMBOLS, _GROUP_CELLS = 8, 16
# Times that level. A pilot pulse reaches 20, and must never be taken for an impulse.
_PEAK_RATIO = 45
# The same for a cell's mean power, which finds impulses that are weaker but longer.
_CELL_RATIO = 10
# An impulse extends as far as the power over two symbols stays above this many times the level.
_EDGE_RATIO = 3


def find_impulses(samples: ComplexArray, band: Passband) -> BoolArray | None:
    """Which samples to blank, or None if there are none."""
    cell = band.samples_in(_CELL_SYMBOLS)
    means = cell_powers(cells_of(samples, cell))
    if len(means) < _GROUP_CELLS:
        return None
    level = np.sort(cells_of(means, _GROUP_CELLS))[:, _GROUP_CELLS // 2].max()
    level = max(level, np.sort(means[:_GROUP_CELLS])[_GROUP_CELLS // 2])
    powers = powers_of(samples)
    if not level > 0 or (
        powers.max() <= _PEAK_RATIO * level and means.max() <= _CELL_RATIO * level
    ):
        return None
    is_peak = powers > _PEAK_RATIO * level
    is_strong_cell = np.repeat(means > _CELL_RATIO * level, cell)
    is_peak[len(samples) % cell :] |= is_strong_cell
    # A running sum would carry the rounding error of a huge sample to the end.
    limited = np.minimum(powers, _PEAK_RATIO * level)
    is_raised = uniform_filter1d(limited, band.samples_in(2) | 1) > _EDGE_RATIO * level
    is_raised |= powers > _PEAK_RATIO * level
    is_hit = np.zeros(len(samples), bool)
    for start, stop in runs_of(is_raised):
        if is_peak[start:stop].any():
            high = start + np.flatnonzero(powers[start:stop] > _EDGE_RATIO * level)
            is_hit[high.min(initial=stop) : high.max(initial=start) + 1] = True
    return is_hit if is_hit.any() else None
