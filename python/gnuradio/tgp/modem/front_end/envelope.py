"""A carrier's complex envelope, from one noisy measurement per cell, by smoothing splines."""

import functools
import itertools

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy, vertex
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.front_end.spans import hann, powers_of, running_sums_of_3, runs_of

# The splines' penalties. Above the last, double precision no longer solves for them.
_PENALTIES = np.logspace(-2, 10, 16)
# An envelope that varies by less than this has a phase that a parabola can be fitted to.
_STEADY_ENVELOPE = 0.25
# A carrier was switched where its power changes by this factor, and is at least this share of the
# other power while it is on. Weaker ones do little harm, and chance would often look like them.
_SWITCH_RATIO, _SWITCH_SHARE = 15, 0.5
# A line stands clear of another if, from the first to the second of these distances in bins, there
# is at most this share of the power further out, and that is at least this share of all.
_LINE_BINS, _VALLEY_SHARE, _OTHER_SHARE = (2, 3.5), 0.03, 0.003
_PADDING, _CELLS_FOR_LINES = 8, 16
_FEWEST_CELLS = 6


def fit_envelope(
    values: ComplexArray, variances: RealArray, weights: RealArray, is_new: bool
) -> ComplexArray:
    """[cell, term]: the envelope's mean, and its first and second derivatives per cell.

    `variances` is the other power in each cell. If the carrier `is_new`, a second line close to it
    is left out, so that it can be found and followed by itself.
    """
    terms = np.zeros((len(values), 3), complex)
    terms[:, 0] = values  # which stays in a cell that holds a switch
    edges = [-1, *_switches(values, variances), len(values)]
    for before, stop in itertools.pairwise(edges):
        part = slice(before + 1, stop)
        if stop - before > _FEWEST_CELLS:
            scaled = weights[part] * ((stop - before) / weights[part].sum())
            means = _smoothed(values[part], scaled)
            if is_new and len(edges) == 2:
                means = _line_alone(means)
            steps = means[1:] - means[:-1]
            terms[part, 0] = means
            terms[part, 1][1:-1] = (steps[1:] + steps[:-1]) / 2
            terms[part, 1][[0, -1]] = steps[[0, -1]]
            terms[part, 2][1:-1] = steps[1:] - steps[:-1]
    return terms


def _switches(values: ComplexArray, variances: RealArray) -> list[int]:
    """The cells in which the carrier is switched on or off."""
    powers = powers_of(running_sums_of_3(values) / 3)
    early, late = powers[:-4], powers[4:]
    floors = _SWITCH_SHARE / 3 * running_sums_of_3(variances)
    is_switch = (late > _SWITCH_RATIO * early) & (late > floors[4:])
    is_switch |= (early > _SWITCH_RATIO * late) & (early > floors[:-4])
    if not is_switch.any():
        return []
    # Coming out of a deep fade, the power also rises fast, but the steps stay even.
    jumps = powers_of(values[3:-1] - values[1:-3])
    is_switch &= jumps > np.maximum(early, late) / 2
    steps = np.abs(np.diff(values))
    sizes = steps[1:-2] + steps[2:-1] - np.maximum(steps[:-3], steps[3:])
    found = [start + int(sizes[start:stop].argmax()) for start, stop in runs_of(is_switch)]
    return [2 + at for at in found if sizes[at] ** 2 > jumps[at] / 3 and _lasts(values, 2 + at)]


def _lasts(values: ComplexArray, switch: int) -> bool:
    """Two carriers that beat against each other also fall fast, but they rise again at once."""
    sides = values[max(switch - _FEWEST_CELLS, 0) : switch], values[switch + 1 :][:_FEWEST_CELLS]
    low, high = sorted(energy(side) / len(side) for side in sides)
    return high > _SWITCH_RATIO / 2 * low


def _smoothed(values: ComplexArray, weights: RealArray) -> ComplexArray:
    rough = native.smooth(values, weights, 3, _PENALTIES)
    envelope = np.abs(rough)
    if not len(rough) * (envelope @ envelope) < (1 + _STEADY_ENVELOPE**2) * envelope.sum() ** 2:
        return rough
    # Without its frequency error and its drift, a steady carrier allows a far stiffer spline.
    basis, projection = _parabolas(len(values))
    phases = np.angle(rough[1:] * rough[:-1].conj()).cumsum()
    turns = np.exp(1j * (projection[:, 1:] @ phases @ basis))
    return turns * native.smooth(values * turns.conj(), weights, 2, _PENALTIES)


@functools.lru_cache(maxsize=32)
def _parabolas(count: int) -> tuple[RealArray, RealArray]:
    """Both [term, cell]: the powers of time, and what gives their least-squares coefficients."""
    basis = np.linspace(-1, 1, count) ** np.arange(3)[:, None]
    return basis, np.linalg.solve(basis @ basis.T, basis)


def _line_alone(flexible: ComplexArray) -> ComplexArray:
    """The envelope's middle line, if it stands clear of another. Otherwise the whole envelope."""
    count = len(flexible)
    if count < _CELLS_FOR_LINES:
        return flexible
    window, size = hann(count), scipy.fft.next_fast_len(_PADDING * count)
    powers = powers_of(scipy.fft.fft(flexible * window, size))
    peak = int(powers.argmax())
    powers = np.roll(powers, -peak)
    lobe, valley = (round(bins * size / count) for bins in _LINE_BINS)
    in_valley = powers[lobe:valley].sum() + powers[-valley:-lobe].sum()
    beyond = powers[valley:-valley].sum()
    if beyond < _OTHER_SHARE * powers.sum() or in_valley > _VALLEY_SHARE * beyond:
        return flexible
    line = np.exp(2j * np.pi * (peak + vertex(*powers[[-1, 0, 1]])) / size * np.arange(count))
    return np.vdot(line, flexible * window) / window.sum() * line
