"""The scrambler and the interleaver that both air formats use."""

import hashlib
import math

import numpy as np

from gnuradio.tgp.arrays import IntArray

_GOLDEN_FRACTION = (3 - math.sqrt(5)) / 2


def scrambler_bits(key: bytes, count: int) -> IntArray:
    """The first `count` bits of SHAKE128(`key`), most significant first in each byte."""
    stream = np.frombuffer(hashlib.shake_128(key).digest(-(-count // 8)), np.uint8)
    return np.unpackbits(stream)[:count]


def golden_stride(count: int) -> int:
    """A stride near the golden ratio: it visits all `count` items, and spreads neighbours."""
    stride = round(_GOLDEN_FRACTION * count)
    while math.gcd(stride, count) != 1:
        stride += 1
    return stride


def golden_positions(count: int) -> IntArray:
    """Where each of `count` items goes."""
    return np.arange(count) * golden_stride(count) % count
