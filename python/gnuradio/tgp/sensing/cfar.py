"""Thresholds for a constant false alarm rate (CFAR), from the shape of the main lobe."""

import math

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.search_setup import SearchSetup

# False alarms per echo beyond the user's limits. Those targets are subtracted and not reported,
# so a higher rate would only cost time.
_RATE_BEYOND_LIMITS = 1e-3


def threshold(lobe: MainLobe, delays: float, dopplers: float, false_alarm_rate: float) -> float:
    """The SNR that `false_alarm_rate` noise peaks exceed, on average, in that span of s and Hz.

    A refined peak may lie anywhere, so counting cells would set it too low. This solves for the
    expected Euler characteristic of a chi-squared field with two degrees of freedom.
    """
    edges = delays / lobe.delay_width + dopplers / lobe.doppler_width
    level = -math.log(false_alarm_rate)
    for _ in range(6):
        inside = delays * dopplers / lobe.area * max(level - 0.5, 0) / math.pi
        level = math.log((1 + edges * math.sqrt(level / math.pi) + inside) / false_alarm_rate)
    return level


class Thresholds:
    """SNRs, as ratios: `inner` within the search limits, and `outer` on the rest of the map.

    With no false alarm rate, anything passes within the limits and nothing beyond them.
    """

    def __init__(self, setup: SearchSetup) -> None:
        lobe, grid, limits, rate = setup.lobe, setup.grid, setup.limits, setup.false_alarm_rate
        # Estimates have errors, so a target on a limit must count from a little outside it.
        self._min_delay, self._max_delay = -lobe.delay_width, limits.max_delay + lobe.delay_width
        self._max_doppler = limits.max_doppler + lobe.doppler_width
        self.inner, self.outer = 1e-9, math.inf
        if rate is None:
            return
        whole = grid.shape[1] * grid.delay_step, grid.shape[0] * grid.doppler_step
        inner = threshold(lobe, self._max_delay - self._min_delay, 2 * self._max_doppler, rate)
        outer = max(inner, threshold(lobe, *whole, _RATE_BEYOND_LIMITS))
        # The CFAR loss: the noise is known only from the mean of this many independent cells.
        cells = max(whole[0] * whole[1] / (math.pi * lobe.area), 4.0)
        self.inner, self.outer = (cells * math.expm1(level / cells) for level in (inner, outer))

    def are_inside(self, delays: RealArray, dopplers: RealArray) -> NDArray[np.bool_]:
        in_delay = (self._min_delay <= delays) & (delays <= self._max_delay)
        return in_delay & (np.abs(dopplers) <= self._max_doppler)

    def at(self, delays: RealArray, dopplers: RealArray) -> RealArray:
        return np.where(self.are_inside(delays, dopplers), self.inner, self.outer)
