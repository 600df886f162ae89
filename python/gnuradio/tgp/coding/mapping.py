"""Bits to a constellation's points, and estimates of points to soft bits."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.coding.constellations import modulation


class Mapper:
    def __init__(self, name: str) -> None:
        self._points, self.bits = modulation(name).points, modulation(name).bits
        self._axis_bits = max(self.bits // 2, 1)
        self._unit = float(np.abs(self._points.real).min())  # half the gap between two levels
        self._weights = (1 << np.arange(self.bits)[::-1]).astype(np.uint8)

    def symbols(self, bits: IntArray) -> ComplexArray:
        return self._points[bits.reshape(-1, self.bits) @ self._weights]

    def soft_bits(self, symbols: ComplexArray) -> tuple[RealArray, float]:
        """Each bit's distance from its nearest boundary, above 0 for a 1; and the RMS EVM.

        Folding an axis about a boundary leaves the next bit's, as the labels are a Gray code.
        """
        axes = symbols.view(np.float32)
        folded = axes if self.bits > 1 else axes[::2]
        soft = np.empty((len(folded), self._axis_bits), np.float32)
        for bit in range(self._axis_bits):
            soft[:, bit] = folded
            folded = self._unit * (1 << (self._axis_bits - bit - 1)) - np.abs(folded)
        error = float(folded @ folded) + (0 if self.bits > 1 else float(axes[1::2] @ axes[1::2]))
        return soft.ravel(), math.sqrt(error / len(symbols))
