"""The paper's pulses, as functions on the delay-Doppler plane."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.theory.grid import Complexes, Grid, Reals
from gnuradio.tgp.waveform.pulses import root_raised_cosine

#: `pulse(delay, doppler, grid)`: values, to any scale, at broadcast delays (s) and Dopplers (Hz).
Pulse = Callable[[Reals, Reals, Grid], Complexes]

# Far beyond any use, and short of where the closed forms overflow.
_KNOB_LIMIT = 1e6


@dataclass(frozen=True)
class TGP:
    """The Tunable Gaussian Pulse: aspect ratio, chirp rate and phase coupling, all unitless."""

    gamma: float = 1.0
    alpha: float = 0.0
    beta: float = 0.0

    def __post_init__(self) -> None:
        checks.within("gamma", checks.positive("gamma", self.gamma), 1 / _KNOB_LIMIT, _KNOB_LIMIT)
        checks.within("alpha", self.alpha, -_KNOB_LIMIT, _KNOB_LIMIT)
        checks.within("beta", self.beta, -_KNOB_LIMIT, _KNOB_LIMIT)

    def __call__(self, delay: Reals, doppler: Reals, grid: Grid) -> Complexes:
        along_delay = np.exp(
            np.pi * (1j * self.alpha - 2 / self.gamma) * (delay / grid.duration) ** 2
        )
        along_doppler = np.exp(-2 * np.pi * self.gamma * (doppler / grid.bandwidth) ** 2)
        coupling = np.exp(1j * np.pi * self.beta * delay * doppler)
        return np.asarray(along_delay * along_doppler * coupling)


#: The standard Gaussian pulse.
SGP = TGP(1.0, 0.0, 0.0)


@dataclass(frozen=True)
class RRC:
    """The root-raised-cosine pulse as the paper prints it: T wide in delay, 1/T in Doppler."""

    rolloff: float = 0.6

    def __post_init__(self) -> None:
        checks.within("rolloff", self.rolloff, 0, 1)

    def __call__(self, delay: Reals, doppler: Reals, grid: Grid) -> Complexes:
        along_delay = root_raised_cosine(delay / grid.duration, self.rolloff)
        along_doppler = root_raised_cosine(doppler * grid.duration, self.rolloff)
        return np.asarray(along_delay * along_doppler, dtype=np.complex128)


@dataclass(frozen=True)
class Sinc:
    """sinc(B delay) sinc(T doppler)."""

    def __call__(self, delay: Reals, doppler: Reals, grid: Grid) -> Complexes:
        values = np.sinc(delay * grid.bandwidth) * np.sinc(doppler * grid.duration)
        return np.asarray(values, dtype=np.complex128)


def discrete_pulse(pulse: Pulse, grid: Grid) -> Complexes:
    """`pulse` on the centred grid, shape (M, N), with squares that sum to one."""
    samples = pulse(*grid.axes(), grid)
    return np.asarray(samples / np.linalg.norm(samples))


def aliasing_limit(grid: Grid, wraps: int = 0) -> float:
    """The largest beta whose phase wraps at most `wraps` times between neighbours on the grid."""
    checks.whole("wraps", wraps, 0)
    return (wraps + 1) * 2 * min(grid.delay_bins, grid.doppler_bins) / grid.time_bandwidth
