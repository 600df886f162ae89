"""Channel estimation and equalisation for a frame that its neighbours overlap.

The received signal is equalised as one sequence in time, in which decoded neighbours are known
and the others are interference. The window sends some symbols twice, and their copies are then
combined. The Zak transform spreads each data symbol over the whole frame, so all have one SINR.
"""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.channel_fit import ChannelFit
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.model_estimator import ModelEstimator
from gnuradio.tgp.link.train_frame import (
    ABSENT,
    UNKNOWN,
    Belief,
    Sampler,
    SentBelief,
    TrainFrame,
    TrainKnowledge,
)
from gnuradio.tgp.link.varying_filter import Tiling

#: The solver stops when a step gains less than this share of the LMMSE error.
TOLERANCE = 0.03
# Pilots of neighbouring frames that are used on each side. More add delay and gain little.
_PILOT_ROWS = 3
# The model's own error, as a share of the signal. No SNR is trusted beyond it.
_MODEL_ERROR = 5e-5
# A delay profile reaches this many symbols beyond twice the window, so that it also holds noise.
_PROFILE_MARGIN = 12
# A pilot is of no use if samples are missing within this many symbols of its echoes.
_LOST_PILOT_MARGIN = 1.5


class SymbolEstimates(NamedTuple):
    """Unbiased estimates of the data symbols, and the variance of their error."""

    symbols: ComplexArray
    variance: float
    capacity: float  # bits that Gaussian data symbols would carry through the estimated channel


class ChannelResidual(NamedTuple):
    """What a channel estimate and a belief leave unexplained, where no neighbour is unknown."""

    power: float  # per observation
    tone: complex  # the mean amplitude at the frequency that was asked for
    profile: DelayProfile  # of the whole channel, and not only of the residual


