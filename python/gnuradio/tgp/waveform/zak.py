"""The discrete Zak transform. Symbol X[k, l] is item l M + k, and both directions are unitary."""

import scipy.fft

from gnuradio.tgp.arrays import ComplexArray


def inverse_zak(grid: ComplexArray, delay_bins: int) -> ComplexArray:
    """Delay-Doppler symbols [..., MN] to the lattice's sequence in time [..., MN]."""
    return scipy.fft.ifft(_by_period(grid, delay_bins), axis=-2, norm="ortho").reshape(grid.shape)


def zak(lattice: ComplexArray, delay_bins: int) -> ComplexArray:
    """The lattice's sequence in time [..., MN] to delay-Doppler symbols [..., MN]."""
    grid = scipy.fft.fft(_by_period(lattice, delay_bins), axis=-2, norm="ortho")
    return grid.reshape(lattice.shape)


def _by_period(values: ComplexArray, delay_bins: int) -> ComplexArray:
    return values.reshape(*values.shape[:-1], values.shape[-1] // delay_bins, delay_bins)
