"""Fisher information and Cramér-Rao bounds on delay and Doppler, in the paper's model."""

from dataclasses import dataclass

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.theory.grid import Grid
from gnuradio.tgp.theory.pulses import TGP, Pulse, discrete_pulse


@dataclass(frozen=True)
class Fisher:
    """A 2 x 2 Fisher information matrix: `delay` in 1/s^2, `doppler` in 1/Hz^2, `cross`."""

    delay: float
    doppler: float
    cross: float

    @property
    def determinant(self) -> float:
        """The joint precision: the larger, the smaller the error ellipse."""
        return self.delay * self.doppler - self.cross**2

    @property
    def correlation(self) -> float:
        """The coefficient rho. Coupling raises both bounds by 1 / (1 - rho^2)."""
        return float(self.cross / np.sqrt(self.delay * self.doppler))

    @property
    def delay_crlb(self) -> float:
        """The bound on the delay's variance, in s^2."""
        return self.doppler / self.determinant

    @property
    def doppler_crlb(self) -> float:
        """The bound on the Doppler's variance, in Hz^2."""
        return self.delay / self.determinant


def fisher(pulse: TGP, grid: Grid, scale: float = 1.0) -> Fisher:
    """The closed form for the continuous TGP. `scale` is the paper's K: twice the frame SNR.

    Of the grid, only its duration and bandwidth matter.
    """
    checks.positive("scale", scale)
    gamma, alpha, beta, area = pulse.gamma, pulse.alpha, pulse.beta, grid.time_bandwidth
    delay = (16 + (2 * alpha * gamma) ** 2 + (area * (beta - 2)) ** 2) / (gamma * grid.duration**2)
    doppler = gamma * (16 + (area * (beta + 2)) ** 2) / grid.bandwidth**2
    cross = 2 * alpha * gamma * (beta + 2)
    return Fisher(*(scale * np.pi / 8 * entry for entry in (delay, doppler, cross)))


def discrete_fisher(pulse: Pulse, grid: Grid, scale: float = 1.0) -> Fisher:
    """The information of any pulse, from central differences of its samples on `grid`.

    The paper takes a 256 x 256 grid. This agrees with `fisher` only where the grid both holds
    the pulse and samples its phase finely.
    """
    checks.positive("scale", scale)
    samples = discrete_pulse(pulse, grid)
    delays, dopplers = grid.axes()
    by_delay = 2j * np.pi * dopplers * samples - np.gradient(samples, grid.delay_step, axis=0)
    by_doppler = -2j * np.pi * delays * samples - np.gradient(samples, grid.doppler_step, axis=1)
    pairs = ((by_delay, by_delay), (by_doppler, by_doppler), (by_delay, by_doppler))
    return Fisher(*(scale * float(np.vdot(left, right).real) for left, right in pairs))
