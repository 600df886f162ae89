"""Finds an unknown number of targets: take the highest peak, refit all, subtract, look again."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, excerpt
from gnuradio.tgp.sensing.cfar import Lobe, Thresholds
from gnuradio.tgp.sensing.clutter import LEAST_KEPT, Clutter
from gnuradio.tgp.sensing.joint import JointFit, Solution, improvement
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.merging import merged
from gnuradio.tgp.sensing.target import HIGHEST_SNR, Target
from gnuradio.tgp.waveform.waveform import Waveform

MAX_TARGETS = 32
# Peaks that may fall short, once refined, before the search gives up.
_MOST_MISSES = 4
# The noise is measured on the map, so the map spans at least this many bins each way.
_REFERENCE_BINS = 24
_SIDELOBES_OFF_AXES = 3e-3


def reference_limits(waveform: Waveform, limits: tuple[float, float]) -> tuple[float, float]:
    """The limits of the map that detection needs, in s and Hz."""
    return (
        max(limits[0], min(_REFERENCE_BINS / waveform.bandwidth, waveform.frame_duration / 2)),
        max(limits[1], min(_REFERENCE_BINS / 2 / waveform.duration, waveform.sample_rate / 2)),
    )


@dataclass(frozen=True)
class Detector:
    """Without a `false_alarm_rate` it takes the strongest target alone, however weak."""

    waveform: Waveform
    likelihood: Likelihood
    limits: tuple[float, float]
    false_alarm_rate: float | None
    remove_clutter: bool

    def detect(
        self, grid: CrossAmbiguity, sent: ComplexArray, echo: ComplexArray, history: int
    ) -> "Search | None":
        """With both at unit energy. None if what was sent cannot tell delay or Doppler."""
        frame = sent[history : history + len(echo)]
        if (own := self.likelihood.fit(frame, frame, 0, 0.0, 0.0)) is None:
            return None
        return Search(self, grid, Lobe.of(own), (sent, echo, history))


@dataclass(frozen=True)
class _Look:
    """A solution, and the map of what it leaves: each cell the energy of a target there."""

    solution: Solution
    cells: RealArray
    noise: float


class Search:
    """The search of one echo. It is over when this is made."""

    def __init__(
        self,
        detector: Detector,
        grid: CrossAmbiguity,
        lobe: Lobe,
        signals: tuple[ComplexArray, ComplexArray, int],
    ) -> None:
        self._waveform = waveform = detector.waveform
        self._grid, self._lobe, self._likelihood = grid, lobe, detector.likelihood
        filter_length = detector.likelihood.filter_length
        self._sent, echo, self._history = signals
        self._units = np.array([[1 / waveform.sample_rate], [waveform.sample_rate]])
        self._thresholds = Thresholds(lobe, grid, detector.limits, detector.false_alarm_rate)
        self._clutter = None
        if detector.remove_clutter:
            self._clutter = Clutter(waveform, grid, filter_length, *signals)
        longest_move = 0.7 * np.array([[lobe.delay_width], [lobe.doppler_width]]) / self._units
        self._fit = JointFit(*signals, filter_length, longest_move, self._clutter)

        energies = self._energies_by_lag(len(echo))
        kept = self._clutter.kept_on_map() if self._clutter else np.ones((1, 1))
        is_usable = (kept > LEAST_KEPT) & (energies > LEAST_KEPT)
        self._weights = (is_usable / np.maximum(kept * energies, 1e-9)).astype(np.float32)
        self._usable_cells = max(is_usable.mean() * math.prod(grid.shape), 1)
        self._found = self._search(1 if detector.false_alarm_rate is None else MAX_TARGETS)

    def targets(self) -> list[Target]:
        """Strongest first."""
        solution, noise = self._found.solution, self._found.noise
        (delays, dopplers), bounds = solution.places * self._units, solution.bounds * self._units**2
        middle = len(solution.residual) // 2 / self._waveform.sample_rate
        order = np.argsort(-np.abs(solution.gains))
        targets = [
            Target(
                delay=float(delays[k]),
                doppler=float(dopplers[k]),
                delay_crlb=float(noise * bounds[0, k]),
                doppler_crlb=float(noise * bounds[1, k]),
                gain=complex(solution.gains[k])
                * cmath.exp(2j * math.pi * dopplers[k] * (delays[k] - middle)),
                snr=float(solution.energies[k] / noise),
            )
            for k in order[self._are_reported()[order]]
        ]
        return merged(targets, self._lobe, middle)

    def restored_map(self, targets: list[Target]) -> RealArray:
        """The map of what is left, with each target's peak put back free of sidelobes."""
        cells = self._found.cells.copy()
        for target in targets:
            cells += abs(target.gain) ** 2 * self._peak_at(target.delay, target.doppler)
        return cells

    def _search(self, most_targets: int) -> _Look:
        grid, thresholds = self._grid, self._thresholds
        look, misses = self._look_at(self._fit.nothing()), 0
        bars = thresholds.at(grid.delays, grid.dopplers[:, None])
        chances = (thresholds.inner / bars).astype(np.float32)
        worth_refining = self._coarse_threshold()
        for _ in range(2 * MAX_TARGETS):
            if look.solution.targets == most_targets or misses == _MOST_MISSES:
                break
            scores = look.cells * chances
            if self._likelihood.error * look.solution.energies.sum() > worth_refining * look.noise:
                errors = self._model_error(look.solution, grid.delays, grid.dopplers[:, None])
                scores[look.cells < errors / 2] = 0
            cell = int(scores.argmax())
            if not scores.flat[cell] > worth_refining * look.noise:
                break
            clear = self._clear_peaks(scores, look.noise)[: most_targets - look.solution.targets]
            better = self._improved(look, clear) if len(clear) > 1 else None
            if better := better or self._improved(look, [cell]):
                look = better
            else:
                chances[self._peak_at(*grid.peak(look.cells, cell)) > 0.1] = chances.flat[cell] = 0
                misses += 1
        return look

    def _clear_peaks(self, scores: RealArray, noise: float) -> list[int]:
        """Cells, highest first, that are surely targets, and so can join the fit together.

        A pulse's sidelobes lie along the axes, so no two share a delay or a Doppler.
        """
        bar = max(2 * self._thresholds.inner * noise, _SIDELOBES_OFF_AXES * float(scores.max()))
        cells = np.flatnonzero(scores > bar)
        cells = cells[np.argsort(-scores.flat[cells])]
        lobe, grid, peaks = self._lobe, self._grid, []
        reach = 3 / math.sqrt(1 - lobe.coupling**2)
        while len(cells):
            peaks.append(int(cells[0]))
            rows, columns = np.divmod(cells, scores.shape[1])
            is_apart = np.abs(rows - rows[0]) * grid.doppler_step > reach * lobe.doppler_width
            is_apart &= np.abs(columns - columns[0]) * grid.delay_step > reach * lobe.delay_width
            cells = cells[is_apart]
        return peaks

    def _improved(self, look: _Look, cells: list[int]) -> _Look | None:
        """With targets from these cells, and without any made needless, if that is better."""
        places = np.transpose([self._grid.peak(look.cells, cell) for cell in cells]) / self._units
        if (trial := self._fit.adding(look.solution, places)) is None:
            return None
        new = self._look_at(trial)
        if improvement(look.solution, trial) < self._bars(new, look.solution)[-1]:
            return None
        while new.solution.targets:
            margins = new.solution.own_energies / self._bars(new, new.solution)
            if margins.min() >= 1:
                return new
            if (fewer := self._fit.dropping(new.solution, int(margins.argmin()))) is None:
                break
            new = self._look_at(fewer)
        return None

    def _look_at(self, solution: Solution) -> _Look:
        cells = self._grid.power(self._sent, solution.residual, self._history)
        cells *= self._weights
        # From the map and not the samples, since a receiver's noise is seldom white, and the
        # sidelobes of targets yet to be found lie in the signal's band.
        noise = float(cells.sum()) / self._usable_cells
        return _Look(solution, cells, max(noise, 1 / HIGHEST_SNR))

    def _bars(self, look: _Look, known: Solution) -> RealArray:
        """The energy that each target must explain, beside the `known` ones."""
        delays, dopplers = look.solution.places * self._units
        for_noise = self._thresholds.at(delays, dopplers) * look.noise
        return np.maximum(for_noise, self._model_error(known, delays, dopplers))

    def _model_error(self, known: Solution, delays: RealArray, dopplers: RealArray) -> RealArray:
        """The most that subtracting the `known` targets can leave at these places."""
        their_delays, their_dopplers = known.places * self._units
        reach = self._likelihood.filter_length * self._grid.delay_step
        is_near = np.abs(delays[..., None] - their_delays) < reach
        apart = (dopplers[..., None] - their_dopplers) / (4 * self._lobe.doppler_width)
        return (is_near / (1 + apart**2)) @ (self._likelihood.error * known.energies)

    def _coarse_threshold(self) -> float:
        """The least that a target at the threshold can show on the map."""
        grid = self._grid
        corners = np.array([-0.5, 0.5])
        off_grid = self._lobe.shape(corners * grid.delay_step, corners * grid.doppler_step).min()
        in_segment = np.sinc(grid.dopplers[-1] * grid.segment * grid.delay_step) ** 2
        # Until it is subtracted, its own peak and sidelobes count as noise.
        own_share = 2 / self._waveform.symbols_per_frame
        return float(off_grid * in_segment / (1 / self._thresholds.inner + own_share))

    def _energies_by_lag(self, size: int) -> RealArray:
        """Of the sent signal that falls within the echo."""
        lags = len(self._grid.delays) - 1
        entering, leaving = (
            np.abs(excerpt(self._sent, end - lags, lags)[::-1]) ** 2
            for end in (self._history, self._history + size)
        )
        return 1 + np.cumsum(np.append(0.0, entering - leaving))

    def _peak_at(self, delay: float, doppler: float) -> RealArray:
        return self._lobe.shape(self._grid.delays - delay, self._grid.dopplers - doppler)

    def _are_reported(self) -> NDArray[np.bool_]:
        """All but those beyond the limits, or too slow to tell from clutter."""
        places = self._found.solution.places
        are_inside = self._thresholds.are_inside(*(places * self._units))
        return are_inside & (self._clutter.kept(places) > LEAST_KEPT if self._clutter else True)
