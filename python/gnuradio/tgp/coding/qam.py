"""BPSK to 256-QAM as 3GPP TS 38.211, 5.1 labels them, with exact soft bits and soft symbols.

LLRs are log P(0) / P(1), one per bit, in the order of the bits. A variance is that of the complex
error of an unbiased estimate: one value, or one per symbol. A NaN LLR, an estimate that is not
finite, and a variance that is NaN or negative all count as no knowledge.
"""

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.coding.constellations import gray_levels
from gnuradio.tgp.kernels import native

#: By bits per symbol, as arguments and records spell them.
MODULATION_NAMES = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}


def modulation_label(name: str) -> str:
    """For people: "16qam" is "16-QAM"."""
    return name.upper().replace("QAM", "-QAM")


def checked_bits_per_symbol(value: object) -> int:
    if isinstance(value, bool) or value not in tuple(MODULATION_NAMES):
        raise ValueError(f"bits_per_symbol must be 1, 2, 4, 6 or 8, not {value!r}")
    return int(value)  # type: ignore[call-overload]


class Qam:
    """Points of unit mean power. Even bits label I and odd bits Q; BPSK lies on the diagonal.

    shaping: an axis's level a becomes a (1 + shaping (a / the largest)^2). Above 0 the points are
        closer to Gaussian, which at a medium code rate needs up to 0.8 dB less SNR.
    """

    def __init__(self, bits_per_symbol: int, shaping: float = 0.0) -> None:
        self.bits_per_symbol = checked_bits_per_symbol(bits_per_symbol)
        # The standard's labels are the complement of the usual Gray code.
        levels = gray_levels(max(self.bits_per_symbol // 2, 1))[::-1]
        levels = levels * (1 + shaping * (levels / levels.max()) ** 2)
        #: An axis's level for each label.
        self.levels: RealArray = (levels / np.sqrt(2 * np.mean(levels**2))).astype(np.float32)

    def map(self, bits: IntArray) -> ComplexArray:
        return native.qam_map(self.levels, self.bits_per_symbol, bits)

    def demap(
        self, estimates: ComplexArray, variance: ArrayLike, prior: RealArray | None = None
    ) -> RealArray:
        """Log-MAP LLRs, limited to +-40. With `prior` LLRs they are extrinsic: each bit's uses
        the priors of the symbol's other bits, and not its own."""
        return native.qam_demap(self.levels, self.bits_per_symbol, estimates, variance, prior)

    def soft_symbols(
        self,
        llrs: RealArray | None,
        estimates: ComplexArray | None = None,
        variance: ArrayLike | None = None,
    ) -> tuple[ComplexArray, RealArray]:
        """Each symbol's mean and variance, given its bits' LLRs, its estimate, or both."""
        return native.qam_moments(self.levels, self.bits_per_symbol, estimates, variance, llrs)
