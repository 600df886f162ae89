"""Gray-mapped constellations of unit mean power."""

import functools

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native

BITS_PER_SYMBOL = {"bpsk": 1, "qpsk": 2, "16qam": 4, "64qam": 6}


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
        points = (axis[:, None] + 1j * axis).ravel() if self._quadrature_bits else axis + 0j
        self._scale = float(np.sqrt(np.mean(np.abs(points) ** 2)))
        #: The point of each label.
        self.points: ComplexArray = (points / self._scale).astype(np.complex64)

    def random(self, rng: np.random.Generator, count: int) -> ComplexArray:
        return self.points[rng.integers(len(self.points), size=count)]

    def errors(self, sent: ComplexArray, estimates: ComplexArray) -> tuple[int, float, float]:
        """The bits that differ between the nearest points; the error's energy, and that sent."""
        has_quadrature = self._quadrature_bits > 0
        return native.symbol_errors(sent, estimates, self._levels, self._scale, has_quadrature)


@functools.cache
def modulation(name: str) -> Modulation:
    return Modulation(name)


def constellation(name: str = "qpsk") -> list[complex]:
    """The points of "bpsk", "qpsk", "16qam" or "64qam" by label, for Chunks to Symbols."""
    return [complex(point) for point in Modulation(name).points]
