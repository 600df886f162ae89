"""Channel estimation and equalisation for a frame that its neighbours overlap.

The received signal is equalised as one sequence in time, in which decoded neighbours are known
and the others are interference. The window sends some symbols twice, and their copies are then
combined. The Zak transform spreads each data symbol over the whole frame, so all have one SINR.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.iterative_lmmse import IterativeLmmse, block_length
from gnuradio.tgp.link.model_estimator import ChannelFit, ModelEstimator
from gnuradio.tgp.link.train_frame import Belief, Sampler, TrainFrame, surroundings

# Pilots of neighbouring frames that are used on each side. More add delay and gain little.
_PILOT_ROWS = 3
# The model's own error, as a share of the signal. No SNR is trusted beyond it.
_MODEL_ERROR = 5e-5
# A delay profile reaches this many symbols beyond twice the window, so that it also holds noise.
_PROFILE_MARGIN = 12
# A pilot is of no use if samples are missing within this many symbols of its echoes.
_LOST_PILOT_MARGIN = 1.5
_CAPACITY_TIMES_PER_ROW = 4
_BRANCH_TIMES = np.arange(BRANCHES)[:, None] / BRANCHES


class SymbolEstimates(NamedTuple):
    """Unbiased estimates of the data symbols, and the variance of their error."""

    symbols: ComplexArray
    variance: float
    capacity: float  # bits that Gaussian data symbols would carry through the estimated channel


class ChannelResidual(NamedTuple):
    """What a channel estimate and a belief leave unexplained, where no neighbour is unknown."""

    power: float  # per observation
    profile: DelayProfile  # of the whole channel, and not only of the residual
    values: ComplexArray  # [n], at one observation per symbol
    times: IntArray  # [n], in symbols from the frame's first row


class TrainEqualizer:
    """For frames of `layout`. A `noise` is the variance that white noise of the same density
    would have in each observation."""

    def __init__(self, layout: FrameLayout, delays: DelayModel) -> None:
        self.layout, self.delays = layout, delays
        self._pad = 2 * delays.reach
        self._profile_reach = delays.reach + math.ceil(2 * delays.half_spread) + _PROFILE_MARGIN
        self._estimator = ModelEstimator(layout, delays, self._pad)
        self._row_powers = layout.data_powers.sum(axis=1).astype(float)
        self._mean_power = float((layout.data_powers**2).sum() / layout.data_powers.sum())

    def span(self, index: int, frames: int) -> tuple[int, int]:
        """The first symbol of the train that `observe` reads, and the one after the last."""
        rows, columns = self._pilot_rows(index, frames), self.layout.grid.delay_bins
        start, offsets = index * self.layout.pitch * columns, self._estimator.offsets
        return (
            min(start - self._pad, rows[0] * columns + int(offsets[0])),
            max(start + self.layout.window.size + self._pad, rows[-1] * columns + int(offsets[-1]))
            + 1,
        )

    def observe(
        self, sample: Sampler, index: int, frames: int, neighbours: Mapping[int, Belief]
    ) -> TrainFrame:
        """Frame `index` of a train of `frames`. `neighbours` are by index, and may be missing."""
        layout, rows = self.layout, self._pilot_rows(index, frames)
        columns, first_row = layout.grid.delay_bins, index * layout.pitch
        times = first_row * columns + np.arange(-self._pad, layout.window.size + self._pad)
        at_pilots = columns * np.array(rows)[:, None, None] + self._estimator.offsets
        lead = self._pad + self.delays.reach
        return TrainFrame(
            layout,
            lead,
            sample(times + _BRANCH_TIMES),
            sample(at_pilots + _BRANCH_TIMES),
            layout.pilot_gains(frames)[rows.start : rows.stop],
            rows.start - first_row,
            *surroundings(layout, index, frames, neighbours, lead),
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
        return dataclasses.replace(frame, pilots=pilots, pilot_gains=gains)

    def estimate(self, frame: TrainFrame, noise: float, covariance: ComplexArray) -> ChannelFit:
        """From the pilots alone. `covariance` is the prior of the delay model's modes."""
        gains, first_row = frame.pilot_gains, frame.first_pilot_row
        return self._estimator.fit(frame.pilots, gains, first_row, noise, covariance)

    def equalize(
        self, frame: TrainFrame, fit: ChannelFit, noise: float, prior: Belief | None = None
    ) -> SymbolEstimates:
        """A symbol's own `prior` has no say in its estimate: it only cancels interference."""
        layout, (means, variances) = self.layout, frame.with_data(prior)
        floor = _MODEL_ERROR * self.energy(fit)
        error = fit.error_energy(self._row_powers) + floor
        block = block_length(self.delays.half_spread / 2, fit.time.width / layout.grid.delay_bins)
        solver = IterativeLmmse(fit.filter, noise + error * self._mean_power, len(means), block)
        statistics, gains = solver.solve(frame.observed - fit.filter.apply(means), variances)

        # Maximum-ratio combining of a symbol's copies, each without its own prior.
        variance = 1.0 if prior is None else prior.variance
        precisions = layout.data_powers * frame.own_rows(gains)
        extrinsic = 1 / np.maximum(1 - variance * precisions, 1e-7)
        precision = layout.fold(precisions * extrinsic)
        combined = layout.fold(layout.data_window.conj() * frame.own_rows(statistics) * extrinsic)
        kept = 1 / (1 + variance * precision)
        gain = max(float(np.mean(precision * kept, dtype=float)), 1e-12)
        symbols = layout.symbols(combined * (kept / np.float32(gain)))
        if prior is not None:
            symbols += prior.means
        error = float(np.mean(kept, dtype=float)) / gain
        return SymbolEstimates(symbols, error, self._capacity(solver, frame.lead, noise + floor))

    def refine(
        self, frame: TrainFrame, from_pilots: ChannelFit, latest: ChannelFit, belief: Belief
    ) -> ChannelFit:
        """The estimate `from_pilots`, with the data of `belief` as more pilots."""
        residual = self._residual(frame, latest, belief)
        errors, energies = self._correlate(frame, residual, belief, self.delays.reach)
        powers = (np.abs(frame.own_rows(residual)) ** 2).mean(axis=2).sum(axis=0)
        noises = (powers + _MODEL_ERROR * self.energy(latest) + 1e-300) / energies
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
        return dataclasses.replace(frame, observed=frame.observed + (cleaned - residual))

    def measure(
        self, frame: TrainFrame, fit: ChannelFit, belief: Belief, extra_reach: int = 0
    ) -> ChannelResidual:
        """The profile also shows paths outside the delay model, by `extra_reach` symbols more."""
        residual, reach = self._residual(frame, fit, belief), self.delays.reach
        wide = self._profile_reach + extra_reach
        responses, energies = self._correlate(frame, residual, belief, wide)
        modelled = (fit.by_row @ self.delays.basis.T).reshape(len(responses), BRANCHES, -1)
        responses[:, :, wide - reach : wide + reach + 1] += modelled

        unknown = np.concatenate([[0], np.cumsum(frame.other_variances, dtype=float)])
        nearby = unknown[2 * reach + 1 :] - unknown[: -2 * reach - 1]
        cleanest = nearby <= np.sort(nearby[::reach])[len(nearby) // reach // 5] + 1e-6
        powers = (residual.real**2 + residual.imag**2).mean(axis=0)
        shape = self._correlation_noise(frame.own_rows(powers).mean(axis=0), wide)
        profile = DelayProfile.of_responses(responses, energies, shape)
        times = np.flatnonzero(cleanest)
        return ChannelResidual(
            float(powers[times].mean()), profile, residual[0, times], times - self._pad
        )

    def energy(self, fit: ChannelFit) -> float:
        """The received energy of a symbol of unit power: a mean over the frame."""
        responses = fit.weights @ fit.mixing.T
        return float(np.vdot(responses, fit.time.correlation(self._row_powers) @ responses).real)

    def is_measured(self, fit: ChannelFit) -> bool:
        """Whether `fit` is more channel than error."""
        return self.energy(fit) > 2 * fit.error_energy(self._row_powers)

    def second_moment(self, fit: ChannelFit) -> ComplexArray:
        """[mode, mode]: of the delay model's coefficients, over the frame."""
        sources = fit.weights.T @ fit.time.correlation(self._row_powers) @ fit.weights.conj()
        return fit.mixing @ sources @ fit.mixing.conj().T

    def _pilot_rows(self, index: int, frames: int) -> range:
        first, last = index * self.layout.pitch, self.layout.train_rows(frames)
        stop = min(first + self.layout.rows + _PILOT_ROWS, last + 1)
        return range(max(first + 1 - _PILOT_ROWS, 0), stop)

    def _residual(self, frame: TrainFrame, fit: ChannelFit, belief: Belief) -> ComplexArray:
        return frame.observed - fit.filter.apply(frame.with_data(belief)[0])

    def _correlate(
        self, frame: TrainFrame, residual: ComplexArray, belief: Belief, reach: int
    ) -> tuple[ComplexArray, RealArray]:
        """The response [row, branch, lag] that the data has in `residual`, and its energy [row]."""
        rows = belief.rows(self.layout)
        energies = (rows.real**2 + rows.imag**2).sum(axis=1).astype(float) + 1e-9
        own = frame.own_rows(residual).reshape(BRANCHES, -1)
        sums = native.correlate_lags(np.pad(rows.ravel(), reach), own, rows.shape[1])
        return sums / energies.astype(np.float32)[:, None, None], energies

    def _correlation_noise(self, powers: RealArray, reach: int) -> RealArray:
        """At each lag, the sum of `powers` [delay bin] that the data columns are correlated with.

        It is far from even if the strip is wide and holds the echo of a pilot that was missed.
        """
        columns, strip = len(powers), self.layout.grid.strip
        below = np.concatenate([[0], np.cumsum(np.tile(powers, 2), dtype=float)])
        firsts = (strip + np.arange(-reach, reach + 1)) % columns
        return below[firsts + columns - strip] - below[firsts]

    def _capacity(self, solver: IterativeLmmse, lead: int, noise: float) -> float:
        layout, grid = self.layout, self.layout.grid
        columns = grid.delay_bins - grid.strip
        chosen = ((np.arange(_CAPACITY_TIMES_PER_ROW) + 0.5) / _CAPACITY_TIMES_PER_ROW) * columns
        # A symbol that is sent twice counts at the time of the copy in the middle of the frame.
        rows = np.arange(grid.doppler_bins) + (layout.rows - grid.doppler_bins) // 2
        rows = rows[(rows >= 0) & (rows < layout.rows)]
        powers = layout.symbol_energies[layout.lattice_rows[rows, None], chosen.astype(int)]
        times = lead + grid.strip + rows[:, None] * grid.delay_bins + chosen.astype(int)
        bits = solver.capacities(times.ravel(), powers.ravel() / noise)
        return float(bits.sum()) * columns / _CAPACITY_TIMES_PER_ROW
