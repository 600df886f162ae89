"""What a preamble alone says about the channel, when it is so bad that no header can be read."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.modem.format2.preamble import Preamble

# Keeps the division by the sequence's spectrum finite, as a share of its mean power.
_REGULARISATION = 0.05
# Symbols that the taper adds to a path's width.
_PATH_WIDTH = 4
# Below this share of the power that repeats, noise would pass for echoes.
_LEAST_REPEATING = 0.25
# A path must stand this far above the rest, or noise would pass for Doppler.
_CLEAR_PATH = 5
# The mean match of the repeats, over what noise gives, that noise reaches once in 1e11 tries.
_CERTAIN_MATCH = 3.6


class PreambleSpreads(NamedTuple):
    outside: float  # the share of the echoes that no window of the plan's delays holds
    steadiness: float  # the strongest path's correlation from one repeat to the next, 0 to 1


def preamble_spreads(preamble: Preamble, symbols: ComplexArray, spread: float) -> PreambleSpreads:
    """`symbols` are the preamble as received, without the carrier offset. `spread`: the plan's."""
    period, replica = preamble.period, scipy.fft.fft(preamble.sequence)
    repeats = symbols.reshape(-1, period) * preamble.signs[:, None]
    taper = np.cos(np.pi * scipy.fft.fftfreq(period))
    inverse = taper * replica.conj() / (np.abs(replica) ** 2 + _REGULARISATION * period)
    responses = scipy.fft.ifft(scipy.fft.fft(repeats) * inverse)
    # The product of neighbouring repeats leaves the noise out.
    turns = (responses[1:] * responses[:-1].conj()).mean(axis=0)
    powers = np.mean(np.abs(responses) ** 2, axis=0)
    strongest, floor = powers.argmax(), float(np.median(powers))
    steadiness = 1.0
    if powers[strongest] > _CLEAR_PATH * floor:
        steadiness = min(abs(turns[strongest]) / (powers[strongest] - floor), 1.0)

    repeating = abs(np.vdot(repeats[:-1], repeats[1:])) / max(energy(repeats), 1e-300)
    if repeating < _LEAST_REPEATING:
        return PreambleSpreads(0.0, float(steadiness))
    profile = (turns * np.exp(-1j * np.angle(turns.sum()))).real
    width = math.ceil(spread) + _PATH_WIDTH
    held = np.convolve(np.tile(profile, 2), np.ones(width), "valid").max()
    return PreambleSpreads(float(1 - held / profile.sum()), float(steadiness))


def find_unsteady(preamble: Preamble, symbols: ComplexArray, harmonics: int) -> ComplexArray | None:
    """A preamble in `symbols`, without its carrier offset, however fast the channel changes.

    Each repeat is matched alone, at every offset. That is too slow for a running receiver.
    """
    period, length = preamble.period, len(preamble.symbols)
    if len(symbols) < length:
        return None
    import scipy.signal  # it would add a third to the start of every flowgraph

    energies = np.concatenate([[0], np.cumsum(np.abs(symbols) ** 2, dtype=float)])
    energies = energies[length:] - energies[:-length]
    best, found = _CERTAIN_MATCH, None
    for half_cycles in range(-2 * harmonics, 2 * harmonics + 1):
        turns = np.exp(1j * np.pi * half_cycles / period * np.arange(length)).astype(np.complex64)
        matched = (preamble.sequence * turns[:period])[::-1].conj()
        powers = np.abs(scipy.signal.oaconvolve(symbols, matched, "valid")) ** 2
        # Without the strongest repeat, so that one impulse or a burst's edge is no match.
        repeats = [powers[at : at + len(energies)] for at in range(0, length, period)]
        scores = (sum(repeats) - np.maximum.reduce(repeats)) / (
            energies + 1e-3 * energies.max() + 1e-300
        )
        if (score := scores.max()) > best:
            best, found = score, symbols[scores.argmax() :][:length] * turns.conj()
    return found
