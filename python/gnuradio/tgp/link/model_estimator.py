"""A model-based channel estimate: LMMSE in a basis of delay times a basis of time.

The first estimate comes from the pilot strips, where the data that leaks in counts as coloured
noise. Soft decisions on the data then refine it.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray, energy
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.doppler_model import DopplerModel, TimeBasis
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.varying_filter import VaryingFilter

# Symbols beyond the window of delays that are read around a pilot. Further out is mostly data.
_PILOT_TAIL = 5
# Only the strongest modes choose the Doppler width, which keeps the choice cheap.
_DECIDING_MODES = 6
_MODELS_KEPT = 32


@dataclass(frozen=True, eq=False)
class ChannelFit:
    """The delay model's coefficients are `mixing` @ `weights`.T @ (the functions of `time`).

    Before anything is observed, every entry of `weights` [function, source] has variance 1.
    """

    delays: DelayModel
    time: TimeBasis
    mixing: ComplexArray  # [mode, source]
    weights: ComplexArray
    variances: RealArray  # of the errors of `weights`

    @functools.cached_property
    def filter(self) -> VaryingFilter:
        responses = self.weights @ self.mixing.T @ self.delays.basis.T
        floats = np.ascontiguousarray(responses, np.complex64).view(np.float32)
        taps = (self.time.at_knots @ floats).view(np.complex64)
        return VaryingFilter(taps.reshape(len(taps), BRANCHES, -1), self.time.stride)

    @functools.cached_property
    def by_row(self) -> ComplexArray:
        """[row, mode]: the mean coefficients over each row of the frame."""
        return self.time.over_rows @ self.weights @ self.mixing.T

    def error_energy(self, row_weights: RealArray) -> float:
        """The expected energy of the response's error, as a weighted mean over the rows."""
        in_time = self.time.correlation(row_weights).diagonal()
        return float(in_time @ self.variances @ (np.abs(self.mixing) ** 2).sum(axis=0))

    def doppler(self) -> tuple[float, float]:
        """The mean Doppler and the RMS spread about it, in cycles per symbol."""
        gains = self.time.at_knots @ (self.weights @ self.mixing.T)
        power = (np.vdot(gains[1:], gains[1:]).real + np.vdot(gains[:-1], gains[:-1]).real) / 2
        turn = np.vdot(gains[:-1], gains[1:]) / max(power, 1e-300)
        spread = math.sqrt(2 * max(1 - abs(turn), 0)) if power > 0 else 0.0
        radians_per_cycle = 2 * np.pi * self.time.stride
        return float(np.angle(turn)) / radians_per_cycle, spread / radians_per_cycle

    def refined(
        self, latest: "ChannelFit", errors: ComplexArray, noises: RealArray
    ) -> "ChannelFit":
        """This fit from pilots, with a measurement on the data added.

        `errors` [row, response] is the true response less that of `latest`, in each row of the
        frame, with white noise of variance `noises` [row].
        """
        rows, unmixing = self.time.over_rows, np.linalg.inv(self.mixing)
        measured = errors @ self.delays.basis @ unmixing.T + rows @ (latest.weights - self.weights)
        # Each source is fitted alone. That ignores only how their noises are correlated.
        precisions = 1 / (np.abs(unmixing) ** 2).sum(axis=1)
        weighted = rows.T / noises
        information = precisions[:, None, None] * (weighted @ rows)
        diagonal = np.arange(rows.shape[1])
        information[:, diagonal, diagonal] += 1 / self.variances.T
        covariances = np.linalg.inv(information)
        changes = np.einsum("sfg,gs->fs", covariances, weighted @ measured * precisions)
        variances = covariances[:, diagonal, diagonal].T
        return dataclasses.replace(self, weights=self.weights + changes, variances=variances)


