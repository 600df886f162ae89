"""The map stage: the delay-Doppler map of what the targets found so far leave of the echo."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, SearchLimits
from gnuradio.tgp.sensing.clutter import MIN_GAIN
from gnuradio.tgp.sensing.joint import Solution
from gnuradio.tgp.sensing.signals import Signals, excerpt
from gnuradio.tgp.sensing.target import HIGHEST_SNR
from gnuradio.tgp.waveform.waveform import Waveform

# The noise is measured on the map, so the map spans at least this many bins on each axis. Fewer
# would be quicker, and would raise the CFAR loss.
_REFERENCE_BINS = 24


def reference_limits(waveform: Waveform, limits: SearchLimits) -> SearchLimits:
    """The limits of the map that detection needs."""
    min_delay = min(_REFERENCE_BINS / waveform.bandwidth, waveform.frame_duration / 2)
    min_doppler = min(_REFERENCE_BINS / 2 / waveform.duration, waveform.sample_rate / 2)
    return SearchLimits(max(limits.max_delay, min_delay), max(limits.max_doppler, min_doppler))


class ResidualMap(NamedTuple):
    solution: Solution
    cells: RealArray  # [Doppler, delay]: the energy that a target in each cell would have
    noise: float  # the mean of a cell


class ResidualMapper:
    """`clutter_gain` [Doppler, delay] is what the clutter filter leaves of a target."""

    def __init__(self, grid: CrossAmbiguity, signals: Signals, clutter_gain: RealArray) -> None:
        self._grid, self._signals = grid, signals
        energies = _energies_by_lag(signals, len(grid.delays))
        is_usable = (clutter_gain > MIN_GAIN) & (energies > MIN_GAIN)
        self._weights = (is_usable / np.maximum(clutter_gain * energies, 1e-9)).astype(np.float32)
        self._usable_cells = max(is_usable.mean() * math.prod(grid.shape), 1)

    def map_of(self, solution: Solution) -> ResidualMap:
        cells = self._grid.power(self._signals.sent, solution.residual, self._signals.history)
        cells *= self._weights
        # From the map and not the samples, since a receiver's noise is seldom white, and the
        # sidelobes of targets that are not yet found lie in the signal's band.
        noise = float(cells.sum()) / self._usable_cells
        return ResidualMap(solution, cells, max(noise, 1 / HIGHEST_SNR))


def _energies_by_lag(signals: Signals, lags: int) -> RealArray:
    """[lag]: the energy of the delayed sent signal that falls within the echo."""
    entering, leaving = (
        np.abs(excerpt(signals.sent, end - (lags - 1), lags - 1)[::-1]) ** 2
        for end in (signals.history, signals.history + len(signals.echo))
    )
    return 1 + np.cumsum(np.append(0.0, entering - leaving))
