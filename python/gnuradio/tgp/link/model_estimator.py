"""A model-based channel estimate: LMMSE in a basis of delay times a basis of time.

The first estimate comes from the pilot strips, where the data that leaks in counts as coloured
noise. Soft decisions on the data then refine it.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray, energy
from gnuradio.tgp.link.channel_fit import ChannelFit, ChannelSources
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.doppler_model import DopplerModel
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.varying_filter import Tiling

# Symbols beyond the window of delays that are read around a pilot. Further out is mostly data.
_PILOT_TAIL = 5
# Only the strongest modes choose the Doppler width, which keeps the choice cheap.
_DECIDING_MODES = 12
_MODELS_KEPT = 32
# A rough fit rounds the channel's power to a power of this, so that its sources can be used again.
_POWER_STEP, _SEPARATIONS_KEPT = 3, 4


@dataclass(frozen=True, eq=False)
class _Prior:
    """What follows from a covariance of the modes, at a power of 1."""

    covariance: ComplexArray
    scales: ComplexArray  # its Cholesky factor
    echoes: ComplexArray  # [whitened observation, source]
    matched: ComplexArray  # [observation, source]: the filter that is matched to them
    energy: float
    gram: float  # the energy of their Gram matrix


class _Separation(NamedTuple):
    """Observations @ `projection` give each source with an SNR of its own, in unit noise."""

    projection: ComplexArray
    snrs: RealArray
    sources: ChannelSources


class ModelEstimator:
    """For frames of `layout`, whose channel is needed in the tiles of `tiling`.

    offsets: the symbols of a row at which `fit` wants observations. They may lie outside the row.
    """

    def __init__(self, layout: FrameLayout, delays: DelayModel, tiling: Tiling) -> None:
        self._layout, self._delays, self._tiling = layout, delays, tiling
        self._prior: _Prior | None = None
        self._separation = functools.lru_cache(_SEPARATIONS_KEPT)(self._separate)
        grid, tail = layout.grid, min(math.ceil(delays.half_spread) + _PILOT_TAIL, delays.reach)
        self.offsets: IntArray = np.arange(grid.guard - tail, grid.guard + grid.pilot_bins + tail)

        echoes = sum(
            value * self._echoes(grid.guard + column) for column, value in enumerate(layout.pilot)
        )
        columns = np.arange(self.offsets[0] - delays.reach, self.offsets[-1] + delays.reach + 1)
        scales = np.linalg.cholesky(delays.prior)
        data = columns[columns % grid.delay_bins >= grid.strip]
        # Behind a very wide guard, no data leaks in.
        nothing = np.zeros((BRANCHES * len(self.offsets), 0))
        leaks = np.hstack([nothing, *(self._echoes(n) @ scales for n in data)])
        values, self._whitening = np.linalg.eigh(leaks @ leaks.T)
        self._leakage = np.maximum(values, 0)
        self._pilot_echoes = self._whitening.T @ echoes
        self._pilots = functools.lru_cache(_MODELS_KEPT)(self._make_pilots)
        self._doppler_model = functools.lru_cache(_MODELS_KEPT)(self._make_doppler_model)

    def fit(
        self,
        observed: ComplexArray,
        gains: ComplexArray,
        first_row: int,
        noise: float,
        covariance: ComplexArray,
        is_rough: bool = False,
    ) -> ChannelFit:
        """From `observed` [row, branch, offset] around pilots sent with `gains` [row].

        `first_row` counts from the frame's first row. `noise` is the variance per observation,
        and `covariance` [mode, mode] the channel's, of trace 1. A fit that `is_rough` saves most
        of the work while the noise and that very array stay the same.
        """
        if (prior := self._prior) is None or prior.covariance is not covariance:
            prior = self._prior = self._make_prior(covariance)
        phases, magnitudes, model = self._pilots(gains.tobytes(), first_row)
        unit = observed.reshape(len(gains), -1) * phases
        power = _channel_power(unit, magnitudes, prior, noise)
        if is_rough and 0 < power < math.inf:
            power = _POWER_STEP ** round(math.log(power, _POWER_STEP))
        kept = self._separation(prior, noise, power)
        parts = (unit @ kept.projection).astype(complex)
        snrs = kept.snrs
        if len(snrs) > _DECIDING_MODES:
            deciding = np.abs(parts * parts).sum(axis=0).argsort()[-_DECIDING_MODES:]
            time = model.choose(parts[:, deciding], snrs[deciding])
        else:
            time = model.choose(parts, snrs)
        strengths = time.eigenvalues[:, None] * snrs
        variances = 1 / (1 + strengths)
        weights = (
            np.sqrt(strengths) * variances * (time.at_pilots.T @ parts.view(float)).view(complex)
        )
        return ChannelFit(kept.sources, time, weights, variances)

    def _make_prior(self, covariance: ComplexArray) -> _Prior:
        scales = np.linalg.cholesky(covariance).astype(complex, copy=False)
        echoes = self._pilot_echoes @ scales
        conjugates = echoes.conj()
        matched, gram = self._whitening @ conjugates, energy(conjugates.T @ echoes)
        return _Prior(covariance, scales, echoes, matched, energy(echoes), gram)

    def _separate(self, prior: _Prior, noise: float, power: float) -> _Separation:
        weighted = prior.echoes.conj() * (power / (noise + power * self._leakage))[:, None]
        snrs, rotation = np.linalg.eigh(weighted.T @ prior.echoes)
        snrs = np.maximum(snrs, 1e-12)
        projection = self._whitening @ (weighted @ rotation.conj() / np.sqrt(power * snrs))
        sources = ChannelSources(self._delays, math.sqrt(power) * prior.scales @ rotation)
        return _Separation(projection.astype(np.complex64), snrs, sources)

    def _echoes(self, column: int) -> RealArray:
        """[observation, mode]: what a symbol in `column` puts at `offsets`, through each mode."""
        delays = self._delays
        lags = self.offsets - column + delays.reach
        is_reached = (lags >= 0) & (lags < delays.lags)
        taps = delays.basis.reshape(BRANCHES, delays.lags, -1)[:, lags * is_reached]
        return (taps * is_reached[:, None]).reshape(BRANCHES * len(lags), -1)

    def _make_pilots(
        self, gain_bytes: bytes, first_row: int
    ) -> tuple[ComplexArray, RealArray, DopplerModel]:
        """The turns [row, 1] that remove the gains' phases, their magnitudes, and their model."""
        gains = np.frombuffer(gain_bytes, np.complex64)
        model = self._doppler_model(np.abs(gains).tobytes(), first_row)
        return (
            np.exp(-1j * np.angle(gains))[:, None],
            np.abs(gains).astype(float),
            model,
        )

    def _make_doppler_model(self, magnitudes: bytes, first_row: int) -> DopplerModel:
        grid = self._layout.grid
        first = first_row * grid.delay_bins + grid.guard + (grid.pilot_bins - 1) / 2
        gains = np.frombuffer(magnitudes, np.float32).astype(float)
        return DopplerModel(gains, first, self._layout, self._tiling)


def _channel_power(observed: ComplexArray, gains: RealArray, prior: _Prior, noise: float) -> float:
    """The method of moments on `observed` [row, n].

    It is never below its own standard error: a prior that is too weak would erase the channel.
    """
    squares = gains * gains
    matched = energy(gains[:, None] * (observed @ prior.matched))
    excess = matched - noise * prior.energy * float(gains @ gains)
    scale = prior.gram * float(squares @ squares)
    return max(excess, noise * math.sqrt(scale)) / scale
