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
_DECIDING_MODES = 12
_MODELS_KEPT = 32
# A path below this share of the power may lie anywhere in Doppler: it only limits the top modes.
_WEAKEST_PATH = 2e-3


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

    def doppler_centre(self, max_doppler: float) -> float:
        """Midway between the lowest and the highest Doppler of the paths, in cycles per symbol.

        The mean Doppler follows the strongest path, and could leave a weak one beyond what the
        pilots can sample. The Dopplers here are the Ritz values of the time derivative on the span
        of the gains and their slopes, in which a weak path counts as much as a strong one.
        """
        turn = 2 * np.pi * self.time.stride
        compressed = np.linalg.qr(self.mixing @ self.weights.T)[1].T
        gains = self.time.at_knots @ compressed
        both = np.hstack(
            [(gains[1:] + gains[:-1]) / 2, np.diff(gains, axis=0) / (turn * max_doppler)]
        )
        energies, directions = np.linalg.eigh(both.conj().T @ both)
        error = len(both) * self.error_energy(np.ones(len(self.time.over_rows)))
        # The slopes bring out the error's fastest part.
        error *= 1 + (self.time.width / self.time.row_length / max_doppler) ** 2
        count = min(
            int((energies > max(_WEAKEST_PATH * energies[-1], 2 * error)).sum()), len(both) // 2
        )
        if not count:
            return self.doppler()[0]
        span = both @ (directions[:, -count:] / np.sqrt(energies[-count:]))
        steps = span[:-1].conj().T @ span[1:]
        sines = np.linalg.eigvalsh((steps - steps.conj().T) / 2j)
        # A difference has one term fewer than the span has knots.
        return float(np.arcsin(sines[[0, -1]]).mean()) / turn * len(span) / (len(span) - 1)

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
        magnitudes, scales = np.abs(gains), np.linalg.cholesky(covariance)
        unit = observed.reshape(len(gains), -1) * np.exp(-1j * np.angle(gains))[:, None]
        decorrelated, echoes = unit @ self._whitening, self._pilot_echoes @ scales
        power = _channel_power(decorrelated, magnitudes, echoes, noise)
        scales, echoes = scales * math.sqrt(power), echoes * math.sqrt(power)
        weighted = echoes.conj() / (noise + power * self._leakage)[:, None]
        snrs, rotation = np.linalg.eigh(weighted.T @ echoes)
        snrs = np.maximum(snrs, 1e-12)
        # Now each source has an SNR of its own, in noise of variance 1.
        sources = decorrelated @ (weighted @ rotation.conj() / np.sqrt(snrs))

        model = self._doppler_model(magnitudes.astype(np.float32).tobytes(), first_row)
        deciding = np.argsort((np.abs(sources) ** 2).sum(axis=0))[-_DECIDING_MODES:]
        time = model.choose(sources[:, deciding], snrs[deciding])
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


def _channel_power(
    observed: ComplexArray, gains: RealArray, echoes: ComplexArray, noise: float
) -> float:
    """The method of moments on `observed` [row, n], for `echoes` [n, source] at a power of 1.

    It is never below its own standard error: a prior that is too weak would erase the channel.
    """
    gram = energy(echoes.conj().T @ echoes)
    matched = energy(gains[:, None] * (observed @ echoes.conj()))
    excess = matched - noise * energy(echoes) * float(gains @ gains)
    fourth = float(np.sum(gains**4))
    return max(excess, noise * math.sqrt(gram * fourth)) / (gram * fourth)
