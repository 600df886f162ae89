"""Bytes to the bits of one frame and back: the code, the interleaver and the scrambler."""

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import IntArray, RealArray
from gnuradio.tgp.coding.scrambling import golden_positions, scrambler_bits
from gnuradio.tgp.kernels import native

#: Information bits per coded bit. The header of air format 1 numbers them in this order.
CODE_RATES = {"none": 1.0, "1/2": 1 / 2, "3/4": 3 / 4}
_POLYNOMIALS = (109, 79)
_TAIL = 6
# Which of the rate-1/2 code's bits are sent.
_SENT = {"1/2": (1, 1), "3/4": (1, 1, 1, 0, 0, 1)}
_SCRAMBLER_KEY = b"gr-tgp"


class Coder:
    """Fills a frame of `bits` coded bits from up to `capacity` bytes."""

    def __init__(self, code: str, bits: int) -> None:
        self._is_coded = checks.one_of("code", code, CODE_RATES) != "none"
        self._steps = int(bits * CODE_RATES[code])
        self.capacity = (self._steps - _TAIL * self._is_coded) // 8
        pattern = _SENT.get(code, (1,))
        self._length = self._steps * (1 + self._is_coded)
        sent = np.flatnonzero(np.resize(pattern, self._length))
        positions = golden_positions(bits)[: len(sent)]
        self._scrambler = scrambler_bits(_SCRAMBLER_KEY, bits)
        self._sent, self._positions = sent, positions
        # Each coded bit's position in the frame, and its sign there; 0 if it is not sent.
        self._sources = np.zeros(self._length, np.intp)
        self._signs = np.zeros(self._length, np.float32)
        self._sources[sent], self._signs[sent] = positions, 1 - 2.0 * self._scrambler[positions]

    def encode(self, data: bytes) -> IntArray:
        """Zeros fill the frame after `data`."""
        bits = np.zeros(self._steps, np.uint8)
        bits[: 8 * len(data)] = np.unpackbits(np.frombuffer(data, np.uint8))
        coded = convolve(bits) if self._is_coded else bits
        scrambled = self._scrambler.copy()
        scrambled[self._positions] = self._scrambler[self._positions] ^ coded[self._sent]
        return scrambled

    def decode(self, soft: RealArray) -> bytes:
        """All `capacity` bytes, from values that are above 0 where a 1 was sent."""
        coded = soft.take(self._sources) * self._signs
        bits = native.viterbi(coded) if self._is_coded else coded > 0
        return np.packbits(bits[: 8 * self.capacity]).tobytes()


def convolve(bits: IntArray) -> IntArray:
    """The rate-1/2 code with K = 7 from state 0, as GNU Radio's `cc_encoder` gives it."""
    history = np.concatenate([np.zeros(_TAIL, np.uint8), bits])
    coded = np.zeros((len(_POLYNOMIALS), len(bits)), np.uint8)
    for output, polynomial in zip(coded, _POLYNOMIALS, strict=True):
        for age in range(_TAIL + 1):
            if polynomial >> age & 1:
                output ^= history[_TAIL - age : len(history) - age]
    return coded.T.ravel()
