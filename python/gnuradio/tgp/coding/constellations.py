"""Gray-mapped constellations of unit mean power."""

import functools

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}
_ONES = np.array([label.bit_count() for label in range(64)])


def gray_levels(bits: int) -> RealArray:
    """The levels ..., -3, -1, 1, 3, ... of one axis, indexed by their Gray code of `bits` bits."""
    order = np.arange(2**bits)
    return (2.0 * order - order[-1])[np.argsort(order ^ (order >> 1))]


class Modulation:
    """A label's high half is the Gray code of its level in I, and its low half that in Q."""

    def __init__(self, name: str) -> None:
        self.name = checks.one_of("modulation", name, BITS_PER_SYMBOL)
        self.bits = BITS_PER_SYMBOL[self.name]
        self._quadrature_bits = self.bits // 2
        self._levels = 2 ** (self.bits - self._quadrature_bits)
        axis = gray_levels(self.bits - self._quadrature_bits)
        self._gray = np.argsort(axis).astype(np.uint8)
        points = (axis[:, None] + 1j * axis).ravel() if self._quadrature_bits else axis + 0j
        self._scale = float(np.sqrt(np.mean(np.abs(points) ** 2)))
        #: The point of each label.
        self.points: ComplexArray = (points / self._scale).astype(np.complex64)

    def random(self, rng: np.random.Generator, count: int) -> ComplexArray:
        return self.points[rng.integers(len(self.points), size=count)]

    def bit_errors(self, sent: ComplexArray, estimates: ComplexArray) -> int:
        """Bits that differ between the points nearest to each."""
        return int(_ONES.take(self._axis_labels(sent) ^ self._axis_labels(estimates)).sum())

    def _axis_labels(self, symbols: ComplexArray) -> IntArray:
        axes = np.ascontiguousarray(symbols, np.complex64).view(np.float32)
        levels = (axes if self._quadrature_bits else axes[::2]) * (self._scale / 2)
        levels += self._levels / 2
        # fmin and fmax also turn NaN into a level.
        return self._gray.take(np.fmax(np.fmin(levels, self._levels - 1), 0).astype(np.intp))


@functools.cache
def modulation(name: str) -> Modulation:
    return Modulation(name)


def constellation(name: str = "qpsk") -> list[complex]:
    """The points of "bpsk", "qpsk", "16qam" or "64qam" by label, for Chunks to Symbols."""
    return [complex(point) for point in Modulation(name).points]
