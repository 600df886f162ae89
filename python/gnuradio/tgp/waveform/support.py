"""Where a pulse's kernel K(t, s) is worth computing."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import RealArray

Kernel = Callable[[RealArray, RealArray], NDArray[Any]]

# A tail is cut where its amplitude falls to exp(-TAIL), 80 dB down.
TAIL = 9.2
# One that falls as slowly as a sinc's is cut here, in delay bins: 25 dB down in energy.
LONGEST_TAIL_BINS = 32
_SEARCH_DURATIONS = 4


@dataclass(frozen=True)
class Support:
    """K(t, s) counts as zero unless |s| <= extent and |t - slope s| <= reach. In seconds."""

    extent: float
    slope: float
    reach: float


def find_support(kernel: Kernel, bandwidth: float, duration: float) -> Support:
    """Measure the support of a kernel that has no formula for it."""
    points = round(bandwidth * duration)
    slope, reach = _ridge(kernel, _probe_points(points / 4, bandwidth), bandwidth, duration)

    s = np.linspace(-_SEARCH_DURATIONS, _SEARCH_DURATIONS, 1025) * duration
    around = np.linspace(-reach, reach, 258)
    energies = _power(kernel, slope * s[:, None] + around, s[:, None]).sum(axis=1)
    extent = np.abs(s[energies >= energies.max() * np.exp(-2 * TAIL)]).max() + s[1] - s[0]
    if extent > s[-1]:
        raise ValueError(
            f"the pulse's kernel must die away in s within {_SEARCH_DURATIONS} durations of zero"
        )
    slope, reach = _ridge(kernel, _probe_points(extent * bandwidth, bandwidth), bandwidth, duration)
    return Support(float(extent), slope, reach)


def _probe_points(last: float, bandwidth: float) -> RealArray:
    return np.unique(np.round(np.linspace(-last, last, 9))) / bandwidth


def _ridge(kernel: Kernel, s: RealArray, bandwidth: float, duration: float) -> tuple[float, float]:
    """Slope and reach of the pulses at lattice times `s`."""
    step = 1 / (4 * bandwidth)
    t = np.arange(-_SEARCH_DURATIONS * duration, _SEARCH_DURATIONS * duration, step)
    peaks, moment, weight = np.zeros(len(s)), 0.0, 0.0
    for index, at in enumerate(s):
        power = _power(kernel, t, np.array([at]))
        peaks[index] = power.max()
        moment += at * (power @ t)
        weight += at * at * power.sum()
    if not peaks.any():
        raise ValueError("the pulse's kernel is zero everywhere near the frame")
    slope = moment / weight if weight else 1.0

    reach = core = 0.0
    for at in s[peaks > peaks.max() * np.exp(-2 * TAIL)]:
        power, distance = _power(kernel, t, np.array([at])), np.abs(t - slope * at)
        reach = max(reach, distance[power >= peaks.max() * np.exp(-2 * TAIL)].max())
        core = max(core, distance[power >= power.max() * 0.01].max())
    return float(slope), float(min(reach + step, max(LONGEST_TAIL_BINS / bandwidth, 4 * core)))


def _power(kernel: Kernel, t: RealArray, s: RealArray) -> RealArray:
    return np.abs(kernel(t, s)) ** 2
