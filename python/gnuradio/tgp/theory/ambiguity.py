"""The paper's ambiguity function of a delay-Doppler pulse, and the measures of its cuts."""

from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ArrayLike
from gnuradio.tgp.theory.fisher import fisher
from gnuradio.tgp.theory.grid import Complexes, Grid, Reals
from gnuradio.tgp.theory.pulses import TGP, Pulse


def ambiguity(pulse: TGP, grid: Grid, delay: ArrayLike, doppler: ArrayLike) -> Reals:
    """The continuous TGP's ambiguity function at broadcast delays (s) and Dopplers (Hz).

    It is a real Gaussian of height one whose curvature is the Fisher information.
    """
    curvature, tau, nu = fisher(pulse, grid), np.asarray(delay), np.asarray(doppler)
    form = curvature.delay * tau**2 + 2 * curvature.cross * tau * nu + curvature.doppler * nu**2
    return np.asarray(np.exp(-form / 2))


def discrete_ambiguity(pulse: Pulse, grid: Grid, delay: ArrayLike, doppler: ArrayLike) -> Complexes:
    """The ambiguity function of any pulse, as a sum over `grid`, scaled to one at the origin."""
    u, v = grid.axes()
    samples = pulse(u, v, grid)
    shifts = np.broadcast(np.asarray(delay), np.asarray(doppler))
    values = [
        np.vdot(
            pulse(u - tau, v - nu, grid),
            samples * np.exp(2j * np.pi * nu * u) * np.exp(-2j * np.pi * tau * v),
        )
        for tau, nu in shifts
    ]
    return np.asarray(np.reshape(values, shifts.shape) / np.vdot(samples, samples))


@dataclass(frozen=True)
class Cut:
    """The magnitude of an ambiguity function along one axis, from its peak outwards."""

    #: Rising from zero: s on a delay cut, Hz on a Doppler cut.
    offsets: Reals
    magnitude: Reals

    @property
    def main_lobe_width(self) -> float:
        """The full width at half power, in the unit of the offsets."""
        level = self.magnitude[0] / np.sqrt(2)
        below = np.flatnonzero(self.magnitude < level)
        if below.size == 0:
            raise ValueError("the cut ends inside the main lobe: give larger offsets")
        pair = [below[0], below[0] - 1]
        return 2 * float(np.interp(level, self.magnitude[pair], self.offsets[pair]))

    @property
    def sidelobe_db(self) -> float:
        """The highest level beyond the first minimum, against the peak; -inf if there is none."""
        rising = np.flatnonzero(np.diff(self.magnitude) > 0)
        if rising.size == 0:
            return -np.inf
        return float(20 * np.log10(self.magnitude[rising[0] + 1 :].max() / self.magnitude[0]))


def delay_cut(pulse: Pulse, grid: Grid, delays: ArrayLike) -> Cut:
    """The zero-Doppler cut at `delays` (s, rising from zero). Exact for a TGP, else discrete."""
    offsets = _from_zero(delays)
    return Cut(offsets, _magnitude(pulse, grid, offsets, 0.0))


def doppler_cut(pulse: Pulse, grid: Grid, dopplers: ArrayLike) -> Cut:
    """The zero-delay cut at `dopplers` (Hz, rising from zero). Exact for a TGP, else discrete."""
    offsets = _from_zero(dopplers)
    return Cut(offsets, _magnitude(pulse, grid, 0.0, offsets))


def _magnitude(pulse: Pulse, grid: Grid, delay: ArrayLike, doppler: ArrayLike) -> Reals:
    if isinstance(pulse, TGP):
        return ambiguity(pulse, grid, delay, doppler)
    return np.asarray(np.abs(discrete_ambiguity(pulse, grid, delay, doppler)))


def _from_zero(values: ArrayLike) -> Reals:
    offsets = np.asarray(values, dtype=float)
    if offsets.ndim != 1 or offsets.size < 2 or offsets[0] != 0 or not (np.diff(offsets) > 0).all():
        raise ValueError("the offsets of a cut must be a list that rises from zero")
    return offsets
