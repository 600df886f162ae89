"""The known symbols that begin a train: one short sequence, repeated with changing signs."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.scrambling import scrambler_bits

#: Each is a prime plus 1, so that the changes of sign can be a Legendre sequence.
REPEATS = (12, 20, 24, 32, 44, 48, 60, 68, 80, 104)
_KEY = b"gr-tgp 2 preamble"


class Preamble:
    """`repeats` copies of `sequence`, each `period` symbols long and times one of `signs`.

    A repeated sequence stays one through any echoes and carrier offset. `sign_changes` is the
    product of each sign and the next: it nearly sums to zero, so a carrier does not resemble it.
    """

    def __init__(self, period: int, repeats: int) -> None:
        self.period, self.repeats = period, repeats
        prime = repeats - 1
        squares = np.arange(1, prime) ** 2 % prime
        is_square = np.isin((np.arange(prime) + prime // 4) % prime, squares)
        self.sign_changes: RealArray = np.where(is_square, 1, -1).astype(np.float32)
        self.signs: RealArray = np.cumprod(np.append(np.float32(1), self.sign_changes))
        self.sequence: ComplexArray = Qam(2).map(scrambler_bits(_KEY, 2 * period))
        self.symbols: ComplexArray = np.outer(self.signs, self.sequence).ravel()
