"""The LDPC decoder at 8,448 bits and rate 2/3, beside plain layered decoders in floats.

All get the same words, at an SNR where all decode them, and stop when the core checks hold.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from gnuradio.tgp.arrays import IntArray
from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second
from gnuradio.tgp.coding.ldpc import LdpcCode
from gnuradio.tgp.simulation.code_trial import decode_plainly, noisy_words

_EBN0_DB = 3.0
_WORDS = 16
_GOAL = 8


def measure(scale: float) -> Iterator[Result]:
    code = LdpcCode(8448, 1)
    messages, llrs = noisy_words(code, code.message_bits * 3 // 2, _EBN0_DB, _WORDS)

    def megabits(decode: Callable[[], IntArray]) -> float:
        delivered = int(np.all(decode() == messages, axis=1).sum()) * code.message_bits
        return calls_per_cpu_second(decode, scale) * delivered / 1e6

    for rule, min_sum in ("sum-product", False), ("min-sum", True):
        yield Result(
            "LDPC decoder, 8,448 bits, rate 2/3",
            "Mbit per CPU second",
            megabits(lambda: code.decode(llrs).messages),
            f"layered {rule} in floats",
            megabits(functools.partial(decode_plainly, code, llrs, min_sum)),
            _GOAL,
        )
