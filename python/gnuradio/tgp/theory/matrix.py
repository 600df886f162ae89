"""The effective channel matrix H of the paper's model."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import ArrayLike
from gnuradio.tgp.theory.grid import Complexes, Grid, Reals
from gnuradio.tgp.theory.pulses import Pulse


def channel_matrix(pulse: Pulse, grid: Grid, paths: ArrayLike, on_grid: bool = False) -> Complexes:
    """H, shape (MN, MN), for `paths`: a list of (gain, delay in s, Doppler in Hz).

    Bin (k, l) is row and column k N + l. Displacements wrap to the centred range. Paths keep
    their fractional positions, unless `on_grid` moves each to the nearest bin.
    """
    return PathFactors.of(pulse, grid, as_draws([paths]), on_grid).matrix(0)


def as_draws(draws: object) -> Complexes:
    """Check channel draws, and return them as an array (draws, paths, 3)."""
    expected = "a channel must be a list of paths (gain, delay, doppler), equally many in each draw"
    try:
        array = np.asarray(draws, dtype=np.complex128)
    except (TypeError, ValueError):
        raise ValueError(expected) from None
    if array.ndim != 3 or array.shape[2] != 3 or array.size == 0:
        raise ValueError(expected)
    if not np.isfinite(array).all() or array[..., 1:].imag.any():
        raise ValueError("paths must be finite, with real delays and Dopplers")
    return array


@dataclass(frozen=True)
class PathFactors:
    """H of several draws, kept as a sum over paths of (2-D circulant) x (diagonal twist)."""

    #: (draws, paths, M, N): gain times the pulse, by output bin less input bin.
    spread: Complexes
    #: (draws, paths, M) and (draws, paths, N): the twist's two factors, by input bin.
    delay_twist: Complexes
    doppler_twist: Complexes

    @classmethod
    def of(cls, pulse: Pulse, grid: Grid, draws: Complexes, on_grid: bool = False) -> PathFactors:
        """Factor `draws`, an array that `as_draws` has passed."""
        delays = draws[..., 1:2].real / grid.delay_step
        dopplers = draws[..., 2:3].real / grid.doppler_step
        if on_grid:
            delays, dopplers = np.round(delays), np.round(dopplers)
        k, l = np.arange(grid.delay_bins), np.arange(grid.doppler_bins)  # noqa: E741
        shape = pulse(
            _centred(k - delays, k.size)[..., :, None] * grid.delay_step,
            _centred(l - dopplers, l.size)[..., None, :] * grid.doppler_step,
            grid,
        )
        return cls(
            spread=draws[..., 0, None, None] * shape,
            delay_twist=np.exp(-2j * np.pi * k * delays / k.size),
            doppler_twist=np.exp(2j * np.pi * l * dopplers / l.size),
        )

    def matrix(self, draw: int) -> Complexes:
        """H of one draw, shape (MN, MN)."""
        paths, rows, columns = self.spread.shape[1:]
        twist = self.delay_twist[draw, :, :, None] * self.doppler_twist[draw, :, None, :]
        by_displacement = self.spread[draw].reshape(paths, -1).T @ twist.reshape(paths, -1)
        return np.take_along_axis(by_displacement, displacements(rows, columns), axis=0)

    def energy(self) -> Reals:
        """The squared Frobenius norm of each draw's H, without building it."""
        spread = self.spread.reshape(*self.spread.shape[:2], -1)
        overlaps = gram(spread) * gram(self.delay_twist) * gram(self.doppler_twist)
        return np.asarray(overlaps.sum(axis=(1, 2)).real)


@lru_cache(maxsize=4)
def displacements(rows: int, columns: int) -> NDArray[np.intp]:
    """For each pair of bins of a grid, the flat index of their cyclic difference."""
    k, l = np.divmod(np.arange(rows * columns), columns)  # noqa: E741
    return np.asarray((k[:, None] - k) % rows * columns + (l[:, None] - l) % columns)


def gram(matrices: Complexes) -> Complexes:
    """A A^H for each matrix A of a stack."""
    return np.asarray(matrices @ matrices.conj().swapaxes(-1, -2))


def _centred(bins: Reals, period: int) -> Reals:
    return np.asarray((bins + period / 2) % period - period / 2)
