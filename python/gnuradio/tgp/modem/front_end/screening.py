"""A quick test of which cells of a stream may hold interference strong enough to hide a preamble.

A false alarm costs only time: the cleaning then finds nothing.
"""

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import BoolArray, ComplexArray
from gnuradio.tgp.modem.front_end.spans import TINY, Passband, cell_powers, cell_spectra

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
_GROUP_MEAN = np.full(_NEIGHBOUR_BINS, 1 / _NEIGHBOUR_BINS, np.float32)


class Screen:
    def __init__(self, band: Passband) -> None:
        groups = -(-band.samples_in(_CELL_SYMBOLS) // _NEIGHBOUR_BINS)
        #: Samples per cell.
        self.cell: int = _NEIGHBOUR_BINS * scipy.fft.next_fast_len(groups, real=True)
        self._mean = np.full(self.cell, 1 / self.cell, np.complex64)
        is_inside = band.distance(scipy.fft.fftfreq(self.cell)) <= band.width / 2
        self._mean_inside = (is_inside / is_inside.sum()).astype(np.float32)

    def suspects(self, samples: ComplexArray) -> BoolArray:
        """For each whole cell of `samples` after the first `CELLS_BEFORE`."""
        cells = samples.reshape(-1, self.cell)
        # The searches ignore DC, and most radios have some.
        cells = cells - (cells @ self._mean)[:, None]
        means = cell_powers(cells)
        cells, now = cells[CELLS_BEFORE:], means[CELLS_BEFORE:]
        is_suspect = now > _RISE_RATIO * np.minimum(means[1:-1], means[:-CELLS_BEFORE])
        is_suspect |= np.abs(cells).max(axis=1) ** 2 > _PEAK_RATIO * now

        spectra = cell_spectra(cells)
        spectra *= (1 / (now * self.cell + TINY))[:, None]
        inside = spectra @ self._mean_inside
        groups = (spectra.reshape(-1, _NEIGHBOUR_BINS) @ _GROUP_MEAN).reshape(len(now), -1)
        is_suspect |= groups.max(axis=1) > _NEIGHBOUR_RATIO * inside
        return is_suspect | (np.square(spectra) @ self._mean_inside > _PEAKINESS * inside**2)
