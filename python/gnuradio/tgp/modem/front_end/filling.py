"""Fills blanked samples with their best linear estimate from those around them.

This is Wiener interpolation: the values minimise x^H Q x, where Q is the inverse of the covariance
that the span's spectrum gives. It restores a short gap in an oversampled signal, and keeps a gap in
a strong neighbour from spreading over the band.
"""

import numpy as np
import scipy.fft
import scipy.linalg

from gnuradio.tgp.arrays import BoolArray, ComplexArray
from gnuradio.tgp.modem.front_end.spans import Passband, cell_spectra, cells_of, hann, runs_of

# The spectrum's resolution, in bins across the band, and the fewest cells that it is a mean of.
_BINS, _FEWEST_CELLS = 64, 4
# No bin counts as weaker than this share of the band's density. Lower restores more of a gap,
# and lets more noise into it.
_LEAST_DENSITY = 2e-3
# Longer gaps stay empty, since the work grows as the cube of the length.
_LONGEST_GAP = 256


def filled(samples: ComplexArray, is_blanked: BoolArray, band: Passband) -> ComplexArray:
    """`samples` must be zero where they are blanked."""
    size = 2 * scipy.fft.next_fast_len(band.samples_in(_BINS / 2))
    if len(samples) < _FEWEST_CELLS * size:
        return samples
    densities = cell_spectra(cells_of(samples, size)).mean(axis=0, dtype=float)
    level = np.median(densities[band.distance(scipy.fft.fftfreq(size)) <= band.width / 2])
    if not level > 0:
        return samples
    half = size // 2
    # taps[half + d] is Q[n + d, n]. The window keeps the estimate's noise out of the far taps.
    taps = scipy.fft.fftshift(scipy.fft.ifft(1 / (densities / level + _LEAST_DENSITY)))
    taps = np.append(taps, 0) * _lag_window(half)
    padded, column = np.pad(samples, half), np.append(taps[half:], np.zeros(_LONGEST_GAP))
    for start, stop in runs_of(is_blanked):
        if stop - start <= _LONGEST_GAP and half <= start and stop <= len(samples) - half:
            pulls = np.convolve(padded[start : stop + size], taps, "valid")
            matrix = scipy.linalg.toeplitz(column[: stop - start])
            padded[start + half : stop + half] = -np.linalg.solve(matrix, pulls)
    return padded[half:-half]


def _lag_window(half: int) -> np.ndarray:
    """A window's own autocorrelation, which keeps Q positive definite."""
    window = hann(half + 1).real.astype(float)
    return np.correlate(window, window, "full") / (window @ window)
