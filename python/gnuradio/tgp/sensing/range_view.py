"""How much of a map's range to show. A wide band has thousands of cells, and most are empty."""

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.arrays import RealArray

# With up to this many cells in range, each is a few pixels wide, so all are shown.
_CELLS_THAT_FIT = 160
_FEWEST_CELLS = 24
_MARGIN = 1.25
# A range's strongest cell over the median of those. Noise alone passes about once in 1e8 cells.
_STANDS_OUT = 4.0


def farthest_peak(power: RealArray) -> int | None:
    """The last range cell of `power` [Doppler, range] that stands out from the floor, if any."""
    profile = power.max(axis=0)
    cells = np.flatnonzero(profile > _STANDS_OUT * np.median(profile))
    return int(cells[-1]) if len(cells) else None


def cells_to_show(cells: int, occupied: ArrayLike) -> int:
    """How many of `cells`, from the first, hold all the `occupied` ones with a margin.

    It rises in steps of 2, so that a live plot stays still. With none occupied, all are shown.
    """
    if cells <= _CELLS_THAT_FIT or not np.size(occupied):
        return cells
    needed = max(_MARGIN * float(np.max(occupied)) / _FEWEST_CELLS, 1)
    return min(_FEWEST_CELLS << int(np.ceil(np.log2(needed))), cells)
