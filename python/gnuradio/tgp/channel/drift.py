"""Doppler that changes at a steady rate, as on a satellite's pass or a train's approach."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, as_list
from gnuradio.tgp.channel.impairments import rotated
from gnuradio.tgp.channel.paths import Paths


class Drift(NamedTuple):
    """The factor exp(j 2 pi (turns + shift t + rate t^2 / 2)), with t in s."""

    rate: float = 0.0  # Hz/s
    shift: float = 0.0  # Hz
    turns: float = 0.0

    def advanced(self, seconds: float) -> "Drift":
        """The same, for a clock that starts `seconds` later."""
        turns = self.turns + seconds * (self.shift + self.rate * seconds / 2)
        return Drift(self.rate, self.shift + self.rate * seconds, turns % 1)

    def apply(self, samples: ComplexArray, first: int, sample_rate: float) -> ComplexArray:
        """`samples` begin at sample `first`. Each phase comes from its own index alone."""
        if not any(self):
            return samples
        times = np.arange(first, first + len(samples)) / sample_rate
        return rotated(samples, self.turns + times * (self.shift + self.rate / 2 * times))

    def added_to(self, paths: Paths) -> Paths:
        """The paths that do what `paths` and then this factor do."""
        if not any(self):
            return paths
        delays = paths.delays
        turns = self.turns + delays * (self.shift + self.rate / 2 * delays)
        dopplers = paths.dopplers + self.shift + self.rate * delays
        rates = paths.rates() + self.rate
        gains = paths.gains * np.exp(2j * np.pi * turns)
        return Paths(gains, delays, dopplers, rates if rates.any() else None)


def steady_groups(paths: Paths) -> list[tuple[Paths, Drift]]:
    """`paths` as a sum: for each of their rates, paths that do not drift and then a `Drift`."""
    if paths.doppler_rates is None:
        return [(paths, Drift())]
    groups = []
    for rate in as_list(np.unique(paths.doppler_rates)):
        chosen = paths.doppler_rates == rate
        group = Paths(paths.gains[chosen], paths.delays[chosen], paths.dopplers[chosen])
        steady = replace(Drift(-rate).added_to(group), doppler_rates=None)
        groups.append((steady, Drift(rate)))
    return groups
