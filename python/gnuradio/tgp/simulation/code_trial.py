"""The LDPC code alone in white noise, and the plain decoders that it is measured against."""

import numpy as np

from gnuradio.tgp.arrays import IntArray, RealArray
from gnuradio.tgp.coding.ldpc import ITERATIONS, LdpcCode, RateMatcher
from gnuradio.tgp.kernels import native


def noisy_words(
    code: LdpcCode, sent_bits: int, ebn0_db: float, words: int, seed: int = 0
) -> tuple[IntArray, RealArray]:
    """Random messages [word, bit], and their LLRs [word, buffer bit] after BPSK in white noise."""
    rng, matcher = np.random.default_rng(seed), RateMatcher(code, words, words * sent_bits, 1)
    messages = rng.integers(2, size=(words, code.message_bits), dtype=np.uint8)
    sent = matcher.select(code.encode(messages, matcher.length))
    # A true Gaussian LLR has a variance of twice its mean.
    mean = 4 * code.message_bits / sent_bits * 10 ** (ebn0_db / 10)
    noise = rng.standard_normal(len(sent), np.float32) * (2 * mean) ** 0.5
    return messages, matcher.recover(mean * (1 - 2 * sent.astype(np.float32)) + noise)


def decode_plainly(code: LdpcCode, llrs: RealArray, min_sum: bool = False) -> IntArray:
    """Messages [word, bit] by layered sum-product or scaled min-sum, in scalar floats."""
    return native.ldpc_decode_plainly(
        code.edges, code.lifting, code.message_bits, llrs, ITERATIONS, min_sum
    )
