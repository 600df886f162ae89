"""Detection thresholds for a constant false-alarm rate, from the shape of the main lobe."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity
from gnuradio.tgp.sensing.likelihood import Fit

# Targets beyond the user's limits are only subtracted, so they need no generous threshold.
_RATE_BEYOND_LIMITS = 1e-3


@dataclass(frozen=True)
class Lobe:
    """Along each axis a peak's power falls as exp(-(offset / width)^2). Widths in s and Hz."""

    delay_width: float
    doppler_width: float
    coupling: float  # the tilt that a chirp gives it, as a correlation coefficient

    @classmethod
    def of(cls, fit: Fit) -> "Lobe":
        upright = 2 * (1 - fit.coupling**2)
        widths = math.sqrt(upright * fit.delay_crlb), math.sqrt(upright * fit.doppler_crlb)
        return cls(*widths, fit.coupling)

    @property
    def area(self) -> float:
        return self.delay_width * self.doppler_width / math.sqrt(1 - self.coupling**2)

    def shape(self, delays: RealArray, dopplers: RealArray) -> RealArray:
        """The power [Doppler, delay] at these offsets from a peak of 1."""
        x = (delays / self.delay_width).astype(np.float32)
        y = (dopplers[:, None] / self.doppler_width).astype(np.float32)
        # The floor keeps exp from its slow path, on the way to denormal numbers.
        return np.exp(np.maximum(2 * self.coupling * x * y - x**2 - y**2, -60))


def threshold(lobe: Lobe, delays: float, dopplers: float, false_alarm_rate: float) -> float:
    """The SNR that `false_alarm_rate` peaks of noise pass, on average, in that span of s and Hz.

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
    """SNRs, as ratios: `inner` within `limits` (s, Hz), and `outer` on the rest of `grid`.

    With no `false_alarm_rate`, anything passes within the limits and nothing beyond them.
    """

    def __init__(
        self,
        lobe: Lobe,
        grid: CrossAmbiguity,
        limits: tuple[float, float],
        false_alarm_rate: float | None,
    ) -> None:
        # An estimate strays, so a target on a limit must count from a little outside it.
        self._earliest, self._latest = -lobe.delay_width, limits[0] + lobe.delay_width
        self._fastest = limits[1] + lobe.doppler_width
        self.inner, self.outer = 1e-9, math.inf
        if false_alarm_rate is None:
            return
        whole = grid.shape[1] * grid.delay_step, grid.shape[0] * grid.doppler_step
        inner = threshold(lobe, self._latest - self._earliest, 2 * self._fastest, false_alarm_rate)
        outer = max(inner, threshold(lobe, *whole, _RATE_BEYOND_LIMITS))
        # The noise is known only from the mean of this many independent cells.
        cells = max(whole[0] * whole[1] / (math.pi * lobe.area), 4.0)
        self.inner, self.outer = (cells * math.expm1(level / cells) for level in (inner, outer))

    def are_inside(self, delays: RealArray, dopplers: RealArray) -> NDArray[np.bool_]:
        in_delay = (self._earliest <= delays) & (delays <= self._latest)
        return in_delay & (np.abs(dopplers) <= self._fastest)

    def at(self, delays: RealArray, dopplers: RealArray) -> RealArray:
        return np.where(self.are_inside(delays, dopplers), self.inner, self.outer)
