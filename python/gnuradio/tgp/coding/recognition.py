"""The constellation of equalised symbols and their error, by maximum likelihood on a histogram."""

import functools
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.coding.constellations import BITS_PER_SYMBOL, Modulation, gray_levels, modulation
from gnuradio.tgp.coding.soft_symbols import SoftSymbols, extrinsic, posterior

# The histogram of each axis, for symbols that are scaled to a power of 1.
_BINS, _LIMIT = 256, 2.56
_VARIANCES = np.geomspace(1e-3, 10, 61)
# This share of the symbols may lie anywhere, so that a few wild ones decide nothing.
_OUTLIERS = 1e-3
# The log-likelihood ratio that a constellation needs over every other explanation.
_SURE = 8
# Symbols whose power is not within this factor of 1 are on another scale.
_POWER_TOLERANCE = 1.5
# With feedback, wrong decisions confirm themselves and the estimates look better than they are.
# Their variance then counts as at least this share of the equaliser's figure.
_FEEDBACK_SHARE = 0.8
# Above this variance, decisions are scaled by their correlation with the estimates.
_CALIBRATED_FROM = 0.05


class Recognition(NamedTuple):
    modulation: Modulation
    variance: float  # of the estimates' error; one below -30 dB reads as -30 dB


def recognise(estimates: ComplexArray, known: Modulation | None = None) -> Recognition | None:
    """From unbiased estimates, of a `known` constellation or of any.

    None if they may be Gaussian, or of a denser constellation, or of another.
    """
    if (counts := _histogram(estimates)) is None:
        return None
    if known is not None:
        return Recognition(known, float(_VARIANCES[(_table(known.name) @ counts).argmax()]))
    likelihoods = {name: _table(name) @ counts for name in (*BITS_PER_SYMBOL, "dense")}
    second, best = sorted(likelihoods, key=lambda name: likelihoods[name].max())[-2:]
    variance = float(_VARIANCES[likelihoods[best].argmax()])
    power = energy(estimates) / len(estimates) / (1 + variance)
    is_sure = likelihoods[best].max() > likelihoods[second].max() + _SURE
    if best == "dense" or not is_sure or not 1 / _POWER_TOLERANCE < power < _POWER_TOLERANCE:
        return None
    return Recognition(modulation(best), variance)


def soft_decisions(
    estimates: SoftSymbols, known: Modulation | None, had_feedback: bool
) -> tuple[Modulation | None, SoftSymbols | None]:
    """The constellation and the extrinsic decisions, for estimates whose variance is uncertain."""
    if (found := recognise(estimates.means, known)) is None:
        return known, None
    means, count = estimates.means, len(estimates.means)
    scale = np.float32(np.sqrt((1 + found.variance) * count / energy(means)))
    variance = max(found.variance, _FEEDBACK_SHARE * estimates.variance * had_feedback)
    given = SoftSymbols(scale * means, variance)
    belief = extrinsic(posterior(found.modulation, given), given)
    if _CALIBRATED_FROM < belief.variance < 1:
        # They are independent of the estimates' error, so this is their correlation with the truth.
        power = energy(belief.means) / count
        gain = np.vdot(belief.means, given.means).real / count / power
        variance = max(1 - float(gain) ** 2 * power, belief.variance / 2)
        belief = SoftSymbols(np.float32(gain) * belief.means, variance)
    return found.modulation, belief


def _histogram(estimates: ComplexArray) -> RealArray | None:
    """The counts of I, and then of Q."""
    power = energy(estimates) / len(estimates)
    if not 0 < power < np.inf:
        return None
    axes = np.ascontiguousarray(estimates, np.complex64).view(np.float32).reshape(-1, 2)
    places = np.clip(axes * (_BINS / 2 / _LIMIT / power**0.5) + _BINS / 2, 0, _BINS - 1)
    bins = places.astype(np.intp) + np.array([0, _BINS])
    return np.bincount(bins.ravel(), minlength=2 * _BINS).astype(float)


@functools.cache
def _table(name: str) -> RealArray:
    """[variance, bin]: log probabilities. "dense" is a full square, which with enough error is
    Gaussian."""
    if name == "dense":
        levels = gray_levels(5) / np.sqrt(2 * np.mean(gray_levels(5) ** 2))
        axes = levels, levels
    else:
        axes = np.unique(modulation(name).points.real), np.unique(modulation(name).points.imag)
    centres = (np.arange(_BINS) + 0.5) * (2 * _LIMIT / _BINS) - _LIMIT
    variances, halves = _VARIANCES[:, None, None], []
    for levels in axes:
        distances = centres[:, None] * np.sqrt(1 + variances) - levels
        densities = np.exp(-(distances**2) / variances).sum(axis=2)
        halves.append(densities / densities.sum(axis=1, keepdims=True))
    return np.log(np.hstack(halves) + _OUTLIERS / _BINS)
