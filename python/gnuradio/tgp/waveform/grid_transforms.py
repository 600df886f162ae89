"""The Zak transforms for users, on X[k, l]. The package's own, in zak.py, work on flat frames."""

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray
from gnuradio.tgp.waveform import zak as flat


def zak(sequence: ArrayLike, delay_bins: int) -> ComplexArray:
    """The unitary discrete Zak transform, from x as [..., MN] to X[k, l] as [..., M, N].

    X[k, l] = sum over q of x[k + q M] exp(-j 2 pi q l / N) / sqrt(N), with M = `delay_bins`.
    """
    values, delay_bins = np.atleast_1d(sequence), checks.whole("delay_bins", delay_bins, 1)
    periods, rest = divmod(values.shape[-1], delay_bins)
    if rest or not periods:
        raise ValueError(
            f"sequence must be whole periods of {delay_bins} items, not {values.shape[-1]} items"
        )
    grid = flat.zak(values, delay_bins).reshape(*values.shape[:-1], periods, delay_bins)
    return grid.swapaxes(-1, -2)


def inverse_zak(grid: ArrayLike) -> ComplexArray:
    """The inverse of `zak`, from X[k, l] as [..., M, N] to x as [..., MN]."""
    values = np.asarray(grid)
    if values.ndim < 2 or 0 in values.shape[-2:]:
        raise ValueError(
            f"grid must be X[k, l] as [M, N], not {list(values.shape)}; "
            "Waveform.as_grid makes that of flat symbols"
        )
    *frames, delay_bins, doppler_bins = values.shape
    symbols = values.swapaxes(-1, -2).reshape(*frames, delay_bins * doppler_bins)
    return flat.inverse_zak(symbols, delay_bins)
