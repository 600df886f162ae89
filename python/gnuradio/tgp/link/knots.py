"""Interpolation along a band's diagonals, from the few columns that are computed exactly."""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.band import Band

STENCIL = 6
# Radians that an entry may turn between knots: the stencil's error is then 77 dB down.
TURN_PER_STRIDE = 0.55
_COLUMNS_AT_ONCE = 1024


@dataclass(frozen=True, eq=False)
class Knots:
    """The columns to compute, and a sparse matrix that takes them to the folded band."""

    columns: IntArray
    row_starts: IntArray
    sources: IntArray
    weights: RealArray

    def spread(self, at_knots: ComplexArray) -> ComplexArray:
        """[knot, diagonal] to [lattice point, diagonal]."""
        return native.blend(self.row_starts, self.sources, self.weights, at_knots)

    def spread_to(self, points: IntArray, at_knots: ComplexArray) -> ComplexArray:
        """As `spread`, for a few lattice `points`."""
        rows = (slice(*self.row_starts[point : point + 2]) for point in points)
        return np.array([self.weights[row] @ at_knots[self.sources[row]] for row in rows])


class KnottedBand(NamedTuple):
    """A `Band` that is known at its knots."""

    at_knots: ComplexArray  # [knot, diagonal]
    first: int
    knots: Knots

    def band(self) -> Band:
        return Band(self.knots.spread(self.at_knots), self.first).folded()


@functools.lru_cache(maxsize=4)
def around_a_circle(count: int, period: int) -> Knots:
    """For a band that repeats, with knot j at column j period / count, which need not be whole."""
    before, fractions = np.divmod(np.arange(period) * count, period)
    lowest = before - STENCIL // 2 + 1
    sources = (lowest[:, None] + np.arange(STENCIL)) % count
    return Knots(
        np.arange(count, dtype=np.int32),
        np.arange(0, sources.size + 1, STENCIL, dtype=np.int32),
        sources.astype(np.int32).ravel(),
        _lagrange(STENCIL // 2 - 1 + fractions / period).ravel(),
    )


def every_column(count: int, first: int, period: int) -> Knots:
    columns = np.arange(count, dtype=np.int32)
    return _folded(columns, columns, np.ones(count, np.float32), first, period)


def choose_knots(probe: ComplexArray, stride: int, error: float, first: int, period: int) -> Knots:
    """Knots `stride` apart, and closer where that misses a `probe` band [column, diagonal].

    A pulse's window or the frame's edge may have a kink or a step. `error` is the energy by
    which a column may be out.
    """
    remaining: IntArray = np.arange(len(probe), dtype=np.int32)
    parts = []
    while stride > 1 and len(remaining):
        if len(probe) > STENCIL * stride:
            sources, weights = _stencils(remaining, stride, len(probe))
            good = _missed_energies(probe, remaining, sources, weights) <= error
            parts.append((remaining[good].repeat(STENCIL), sources[good], weights[good]))
            remaining = remaining[~good]
        stride //= 4
    parts.append((remaining, remaining, np.ones(len(remaining), np.float32)))
    targets, sources, weights = (
        np.concatenate(each, axis=None) for each in zip(*parts, strict=True)
    )
    return _folded(targets, sources, weights, first, period)


def _missed_energies(
    probe: ComplexArray, columns: IntArray, sources: IntArray, weights: RealArray
) -> RealArray:
    """[column]: the error of its stencil. In parts, since a wide plan's `probe` has 100 MB."""
    energies = np.empty(len(columns), np.float32)
    for start in range(0, len(columns), _COLUMNS_AT_ONCE):
        part = slice(start, start + _COLUMNS_AT_ONCE)
        rows = np.arange(0, sources[part].size + 1, STENCIL)
        misses = native.blend(rows, sources[part].ravel(), weights[part].ravel(), probe)
        floats = (misses - probe[columns[part]]).view(np.float32)
        energies[part] = np.einsum("nd,nd->n", floats, floats)
    return energies


def _stencils(columns: IntArray, stride: int, count: int) -> tuple[IntArray, RealArray]:
    """Lagrange's knots and weights, both [column, stencil]."""
    lowest = np.clip(columns // stride - STENCIL // 2 + 1, 0, (count - 1) // stride - STENCIL + 1)
    table = _lagrange(np.arange(STENCIL * stride) / stride)
    sources = (lowest[:, None] + np.arange(STENCIL, dtype=np.int32)) * stride
    return sources, table[columns - lowest * stride]


def _lagrange(places: RealArray) -> RealArray:
    """[place, stencil]: the weights of knots at 0, 1, 2, ..."""
    to_powers = np.linalg.inv(np.vander(np.arange(STENCIL, dtype=float)))
    return (np.vander(places, STENCIL) @ to_powers).astype(np.float32)


def _folded(
    targets: IntArray, sources: IntArray, weights: RealArray, first: int, period: int
) -> Knots:
    used = np.zeros(sources.max() + 1, bool)
    used[sources] = True
    rows = (first + targets) % period
    order = np.argsort(rows, kind="stable")
    row_starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=period))])
    return Knots(
        np.flatnonzero(used).astype(np.int32),
        row_starts.astype(np.int32),
        (np.cumsum(used, dtype=np.int32) - 1)[sources[order]],
        weights[order],
    )
