"""A quick test of which cells of a stream may hold interference strong enough to hide a preamble.

A false alarm costs only time: the cleaning then finds nothing.
"""

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, IntArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.front_end.spans import Passband, hann

_CELL_SYMBOLS = 128
#: The cells before a cell that its test reads.
CELLS_BEFORE = 2
# An impulse: a sample this many times its cell's mean, or a cell this many times an earlier one.
_PEAK_RATIO, _RISE_RATIO = 30, 4
# Carriers: the mean square of the spectrum over its squared mean. Noise has 2, and a carrier with
# a fifth of the power 4.5.
_PEAKINESS = 4.5
# A neighbour: this many bins outside the band, with this many times the mean density inside.
_NEIGHBOUR_BINS, _NEIGHBOUR_RATIO = 16, 5
#: The bits of a suspect cell: what made it so.
IN_TIME, IN_FREQUENCY = 1, 2


class Screen:
    def __init__(self, band: Passband) -> None:
        groups = -(-band.samples_in(_CELL_SYMBOLS) // _NEIGHBOUR_BINS)
        #: Samples per cell.
        self.cell: int = _NEIGHBOUR_BINS * scipy.fft.next_fast_len(groups, real=True)
        self._window = hann(self.cell).real.copy()
        is_inside = band.distance(scipy.fft.fftfreq(self.cell)) <= band.width / 2
        self._mean_inside = (is_inside / is_inside.sum()).astype(np.float32)

    def suspects(self, samples: ComplexArray) -> IntArray:
        """For each whole cell of `samples` after the first `CELLS_BEFORE`: 0, or why it is suspect.

        A cell's mean is left out: the searches ignore DC, and most radios have some.
        """
        limits = _PEAK_RATIO, _RISE_RATIO, _PEAKINESS, _NEIGHBOUR_BINS, _NEIGHBOUR_RATIO
        return native.screen_cells(samples, self._window, self._mean_inside, *limits)
