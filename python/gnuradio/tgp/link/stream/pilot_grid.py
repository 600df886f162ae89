"""A frame's grid as known values plus scaled data."""

import functools
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class PilotGrid:
    """The grid is `known` + `data_gains` x data. Both are flat, and a gain is 0 or `data_gain`."""

    known: ComplexArray
    data_gains: RealArray
    delay_bins: int

    @classmethod
    def without_pilot(cls, size: int, delay_bins: int) -> "PilotGrid":
        return cls(np.zeros(size, np.complex64), np.ones(size, np.float32), delay_bins)

    @functools.cached_property
    def data_points(self) -> IntArray:
        """The grid's item for each data symbol."""
        return np.flatnonzero(self.data_gains)

    @functools.cached_property
    def data_gain(self) -> np.float32:
        return self.data_gains.max()

    @functools.cached_property
    def alone(self) -> ComplexArray:
        """`known` on the points that have no data, and zero elsewhere."""
        return self.known * (self.data_gains == 0)

    @functools.cached_property
    def deviations_in_time(self) -> RealArray:
        """[MN]: the data's RMS on each point of the lattice, in time order."""
        powers = (self.data_gains**2).reshape(-1, self.delay_bins).mean(axis=0)
        return np.tile(np.sqrt(powers), len(self.known) // self.delay_bins)

    @functools.cached_property
    def empty_in_time(self) -> IntArray:
        """[period, bin]: the lattice's points in the delay bins that have no data at all."""
        bins = np.flatnonzero(self.deviations_in_time[: self.delay_bins] == 0)
        return np.arange(0, len(self.known), self.delay_bins)[:, None] + bins

    def spread(self, symbols: ComplexArray) -> ComplexArray:
        """[..., data symbol] to grids [..., MN] that hold the data alone."""
        grids = np.zeros((*symbols.shape[:-1], len(self.known)), np.complex64)
        grids[..., self.data_points] = self.data_gain * symbols
        return grids

    def insert(self, symbols: ComplexArray) -> ComplexArray:
        return self.spread(symbols) + self.known

    def remove(self, grids: ComplexArray) -> ComplexArray:
        return (grids - self.known)[..., self.data_points] / self.data_gain
