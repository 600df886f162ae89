"""The effective channel H = W^H (channel) W of known paths."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, energy
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.band import Band, check_band_size
from gnuradio.tgp.link.knots import (
    LONGEST_STRIDE,
    TURN_PER_STRIDE,
    Knots,
    choose_knots,
    every_column,
)
from gnuradio.tgp.link.lmmse import NoiseColour
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

# The interpolation's allowed error, as a fraction of a column's energy: 10 dB under the emulator's.
_SMOOTH_ERROR = 1e-7
# Outer diagonals are dropped while they hold under this share of the noise, so that the band is
# as narrow as the SNR allows.
_DROPPED_UNDER_NOISE = 1e-3
_LEAST_DROPPED = 1e-8
_DROPPED_FROM_GRAM = 1e-5
_DELAY_STEP_BINS = 2
_PLANS_KEPT = 16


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
        self._plans: dict[tuple[int, int, int], Knots] = {}
        self.colour = self._noise_colour()

    def band(self, paths: Paths, noise_power: float = 0) -> Band:
        """H for `paths`, on a clock that starts at the frame's first sample."""
        if not len(paths):
            return Band(np.zeros((self._shaper.period, 1), np.complex64), 0)
        step = _DELAY_STEP_BINS / self._waveform.bandwidth
        earliest = math.floor(paths.delays.min() / step)
        latest = math.ceil(paths.delays.max() / step)
        diagonals = self._diagonals(earliest * step, latest * step)
        if self.colour.is_near_singular:
            knots, dropped = self._all, 1e-15
        else:
            knots = self._plan(self._stride(np.abs(paths.dopplers).max()), earliest, latest, step)
            power = energy(paths.gains) or 1.0
            dropped = min(max(_DROPPED_UNDER_NOISE * noise_power / power, _LEAST_DROPPED), 1e-3)
        columns = self._columns(paths, knots.columns, diagonals)
        kept = _significant(columns, dropped)
        return Band(knots.spread(columns[:, kept]), diagonals.start + kept.start).folded()

    def _noise_colour(self) -> NoiseColour:
        diagonals = self._diagonals(0, 0)
        lower = self._columns(Paths.of([(1, 0, 0)]), self._all.columns, range(diagonals.stop))
        colour = NoiseColour(self._all.spread(lower[:, : _significant(lower, 1e-15).stop]))
        if not colour.is_near_singular:
            colour.narrow(_significant(lower, _DROPPED_FROM_GRAM).stop)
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
        stride = LONGEST_STRIDE
        while stride > 1 and stride * self._turn_per_column(doppler) > TURN_PER_STRIDE:
            stride //= 2
        return stride

    def _plan(self, stride: int, earliest: int, latest: int, step: float) -> Knots:
        """Knots that serve every channel within these limits, tried on one at the limits."""
        key = stride, earliest, latest
        knots = self._plans.get(key)
        if knots is None:
            fastest = TURN_PER_STRIDE / (stride * self._turn_per_column(1))
            inset = 0.2 * step * (latest > earliest)
            delays = np.array([earliest * step + inset, latest * step - inset])
            probe = Paths(np.full(2, math.sqrt(0.5), complex), delays, fastest * np.array([1, -1]))
            diagonals = self._diagonals(earliest * step, latest * step)
            exact = self._columns(probe, self._all.columns, diagonals)
            error = _SMOOTH_ERROR * energy(exact) / self._shaper.period
            if len(self._plans) >= _PLANS_KEPT:
                self._plans.clear()
            knots = self._plans[key] = choose_knots(
                exact, stride, error, self._shaper.first, self._shaper.period
            )
        return knots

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


def _significant(columns: ComplexArray, dropped: float) -> slice:
    """The diagonals of [column, diagonal] that leave out under `dropped` of its energy."""
    floats = columns.view(np.float32)
    energies = np.einsum("nd,nd->d", floats, floats).astype(float)
    energies = energies[::2] + energies[1::2]
    allowed = dropped * energies.sum() / 2
    start = min(int(energies.cumsum().searchsorted(allowed)), len(energies) - 1)
    stop = len(energies) - int(energies[::-1].cumsum().searchsorted(allowed))
    return slice(start, max(stop, start + 1))
