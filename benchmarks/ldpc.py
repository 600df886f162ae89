"""The Eb/N0 at which the LDPC decoder loses one word in ten, beside exact sum-product in floats.

Both get the same words and noise. It prints a table, in about three minutes.
"""

import functools

import numpy as np

from gnuradio.tgp.coding.ldpc import LdpcCode
from gnuradio.tgp.simulation.code_trial import decode_plainly, noisy_words

WORD_ERROR_RATE = 0.1
# Message bits, base graph, rate and words. Longer words have steeper curves, and need fewer.
CASES = [
    (8448, 1, 0.93, 200),
    (8448, 1, 2 / 3, 200),
    (8448, 1, 1 / 3, 100),
    (3840, 2, 1 / 5, 200),
    (3840, 2, 1 / 12, 200),
    (1024, 2, 1 / 2, 1000),
    (192, 2, 1 / 12, 3000),
    (40, 2, 1 / 5, 10000),
]


def threshold_db(decode, code, rate, words, start_db, step_db):
    """Steps until the error rate is crossed, then interpolates its logarithm."""

    @functools.cache
    def excess(steps):
        sent_bits = round(code.message_bits / rate)
        messages, llrs = noisy_words(code, sent_bits, start_db + steps * step_db, words)
        errors = (decode(llrs) != messages).any(axis=1).sum()
        return np.log(max(errors, 0.5) / words / WORD_ERROR_RATE)

    steps = 0
    while excess(steps) < 0:
        steps -= 1
    while excess(steps + 1) >= 0:
        steps += 1
    return start_db + step_db * (steps + excess(steps) / (excess(steps) - excess(steps + 1)))


def main():
    print("| Message bits | Rate | Ours, dB | Sum-product, dB | Loss, dB |")
    print("| --- " * 5 + "|")
    for bits, graph, rate, words in CASES:
        code = LdpcCode(bits, graph)
        case = code, rate, words
        ours = threshold_db(lambda llrs, code=code: code.decode(llrs).messages, *case, 1, 0.05)
        exact = threshold_db(functools.partial(decode_plainly, code), *case, ours - 0.08, 0.08)
        print(f"| {bits:,} | {rate:.2f} | {ours:.2f} | {exact:.2f} | {ours - exact:.2f} |")


if __name__ == "__main__":
    main()