class TrainEqualizer:
    """For frames of `layout`. A `noise` is the variance that white noise of the same density
    would have in each observation."""

    def __init__(self, layout: FrameLayout, delays: DelayModel, threads: int = 1) -> None:
        self.layout, self.delays, self.threads = layout, delays, threads
        self._pad = 2 * delays.reach
        self._profile_reach = delays.reach + math.ceil(2 * delays.half_spread) + _PROFILE_MARGIN
        self._estimator = ModelEstimator(layout, delays, Tiling.of(layout, self._pad, delays.lags))
        self._offsets = range(self._estimator.offsets[0], self._estimator.offsets[-1] + 1)
        # Whether no echo crosses a strip into the next frame. Then neighbours need not be known.
        self._is_isolated = layout.rows <= layout.pitch and 2 * delays.reach <= layout.grid.strip
        #: The first symbol of a train that `observe` reads, and the one after the last.
        self.span = functools.lru_cache(4)(self._span)
        self._mean_power = float((layout.data_powers**2).sum() / layout.data_powers.sum())

    def _span(self, index: int, frames: int) -> tuple[int, int]:
        rows, columns = self._pilot_rows(index, frames), self.layout.grid.delay_bins
        start, offsets = index * self.layout.pitch * columns, self._offsets
        return (
            min(start - self._pad, rows[0] * columns + offsets[0]),
            max(start + self.layout.window.size + self._pad, rows[-1] * columns + offsets[-1]) + 1,
        )

    def observe(
        self, sample: Sampler, index: int, frames: int, neighbours: Mapping[int, Belief]
    ) -> TrainFrame:
        """Frame `index` of a train of `frames`. `neighbours` are by index, and may be missing."""
        layout, rows = self.layout, self._pilot_rows(index, frames)
        columns, first_row = layout.grid.delay_bins, index * layout.pitch
        gains, neighbours = layout.pilot_gains(frames), {} if self._is_isolated else neighbours
        before, after = (
            self._as_sent(neighbours.get(other)) if 0 <= other < frames else ABSENT
            for other in (index - 1, index + 1)
        )
        return TrainFrame(
            sample([first_row * columns - self._pad], layout.window.size + 2 * self._pad)[0],
            sample([row * columns + self._offsets[0] for row in rows], len(self._offsets)),
            gains[rows.start : rows.stop],
            rows.start - first_row,
            TrainKnowledge(gains, first_row, before, UNKNOWN, after),
        )

    def without_lost_pilots(self, frame: TrainFrame, lost: RealArray) -> TrainFrame:
        """`lost` are times with no sample, in symbols from the start of the frame's first row."""
        grid, reach = self.layout.grid, self.delays.half_spread + _LOST_PILOT_MARGIN
        rows, columns = np.divmod(lost - grid.guard + reach, grid.delay_bins)
        hit = rows[columns <= grid.pilot_bins - 1 + 2 * reach] - frame.first_pilot_row
        is_kept = ~np.isin(np.arange(len(frame.pilot_gains)), hit)
        if is_kept.all() or not is_kept.any():
            return frame
        pilots, gains = frame.pilots * is_kept[:, None, None], frame.pilot_gains * is_kept
        return frame._replace(pilots=pilots, pilot_gains=gains)

    def estimate(
        self, frame: TrainFrame, noise: float, covariance: ComplexArray, is_rough: bool = False
    ) -> ChannelFit:
        """From the pilots alone. `covariance` is the prior of the delay model's modes."""
        gains, first_row = frame.pilot_gains, frame.first_pilot_row
        return self._estimator.fit(frame.pilots, gains, first_row, noise, covariance, is_rough)

    def equalize(
        self,
        frame: TrainFrame,
        fit: ChannelFit,
        noise: float,
        prior: Belief | None = None,
        tolerance: float = TOLERANCE,
    ) -> SymbolEstimates:
        """A symbol's own `prior` has no say in its estimate: it only cancels interference."""
        floor = _MODEL_ERROR * fit.energy
        symbols, variance, capacity = native.equalize_frame(
            self.layout.parts,
            self._known(frame, prior),
            fit.filter,
            frame.observed,
            noise + (fit.error_energy + floor) * self._mean_power,
            noise + floor,
            tolerance,
            self.threads,
        )
        if prior is not None:
            symbols += prior.means
        return SymbolEstimates(symbols, variance, capacity)

    def refine(
        self, frame: TrainFrame, from_pilots: ChannelFit, latest: ChannelFit, belief: Belief
    ) -> ChannelFit:
        """The estimate `from_pilots`, with the data of `belief` as more pilots."""
        residual = self._residual(frame, latest, belief)
        errors, energies, by_row, _ = self._correlate(residual, belief, self.delays.reach)
        powers = by_row / self.layout.grid.delay_bins
        noises = (powers + (_MODEL_ERROR * latest.energy + 1e-300)) / energies
        return from_pilots.refined(latest, errors.reshape(len(errors), -1), noises)

    def with_cleaned_residual(
        self,
        frame: TrainFrame,
        fit: ChannelFit,
        belief: Belief,
        clean: Callable[[ComplexArray], ComplexArray],
    ) -> TrainFrame:
        """`clean` is given what `fit` and `belief` leave unexplained, in time order."""
        residual = self._residual(frame, fit, belief)
        cleaned = clean(residual.T.ravel()).reshape(-1, BRANCHES).T
        return frame._replace(observed=frame.observed + (cleaned - residual))

    def measure(
        self,
        frame: TrainFrame,
        fit: ChannelFit,
        belief: Belief,
        frequency: float = 0.0,
        extra_reach: int = 0,
    ) -> ChannelResidual:
        """The profile also shows paths outside the delay model, by `extra_reach` symbols more.

        `frequency` is in cycles per symbol, with a phase of zero at the frame's first row.
        """
        residual, reach = self._residual(frame, fit, belief), self.delays.reach
        wide = self._profile_reach + extra_reach
        responses, energies, _, by_column = self._correlate(residual, belief, wide)
        modelled = (fit.time.over_rows @ fit.responses).reshape(len(responses), BRANCHES, -1)
        responses[:, :, wide - reach : wide + reach + 1] += modelled
        shape = self._correlation_noise(by_column, wide)
        profile = DelayProfile.of_responses(responses, energies, shape)
        return ChannelResidual(*self._quiet_sums(frame, residual, frequency), profile)

    def power_and_tone(
        self, frame: TrainFrame, fit: ChannelFit, belief: Belief, frequency: float = 0.0
    ) -> tuple[float, complex]:
        """`measure` without the profile."""
        return self._quiet_sums(frame, self._residual(frame, fit, belief), frequency)

    def _quiet_sums(
        self, frame: TrainFrame, residual: ComplexArray, frequency: float
    ) -> tuple[float, complex]:
        parts, reach = self.layout.parts, self.delays.reach
        return native.quiet_residual(parts, frame.known, residual, reach, -frequency)

    def _pilot_rows(self, index: int, frames: int) -> range:
        first, last = index * self.layout.pitch, self.layout.train_rows(frames)
        stop = min(first + self.layout.rows + _PILOT_ROWS, last + 1)
        return range(max(first + 1 - _PILOT_ROWS, 0), stop)

    def _as_sent(self, belief: Belief | None) -> SentBelief:
        if belief is None:
            return UNKNOWN
        return belief.rows(self.layout, self.threads), belief.variance

    def _known(self, frame: TrainFrame, belief: Belief | None) -> TrainKnowledge:
        return frame.known if belief is None else frame.known._replace(own=self._as_sent(belief))

    def _residual(self, frame: TrainFrame, fit: ChannelFit, belief: Belief) -> ComplexArray:
        parts, known = self.layout.parts, self._known(frame, belief)
        return native.frame_residual(parts, known, fit.filter, frame.observed, self.threads)

    def _correlate(
        self, residual: ComplexArray, belief: Belief, reach: int
    ) -> tuple[ComplexArray, RealArray, RealArray, RealArray]:
        """The response [row, branch, lag] that the data has in `residual`, and its energy [row].

        Then the residual's energy by row, and by column.
        """
        rows = belief.rows(self.layout, self.threads)
        sums, energies, by_row, by_column = native.row_sums(
            self.layout.parts, rows, residual, reach, self.threads
        )
        energies += 1e-9
        sums *= (1 / energies).astype(np.float32)[:, None, None]
        return sums, energies, by_row, by_column

    def _correlation_noise(self, powers: RealArray, reach: int) -> RealArray:
        """At each lag, the sum of `powers` [delay bin] that the data columns are correlated with.

        It is far from even if the strip is wide and holds the echo of a pilot that was missed.
        """
        columns, strip = len(powers), self.layout.grid.strip
        below = np.concatenate([[0], powers, powers]).cumsum(dtype=float)
        firsts = (strip + np.arange(-reach, reach + 1)) % columns
        return below[firsts + columns - strip] - below[firsts]
