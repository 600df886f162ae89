"""The effective channel H = W^H (channel) W of known paths."""

import math
import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, energy
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.band import Band, check_band_size
from gnuradio.tgp.link.knots import (
    STENCIL,
    TURN_PER_STRIDE,
    Knots,
    KnottedBand,
    choose_knots,
    every_column,
)
from gnuradio.tgp.link.lmmse import DROPPED_FROM_GRAM, NoiseColour
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

# The interpolation's allowed error, as a fraction of a column's energy: 10 dB under the emulator's.
_SMOOTH_ERROR = 1e-7
# A pulse that is cut off, such as the RRC, or has few samples per symbol, is rough at that level,
# and would need a knot at every other column. Where it needs this many times the knots of a smooth
# one, and so many at least, it may have the larger error. That must stay under this share of the
# noise where G magnifies it most.
_CROWDED, _FEW_KNOTS, _ROUGH_ERROR, _ROUGH_UNDER_NOISE = 2, 256, 1e-6, 0.03
# An estimate is far less exact anyway, and may have this error from so much noise on.
_ESTIMATE_ERROR, _HIDING_NOISE = 1e-5, 1e-3
# Outer diagonals are dropped while they hold under this share of the noise, so that the band is
# as narrow as the SNR allows.
_DROPPED_UNDER_NOISE = 1e-3
_LEAST_DROPPED = 1e-8
# Knots are up to this many columns apart; or on a large lattice, this share of its period.
_LONGEST_STRIDE, _LONGEST_STRIDE_SHARE = 64, 1 / 24
_DELAY_STEP_BINS = 2
_PLANS_KEPT, _JUDGED_STRIDES = 16, 8
# A plan is slow to make and needs much memory, so other threads wait for it.
_planning = threading.Lock()


class NoisyPaths(NamedTuple):
    """One frame's channel, on a clock that starts at its first sample."""

    paths: Paths
    noise_power: float
    is_estimate: bool = False  # so it is far less exact than H's interpolation


