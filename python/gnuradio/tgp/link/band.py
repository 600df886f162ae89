"""Cyclic band matrices: the effective channel H and the noise's colour G."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import cgbmv

from gnuradio.tgp.arrays import ComplexArray

# 1 GB of factor.
_MAX_FACTOR_ENTRIES = 1 << 26


@dataclass(frozen=True, eq=False)
class Band:
    """values[n, d] adds to row (n + first + d) modulo the size, column n; in the lattice's time."""

    values: ComplexArray
    first: int

    def __matmul__(self, vector: ComplexArray) -> ComplexArray:
        size, width = self.values.shape
        # `values` is BLAS's band storage of a matrix with extra rows, which then wrap round.
        padded = np.concatenate([vector, np.zeros(width, np.complex64)])
        unrolled = cgbmv(size + width, size, width - 1, 0, 1, self.values.T, padded)
        for start in range(size, size + width, size):
            extra = unrolled[start : start + size]
            unrolled[: len(extra)] += extra
        top = -self.first % size
        return np.concatenate([unrolled[top:size], unrolled[:top]])

    def dense(self) -> ComplexArray:
        size, width = self.values.shape
        matrix, n = np.zeros((size, size), complex), np.arange(size)
        for d in range(width):
            matrix[(n + self.first + d) % size, n] += self.values[:, d]
        return matrix

    def folded(self) -> "Band":
        """The same matrix, in no more diagonals than it has rows."""
        size, width = self.values.shape
        if width <= size:
            return self
        padded = np.pad(self.values, ((0, 0), (0, -width % size)))
        return Band(padded.reshape(size, -1, size).sum(axis=1), self.first)


def check_band_size(size: int, diagonals: int) -> None:
    """Refuse a band whose factor would not fit in memory."""
    if size * min(2 * diagonals, size) > _MAX_FACTOR_ENTRIES:
        raise ValueError(
            f"the pulse and the paths' delays spread a symbol over {diagonals} lattice points; on "
            f"a lattice of {size} the equaliser takes up to {_MAX_FACTOR_ENTRIES // (2 * size)}"
        )
