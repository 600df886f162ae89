"""Thresholds for a constant false alarm rate (CFAR), from the shape of the main lobe."""

import math
from typing import NamedTuple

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
    area, level = delays * dopplers / lobe.area / math.pi, -math.log(false_alarm_rate)
    for _ in range(6):
        peaks = 1 + edges * math.sqrt(level / math.pi) + area * max(level - 0.5, 0)
        level = math.log(peaks / false_alarm_rate)
    return level


class Thresholds(NamedTuple):
    """SNRs, as ratios, and the search limits in samples and in cycles per sample."""

    inner: float  # within the limits
    outer: float  # on the rest of the map
    coarse: float  # the lowest that a target at `inner` can show in its cell
    min_delay: float
    max_delay: float
    max_frequency: float

    @classmethod
    def of(cls, setup: SearchSetup) -> "Thresholds":
        """With no false alarm rate, anything passes within the limits and nothing beyond them."""
        lobe, grid, limits, rate = setup.lobe, setup.grid, setup.limits, setup.false_alarm_rate
        # Estimates have errors, so a target on a limit must count from a little outside it.
        min_delay, max_delay = -lobe.delay_width, limits.max_delay + lobe.delay_width
        max_doppler = limits.max_doppler + lobe.doppler_width
        inner, outer = 1e-9, math.inf
        if rate is not None:
            whole = grid.shape[1] * grid.delay_step, grid.shape[0] * grid.doppler_step
            inner = threshold(lobe, max_delay - min_delay, 2 * max_doppler, rate)
            outer = max(inner, threshold(lobe, *whole, _RATE_BEYOND_LIMITS))
            # The CFAR loss: the noise is known only from the mean of this many independent cells.
            cells = max(whole[0] * whole[1] / (math.pi * lobe.area), 4.0)
            inner, outer = (cells * math.expm1(level / cells) for level in (inner, outer))
        coarse, step = _lowest_on_map(setup, inner), grid.delay_step
        return cls(inner, outer, coarse, min_delay / step, max_delay / step, max_doppler * step)


def _lowest_on_map(setup: SearchSetup, snr: float) -> float:
    grid, lobe = setup.grid, setup.lobe
    x, y = grid.delay_step / lobe.delay_width / 2, grid.doppler_step / lobe.doppler_width / 2
    between_cells = math.exp(-min(x**2 + y**2 + 2 * abs(lobe.coupling) * x * y, 60))
    turn = math.pi * float(grid.dopplers[-1]) * grid.segment * grid.delay_step
    in_segment = (math.sin(turn) / turn) ** 2 if turn else 1.0
    # Until it is subtracted, its own peak and sidelobes count as noise.
    self_noise = 2 / setup.waveform.symbols_per_frame
    return between_cells * in_segment / (1 / snr + self_noise)
