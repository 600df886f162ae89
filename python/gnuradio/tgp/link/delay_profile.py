"""A measured power-delay profile, and where it says that the receiver's timing should be."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.ndimage

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel

# Responses are smoothed by exp(-t^2), t in symbols, so that no side lobe passes for a path.
_SMOOTHING = np.exp(-((np.arange(-6, 7) / BRANCHES) ** 2))
# Paths below this share of the strongest are ignored, and a path is this far above that within
# _SKIRT symbols of its peak.
_WEAKEST = 1e-3
_SKIRT = 1.9
_SHIFT_STEP = 1 / 8
# The share of the way to the middle of the window that the paths move per frame. More would
# follow the fading of the outer paths.
_CENTRING = 0.1


@dataclass(frozen=True, eq=False)
class DelayProfile:
    """`powers` at `delays` in symbols, half a symbol apart. They are zero where there is noise."""

    delays: RealArray
    powers: RealArray

    @classmethod
    def of_responses(
        cls, responses: ComplexArray, weights: RealArray, noise_shape: RealArray
    ) -> "DelayProfile":
        """From independent estimates [n, branch, lag], whose noise falls as 1 / `weights` [n].

        `noise_shape` [lag] is in proportion to the noise's variance.
        Over half of the lags must hold nothing but noise.
        """
        in_time = DelayModel.in_time(responses)
        parts = in_time.view(np.float32).reshape(*in_time.shape, 2)
        smooth = scipy.ndimage.correlate1d(parts, _SMOOTHING, axis=1, mode="constant") ** 2
        each = (smooth[..., 0] + smooth[..., 1]) * (weights / weights.sum())[:, None]
        powers, noises = each.sum(axis=0), _median(each[:, ::BRANCHES])
        shape = scipy.ndimage.correlate1d(noise_shape.repeat(BRANCHES), _SMOOTHING**2) + 1e-300
        floor = shape * _median(powers / shape)
        # The mean of fewer estimates varies more, as does one that a few noisy estimates dominate.
        variation = math.sqrt(noises @ noises) / max(noises.sum(), 1e-300)
        threshold = np.maximum(floor * (1.5 + 9 * variation), _WEAKEST * powers.max())
        delays = np.arange(len(powers), dtype=float) / BRANCHES - responses.shape[2] // 2
        return cls(delays, np.where(powers > threshold, powers - floor, 0))

    def moments(self, single_path: float = 0.0) -> tuple[float, float]:
        """The mean delay, and the RMS spread less the RMS width that a `single_path` shows."""
        total = float(self.powers.sum())
        if not total > 0:
            return 0.0, 0.0
        mean = float(self.delays @ self.powers) / total
        variance = float((self.delays - mean) ** 2 @ self.powers) / total
        return mean, math.sqrt(max(variance - single_path**2, 0))

    def extent(self, left_out: float) -> float:
        """Symbols from the first path to the last, without a share of the power at each end."""
        below = np.cumsum(self.powers)
        if not below[-1] > 0:
            return 0.0
        first, last = np.searchsorted(below, [left_out * below[-1], (1 - left_out) * below[-1]])
        return max(float(self.delays[last] - self.delays[first]) - 2, 0.0)

    def best_timing(self, half_spread: float, centring: float = _CENTRING) -> float:
        """Symbols by which to delay a window of `half_spread` either side, to hold every path."""
        below = np.concatenate([[0], np.cumsum(self.powers)])
        if not below[-1] > 0:
            return 0.0
        edges = np.append(self.delays, self.delays[-1] + 1 / BRANCHES) - 0.5 / BRANCHES
        shifts, half = np.arange(edges[0], edges[-1], _SHIFT_STEP), half_spread + _SKIRT
        held = np.interp(shifts + half, edges, below) - np.interp(shifts - half, edges, below)
        best = shifts[held >= held.max() - _WEAKEST / 2 * self.powers.max()]
        nearest = float(np.clip(0, best[0], best[-1]))
        return nearest + centring * ((best[0] + best[-1]) / 2 - nearest)

    def lag_behind(self, earlier: "DelayProfile", near: float, within: float) -> float | None:
        """Symbols by which these paths lag those of `earlier`, if that is `within` of `near`."""
        overlap = np.correlate(np.sqrt(self.powers), np.sqrt(earlier.powers), "full")
        lags = self.delays[0] - earlier.delays[-1] + np.arange(len(overlap)) / BRANCHES
        peak = int(np.argmax(overlap * (np.abs(lags - near) <= within)))
        if not (0 < peak < len(overlap) - 1 and overlap[peak] > 0):
            return None
        before, at, after = overlap[peak - 1 : peak + 2]
        if at <= max(before, after):
            return None
        return float(lags[peak] + (after - before) / (2 * (2 * at - before - after)) / BRANCHES)


@functools.lru_cache(maxsize=16)
def point_spread(delays: DelayModel) -> float:
    """The RMS width in symbols that a single path has in a profile."""
    unpadded = delays.responses(np.zeros(1)).reshape(1, BRANCHES, -1).astype(np.complex64)
    response = np.pad(unpadded, ((0, 0), (0, 0), (delays.lags, delays.lags)))
    return DelayProfile.of_responses(response, np.ones(1), np.ones(3 * delays.lags)).moments()[1]


def _median(values: RealArray) -> RealArray:
    """Along the last axis. It is several times as fast as NumPy's on short rows."""
    return np.sort(values)[..., values.shape[-1] // 2]
