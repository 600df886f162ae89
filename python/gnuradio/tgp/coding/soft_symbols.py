"""Soft decisions on symbols: a Gaussian message times a constellation, and its extrinsic part."""

import functools
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.coding.qam import Qam

_LEAST_VARIANCE = 1e-5
# `Qam` has BPSK on the diagonal, and `Modulation` on the real axis.
_TO_DIAGONAL = np.complex64(np.exp(0.25j * np.pi))
_qam = functools.cache(Qam)


class SoftSymbols(NamedTuple):
    """Symbols of power 1, and one variance for the errors of all."""

    means: ComplexArray
    variance: float


def posterior(constellation: Modulation, estimates: SoftSymbols) -> SoftSymbols:
    """Given unbiased `estimates` of symbols that are drawn evenly from `constellation`."""
    turn = _TO_DIAGONAL if constellation.bits == 1 else np.complex64(1)
    qam = _qam(constellation.bits)
    means, variances = qam.soft_symbols(None, turn * estimates.means, estimates.variance)
    return SoftSymbols(means * turn.conjugate(), float(variances.mean()))


def extrinsic(belief: SoftSymbols, estimates: SoftSymbols) -> SoftSymbols:
    """The posterior `belief` divided by the `estimates` that it came from, both as Gaussians.

    Its error is independent of theirs, so it can go back to the equaliser as a prior.
    """
    known = max(belief.variance, _LEAST_VARIANCE * min(estimates.variance, 1))
    precision = 1 / known - 1 / estimates.variance
    if not precision > 1:
        return SoftSymbols(np.zeros_like(belief.means), 1.0)
    means = belief.means * np.float32(1 / (known * precision))
    means -= estimates.means * np.float32(1 / (estimates.variance * precision))
    return SoftSymbols(means, 1 / precision)
