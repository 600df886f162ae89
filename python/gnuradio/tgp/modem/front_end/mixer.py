"""A complex oscillator whose every sample depends only on its index."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray

_BLOCK = 256


def oscillator(frequency: float, start: int, count: int) -> ComplexArray:
    """exp(j 2 pi `frequency` n) for `count` n from `start`, as a product of two short tables."""
    fine = np.exp(2j * np.pi * frequency * np.arange(_BLOCK))
    blocks = np.arange(start - start % _BLOCK, start + count, _BLOCK)
    coarse = np.exp(2j * np.pi * (frequency * blocks % 1))
    table: ComplexArray = coarse.astype(np.complex64)[:, None] * fine.astype(np.complex64)
    return table.ravel()[start % _BLOCK :][:count]
