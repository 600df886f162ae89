"""The map stage: the delay-Doppler map of what the targets found so far leave of the echo."""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, SearchLimits
from gnuradio.tgp.sensing.clutter import MIN_GAIN
from gnuradio.tgp.sensing.joint import Solution
from gnuradio.tgp.sensing.signals import Signals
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
        if clutter_gain.shape != grid.shape:
            clutter_gain = np.full(grid.shape, clutter_gain, np.float32)
        self._weights, self._usable_cells = native.map_weights(signals, clutter_gain, MIN_GAIN)

    def map_of(self, solution: Solution) -> ResidualMap:
        signals = self._signals.sent, solution.residual, self._signals.history
        cells, total = native.map_power(signals, self._grid.dimensions, self._weights)
        # From the map and not the samples, since a receiver's noise is seldom white, and the
        # sidelobes of targets that are not yet found lie in the signal's band.
        noise = total / max(self._usable_cells, 1)
        return ResidualMap(solution, cells, max(noise, 1 / native.HIGHEST_SNR))