class ModelEstimator:
    """For frames of `layout`, whose channel is needed from `pad` symbols before to `pad` after.

    offsets: the symbols of a row at which `fit` wants observations. They may lie outside the row.
    """

    def __init__(self, layout: FrameLayout, delays: DelayModel, pad: int) -> None:
        self._layout, self._delays, self._pad = layout, delays, pad
        grid, tail = layout.grid, min(math.ceil(delays.half_spread) + _PILOT_TAIL, delays.reach)
        self.offsets: IntArray = np.arange(grid.guard - tail, grid.guard + grid.pilot_bins + tail)
        core = np.abs(self.offsets - grid.guard - (grid.pilot_bins - 1) / 2)
        self._is_core = core <= delays.half_spread + (grid.pilot_bins + 1) / 2

        echoes = sum(
            value * self._echoes(grid.guard + column) for column, value in enumerate(layout.pilot)
        )
        columns = np.arange(self.offsets[0] - delays.reach, self.offsets[-1] + delays.reach + 1)
        scales = np.linalg.cholesky(delays.prior)
        leaks = np.hstack(
            [self._echoes(n) @ scales for n in columns[columns % grid.delay_bins >= grid.strip]]
        )
        values, self._whitening = np.linalg.eigh(leaks @ leaks.T)
        self._leakage = np.maximum(values, 0)
        self._pilot_echoes = self._whitening.T @ echoes
        self._doppler_model = functools.lru_cache(_MODELS_KEPT)(self._make_doppler_model)

    def fit(
        self,
        observed: ComplexArray,
        gains: ComplexArray,
        first_row: int,
        noise: float,
        covariance: ComplexArray,
    ) -> ChannelFit:
        """From `observed` [row, branch, offset] around pilots sent with `gains` [row].

        `first_row` counts from the frame's first row. `noise` is the variance per observation,
        and `covariance` [mode, mode] the channel's, of trace 1.
        """
        magnitudes = np.abs(gains)
        core = observed[:, :, self._is_core]
        pilot_energy = self._layout.grid.pilot_energy * float(magnitudes @ magnitudes)
        power = max(energy(core) - noise * core.size, noise) / pilot_energy

        scales = np.linalg.cholesky(covariance) * math.sqrt(power)
        echoes = self._pilot_echoes @ scales
        weighted = echoes.conj() / (noise + power * self._leakage)[:, None]
        snrs, rotation = np.linalg.eigh(weighted.T @ echoes)
        snrs = np.maximum(snrs, 1e-12)
        unit = observed.reshape(len(gains), -1) * np.exp(-1j * np.angle(gains))[:, None]
        # Now each source has an SNR of its own, in noise of variance 1.
        sources = unit @ (self._whitening @ (weighted @ rotation.conj() / np.sqrt(snrs)))

        model = self._doppler_model(magnitudes.astype(np.float32).tobytes(), first_row)
        time = model.choose(sources[:, -_DECIDING_MODES:], snrs[-_DECIDING_MODES:])
        strengths = np.outer(time.eigenvalues, snrs)
        weights = np.sqrt(strengths) / (1 + strengths) * (time.at_pilots.T @ sources)
        return ChannelFit(self._delays, time, scales @ rotation, weights, 1 / (1 + strengths))

    def _echoes(self, column: int) -> RealArray:
        """[observation, mode]: what a symbol in `column` puts at `offsets`, through each mode."""
        delays = self._delays
        lags = self.offsets - column + delays.reach
        is_reached = (lags >= 0) & (lags < delays.lags)
        taps = delays.basis.reshape(BRANCHES, delays.lags, -1)[:, lags * is_reached]
        return (taps * is_reached[:, None]).reshape(BRANCHES * len(lags), -1)

    def _make_doppler_model(self, magnitudes: bytes, first_row: int) -> DopplerModel:
        grid = self._layout.grid
        first = first_row * grid.delay_bins + grid.guard + (grid.pilot_bins - 1) / 2
        gains = np.frombuffer(magnitudes, np.float32).astype(float)
        return DopplerModel(gains, first, grid.delay_bins, self._layout.rows, self._pad)
