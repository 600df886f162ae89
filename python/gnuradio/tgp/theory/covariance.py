"""The covariance R = E[H H^H] of the TGP under uniform scattering, in closed form."""

import numpy as np
from scipy import linalg, special

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike
from gnuradio.tgp.theory.grid import Complexes, Grid, Reals
from gnuradio.tgp.theory.matrix import displacements
from gnuradio.tgp.theory.pulses import TGP


def wssus_covariance(pulse: TGP, grid: Grid, max_delay: float, max_doppler: float) -> Complexes:
    """R, shape (MN, MN), for independent paths of unit total power.

    Delays are uniform from 0 to `max_delay` (s), and Dopplers uniform within `max_doppler`
    (Hz) either side of zero. The twist cancels in H H^H, so R is a 2-D circulant.
    """
    checks.positive("max_delay", max_delay)
    checks.positive("max_doppler", max_doppler)
    rows, columns = grid.delay_bins, grid.doppler_bins
    # Two wrapped displacements lie a whole number of bins apart. For each such gap, the pulse
    # times its conjugate splits into Gaussians in their mean delay and in their mean Doppler.
    delay_gaps = np.arange(-rows, rows)[:, None]
    doppler_gaps = np.arange(-columns, columns)[None, :]
    coupling = np.pi * pulse.beta * grid.delay_step * grid.doppler_step
    doppler_reach = max_doppler / grid.doppler_step
    along_delay = _axis_mean(
        bins=rows,
        decay=2 * np.pi / (pulse.gamma * rows**2),
        gaps=delay_gaps,
        phase_slope=2 * np.pi * pulse.alpha / rows**2 * delay_gaps + coupling * doppler_gaps,
        paths_between=(0.0, max_delay / grid.delay_step),
    )
    along_doppler = _axis_mean(
        bins=columns,
        decay=2 * np.pi * pulse.gamma / columns**2,
        gaps=doppler_gaps,
        phase_slope=coupling * delay_gaps,
        paths_between=(-doppler_reach, doppler_reach),
    )
    by_cyclic_gap = (along_delay * along_doppler).reshape(2, rows, 2, columns).sum(axis=(0, 2))
    return np.asarray(by_cyclic_gap.ravel()[displacements(rows, columns)])


def interference_ratio(covariance: ArrayLike) -> float:
    """The IPR: squared entries of R off its diagonal, over those on it."""
    powers = np.abs(np.asarray(covariance)) ** 2
    on_diagonal = np.eye(len(powers), dtype=bool)
    return float(powers[~on_diagonal].sum() / powers[on_diagonal].sum())


def condition_number(covariance: ArrayLike) -> float:
    """R's largest eigenvalue over its smallest; infinite where R is singular."""
    eigenvalues = linalg.eigvalsh(covariance)
    return float(eigenvalues[-1] / eigenvalues[0]) if eigenvalues[0] > 0 else np.inf


def _axis_mean(
    bins: int,
    decay: float,
    gaps: ArrayLike,
    phase_slope: ArrayLike,
    paths_between: tuple[float, float],
) -> Complexes:
    """One axis's factor, summed over input bins and averaged over the path's position.

    Everything is in bins. The pulse's envelope on this axis is exp(-decay x^2).
    """
    first, last = paths_between
    gap = np.asarray(gaps)[..., None]
    offsets = np.arange(np.floor(first) - bins, np.ceil(last) + bins + 1)
    # Both displacements must lie in the centred range, which confines their mean.
    reach = (bins - np.abs(gap)) / 2
    lower = np.clip(offsets + gap / 2 - last, -reach, reach)
    upper = np.clip(offsets + gap / 2 - first, -reach, reach)
    slope = np.asarray(phase_slope)[..., None]
    pieces = _antiderivative(upper, 2 * decay, slope) - _antiderivative(lower, 2 * decay, slope)
    return np.asarray((np.exp(-decay * gap**2 / 2) * pieces).sum(axis=-1) / (last - first))


def _antiderivative(x: Reals, decay: float, slope: Reals) -> Complexes:
    """An antiderivative of exp(-decay x^2 + j slope x).

    The textbook exp(...) erf(...) is zero times infinity for a steep phase. Faddeeva's
    function, taken in the upper half plane on either side of zero, never exceeds one.
    """
    root, side = np.sqrt(decay), np.where(x < 0, -1.0, 1.0)
    tail = np.exp(-decay * x**2 + 1j * slope * x) * special.wofz(
        side * (slope / (2 * root) + 1j * root * x)
    )
    return np.asarray(
        side * np.sqrt(np.pi) / (2 * root) * (np.exp(-(slope**2) / (4 * decay)) - tail)
    )
