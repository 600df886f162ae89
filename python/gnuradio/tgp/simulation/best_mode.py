"""The fixed mode with the highest goodput: screened on one set of draws, measured on another.

Measuring on the draws that chose the mode would flatter a link that has many modes.
"""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from gnuradio.tgp import checks

Mode = TypeVar("Mode", bound=Hashable)

MAX_DRAWS = 1_000_000
# Screening starts with this many draws, and doubles them. Fewer would drop good modes by chance.
_FIRST_DRAWS = 8
# A mode is dropped when it is this many standard errors below the leader, or has delivered
# nothing where another has.
_STANDARD_ERRORS = 2.0
# Each round after the first also keeps only the better half, but at least this many.
_FINALISTS = 3


class Delivery(NamedTuple):
    """The outcome of one channel draw."""

    bits: float
    air_time: float  #: seconds


@dataclass(frozen=True)
class BestMode(Generic[Mode]):
    """Rates are in bit/s. The standard error is None if there was one draw."""

    mode: Mode
    peak_rate: float
    goodput: float
    standard_error: float | None


def measuring_seeds(draws: int, seed: int) -> range:
    """The draws of the measurement. Every link that is given the same `seed` meets the same."""
    first = 2 * MAX_DRAWS * checks.whole("seed", seed, 0)
    return range(first, first + checks.whole("draws", draws, 1, MAX_DRAWS))


def screening_seeds(draws: int, seed: int) -> range:
    """The draws on which a link may choose its settings. None of them is ever measured."""
    measured = measuring_seeds(draws, seed)
    return range(measured.start + MAX_DRAWS, measured.stop + MAX_DRAWS)


def best_mode(
    peak_rates: Mapping[Mode, float],
    run: Callable[[Mode, int], Delivery],
    draws: int,
    seed: int = 0,
) -> BestMode[Mode]:
    """`run(mode, seed)` sends over one independent draw of the channel and the noise.

    `peak_rates` holds each mode's goodput when nothing is lost, in bit/s.
    """
    mode = _screen(peak_rates, run, screening_seeds(draws, seed))
    deliveries = [run(mode, each) for each in measuring_seeds(draws, seed)]
    return BestMode(mode, peak_rates[mode], _goodput(deliveries), _standard_error(deliveries))


def _screen(
    peak_rates: Mapping[Mode, float], run: Callable[[Mode, int], Delivery], seeds: Sequence[int]
) -> Mode:
    """Successive halving, with all modes on the same draws."""
    results: dict[Mode, list[Delivery]] = {mode: [] for mode in peak_rates}
    modes, count = list(peak_rates), min(_FIRST_DRAWS, len(seeds))
    while len(modes) > 1:
        goodputs: dict[Mode, float] = {}
        for mode in sorted(modes, key=peak_rates.__getitem__, reverse=True):
            # A lucky leader must not hide a slower mode, so it is held to its lower bound.
            lows = (_bounds(rate, peak_rates[each], count)[0] for each, rate in goodputs.items())
            if peak_rates[mode] < max(lows, default=0):
                break
            results[mode] += [run(mode, each) for each in seeds[len(results[mode]) : count]]
            goodputs[mode] = _goodput(results[mode])
        # Among equals the slowest comes first: if nothing arrives, it has the best chance.
        modes = sorted(goodputs, key=lambda mode: (-goodputs[mode], peak_rates[mode]))
        if count == len(seeds):
            break
        leader = goodputs[modes[0]]
        floor = (leader + _bounds(leader, peak_rates[modes[0]], count)[0]) / 2
        modes = [m for m in modes if _bounds(goodputs[m], peak_rates[m], count)[1] >= floor]
        if leader:
            modes = [mode for mode in modes if goodputs[mode]]
        if count > _FIRST_DRAWS:
            modes = modes[: max(len(modes) // 2, _FINALISTS)]
        count = min(2 * count, len(seeds))
    return modes[0]


def _bounds(goodput: float, peak_rate: float, draws: int) -> tuple[float, float]:
    """Wilson's interval, as if each draw delivered all or nothing, which is the widest case."""
    fraction, pull = min(goodput / peak_rate, 1.0), _STANDARD_ERRORS**2 / draws
    half_width = math.sqrt(pull * fraction * (1 - fraction) + pull**2 / 4)
    low, high = ((fraction + pull / 2 + sign * half_width) / (1 + pull) for sign in (-1, 1))
    return peak_rate * low, max(peak_rate * high, goodput)


def _goodput(deliveries: Sequence[Delivery]) -> float:
    return sum(each.bits for each in deliveries) / sum(each.air_time for each in deliveries)


def _standard_error(deliveries: Sequence[Delivery]) -> float | None:
    """Of a ratio of sums, by the delta method. Draws are independent; frames in one are not."""
    if len(deliveries) < 2:
        return None
    bits, times = np.array(deliveries, float).T
    residuals = bits - _goodput(deliveries) * times
    return float(residuals.std(ddof=1) / math.sqrt(len(bits)) / times.mean())