class EffectiveChannel:
    """Makes H for a receiver that reads the first `used_samples` of each frame (default: all).

    H changes slowly along its diagonals, so a few columns are computed and the rest interpolated.
    Where G is near singular, small errors would look like signal, so every column is computed.
    """

    def __init__(self, waveform: Waveform, used_samples: int | None = None) -> None:
        self._waveform = waveform
        self._shaper = tables_of(waveform).shaper
        self._used_samples = waveform.frame_samples if used_samples is None else used_samples
        self._filter_length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)
        count = len(self._shaper.starts)
        self._all = every_column(count, self._shaper.first, self._shaper.period)
        self._plans: dict[tuple[int, int, int, float], Knots] = {}
        self._latest: tuple[object, tuple[Knots, range]] = None, (self._all, range(1))
        self.colour = self._noise_colour()

    def band(self, paths: Paths, noise_power: float = 0) -> Band:
        """H for `paths`, on a clock that starts at the frame's first sample."""
        return self.at_knots([NoisyPaths(paths, noise_power)])[0][0].band()

    def at_knots(self, channels: Sequence[NoisyPaths]) -> list[tuple[KnottedBand, float]]:
        """H for each, and the share of its energy that may be dropped from it."""
        jobs, plans = [], []
        for channel in channels:
            paths, (dropped, most_error) = channel.paths, self._allowed(channel)
            knots, diagonals = self._layout(channel, most_error)
            taps = paths.taps(self._waveform.sample_rate, self._filter_length)
            jobs.append((taps, knots.columns, diagonals.start, len(diagonals), dropped))
            plans.append((knots, dropped))
        shaper = self._shaper
        found = native.significant_columns(shaper.starts, shaper.weights, self._used_samples, jobs)
        return [
            (KnottedBand(columns, first, knots), dropped)
            for (columns, first), (knots, dropped) in zip(found, plans, strict=True)
        ]

    def _allowed(self, channel: NoisyPaths) -> tuple[float, float]:
        """The share of H's energy that may be dropped, and the most that knots may miss."""
        if self.colour.is_near_singular:
            return 1e-15, _SMOOTH_ERROR
        noise = channel.noise_power / (float((abs(channel.paths.gains) ** 2).sum()) or 1.0)
        dropped = _DROPPED_UNDER_NOISE * noise
        is_hidden = _ROUGH_UNDER_NOISE * noise * self.colour.least_share > _ROUGH_ERROR
        error = _ROUGH_ERROR if is_hidden or channel.is_estimate else _SMOOTH_ERROR
        if channel.is_estimate and noise > _HIDING_NOISE:
            error = _ESTIMATE_ERROR
        return min(max(dropped, _LEAST_DROPPED), 1e-3), error

    def _layout(self, channel: NoisyPaths, most_error: float) -> tuple[Knots, range]:
        """The columns and the diagonals to compute. Under steady fading they do not change."""
        if not len(paths := channel.paths):
            return self._all, range(1)
        stride = self._stride(_weighted_doppler(paths)) if channel.is_estimate else None
        key, (latest_key, layout) = (paths.geometry(), most_error, stride), self._latest
        if key != latest_key:
            step = _DELAY_STEP_BINS / self._waveform.bandwidth
            earliest = math.floor(paths.delays.min() / step)
            latest = math.ceil(paths.delays.max() / step)
            diagonals, knots = self._diagonals(earliest * step, latest * step), self._all
            if not self.colour.is_near_singular:
                stride = stride or self._stride(np.abs(paths.dopplers).max())
                with _planning:
                    knots = self._plan(stride, earliest, latest, most_error)
            layout = knots, diagonals
            self._latest = key, layout
        return layout

    def _noise_colour(self) -> NoiseColour:
        diagonals = self._diagonals(0, 0)
        lower = self._columns(Paths.of([(1, 0, 0)]), self._all.columns, range(diagonals.stop))
        colour = NoiseColour(self._all.spread(lower[:, : native.significant(lower, 1e-15).stop]))
        if not colour.is_near_singular:
            colour.narrow(native.significant(lower, DROPPED_FROM_GRAM).stop)
        return colour

    def _diagonals(self, earliest: float, latest: float) -> range:
        """Those that paths with delays from `earliest` to `latest` seconds can reach."""
        support, count = tables_of(self._waveform).support, len(self._shaper.starts)
        overlap = 2 * support.reach + self._filter_length / 4 / self._waveform.sample_rate
        spacing = math.copysign(max(abs(support.slope), 1e-12), support.slope)
        ends = [
            t * self._waveform.bandwidth / spacing for t in (earliest - overlap, latest + overlap)
        ]
        low, high = (min(max(round(end), 1 - count), count - 1) for end in sorted(ends))
        check_band_size(self._shaper.period, (high - low) // 4 + 1)
        return range(low, high + 1)

    def _turn_per_column(self, doppler: float) -> float:
        slope = max(abs(tables_of(self._waveform).support.slope), 0.1)
        return 2 * np.pi * doppler * slope / self._waveform.bandwidth

    def _stride(self, doppler: float) -> int:
        longest = max(_LONGEST_STRIDE, int(_LONGEST_STRIDE_SHARE * self._shaper.period))
        stride = 1 << (longest.bit_length() - 1)
        while stride > 1 and stride * self._turn_per_column(doppler) > TURN_PER_STRIDE:
            stride //= 2
        return stride

    def _plan(self, stride: int, earliest: int, latest: int, most_error: float) -> Knots:
        """Knots that serve every channel within these limits, tried on one at the limits."""
        key, step = (
            (stride, earliest, latest, most_error),
            _DELAY_STEP_BINS / self._waveform.bandwidth,
        )
        if key not in self._plans:
            fastest = TURN_PER_STRIDE / (stride * self._turn_per_column(1))
            inset = 0.2 * step * (latest > earliest)
            delays = np.array([earliest * step + inset, latest * step - inset])
            probe = Paths(np.full(2, math.sqrt(0.5), complex), delays, fastest * np.array([1, -1]))
            diagonals = self._diagonals(earliest * step, latest * step)
            exact = self._columns(probe, self._all.columns, diagonals)
            knots = self._fewest_knots(exact, stride, most_error)
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.clear()
            self._plans[key] = knots
        return self._plans[key]

    def _fewest_knots(self, exact: ComplexArray, stride: int, most_error: float) -> Knots:
        """For the least error at which they are not crowded, as judged in the frame's middle."""
        first, period = self._shaper.first, self._shaper.period
        power, error = energy(exact) / period, most_error
        middle = exact[max(len(exact) // 2 - _JUDGED_STRIDES * stride // 2, 0) :]
        middle = middle[: _JUDGED_STRIDES * stride + 1]
        most = len(middle) * max(_CROWDED / stride, _FEW_KNOTS / len(exact))
        for less in (each for each in (_SMOOTH_ERROR, _ROUGH_ERROR) if each < most_error):
            if len(choose_knots(middle, stride, less * power, first, period).columns) <= most:
                error = less
                break
        return choose_knots(exact, stride, error * power, first, period)

    def _columns(self, paths: Paths, columns: IntArray, diagonals: range) -> ComplexArray:
        return native.effective_columns(
            self._shaper.starts,
            self._shaper.weights,
            *paths.taps(self._waveform.sample_rate, self._filter_length),
            self._used_samples,
            columns,
            diagonals.start,
            len(diagonals),
        )


def _weighted_doppler(paths: Paths) -> float:
    """The Doppler of one path whose interpolation has the error of all. An estimate's fastest paths
    are mostly weak."""
    powers, order = np.abs(paths.gains) ** 2, 2 * STENCIL
    return float(powers @ np.abs(paths.dopplers) ** order / (powers.sum() or 1)) ** (1 / order)
