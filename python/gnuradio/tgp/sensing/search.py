"""The radar's one loop: map, detect, refit all targets, subtract them, and map again.

This is CLEAN with a joint refit, also known as Newtonised orthogonal matching pursuit.
"""

import cmath
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.clutter import MIN_GAIN, ClutterFilter, LeastSquaresClutterFilter
from gnuradio.tgp.sensing.detector import CfarDetector, TargetDetector
from gnuradio.tgp.sensing.distortion import DistortionCanceller
from gnuradio.tgp.sensing.echo_model import EchoModel
from gnuradio.tgp.sensing.joint import JointFit, Solution
from gnuradio.tgp.sensing.merging import merged
from gnuradio.tgp.sensing.residual_map import ResidualMap, ResidualMapper
from gnuradio.tgp.sensing.search_setup import SearchSetup
from gnuradio.tgp.sensing.target import Target

MAX_TARGETS = 32
# Candidates that may fail, once fitted, before the search ends. More would find a few more
# targets that are just at the threshold, and each costs a fit.
_MAX_REJECTED = 4
# In units of the map's noise. An echo that has changed by less than this keeps its targets, and
# the search goes on from them. After a larger change many may be false, and each costs a fit.
_SMALL_CHANGE = 300
# In the same units: what a test for distortion takes from a clean echo, when noise sets it off.
# That hides no target, so it is not worth another search to put it back.
_CHANCE_CHANGE = 8


@dataclass(frozen=True)
class Stages:
    """The stages that can be replaced. Each is constructed anew for each echo."""

    clutter_filter: Callable[[SearchSetup], ClutterFilter] = LeastSquaresClutterFilter
    detector: Callable[[SearchSetup], TargetDetector] = CfarDetector


class TargetSearch:
    """The search of one echo."""

    def __init__(self, setup: SearchSetup, stages: Stages) -> None:
        self._setup, self._stages, self._rate = setup, stages, setup.waveform.sample_rate
        self._clutter = stages.clutter_filter(setup)
        self._mapper = ResidualMapper(setup.grid, setup.signals, self._clutter.gain_on_map())

    def run(self) -> tuple[list[Target], RealArray]:
        """The targets, strongest first, and the map [Doppler, delay] of what they leave."""
        setup = self._setup
        distortion, model = DistortionCanceller(setup), EchoModel(setup)
        cleaned = distortion.cleaned(model) if model.has_static_paths else None
        first = setup.signals.echo if cleaned is None else cleaned
        residual = self._search(first)
        # The distortion of a strong moving target can be measured only once that is found. Such
        # a target may also have been taken for distortion of the leakage.
        model = EchoModel(setup, residual.solution, residual.noise)
        if model.has_targets:
            cleaned = distortion.cleaned(model)
            if (second := setup.signals.echo if cleaned is None else cleaned) is not first:
                change = energy(second - first) / residual.noise
                if cleaned is not None or change > _CHANCE_CHANGE:
                    earlier = residual.solution if change < _SMALL_CHANGE else None
                    residual = self._search(second, earlier)
        return self._reported(residual), residual.cells

    def _search(self, echo: ComplexArray, earlier: Solution | None = None) -> ResidualMap:
        self._fit = JointFit(self._setup, echo, self._clutter)
        self._detector = self._stages.detector(self._setup)
        max_targets = 1 if self._setup.false_alarm_rate is None else MAX_TARGETS
        residual, rejected = self._start(earlier), 0
        for _ in range(2 * MAX_TARGETS):
            room = max_targets - residual.solution.target_count
            if not room or rejected == _MAX_REJECTED:
                break
            if not (cells := self._detector.candidates(residual)[:room]):
                break
            improved = self._with_targets_at(cells, residual)
            if improved is None and len(cells) > 1:
                improved = self._with_targets_at(cells[:1], residual)
            if improved is None:
                self._detector.reject(residual, cells[0])
                rejected += 1
            else:
                residual = improved
        return residual

    def _start(self, earlier: Solution | None) -> ResidualMap:
        solution = earlier and self._fit.starting_from(earlier.positions, earlier.gains)
        resumed = solution and self._pruned(self._mapper.map_of(solution))
        return resumed or self._mapper.map_of(self._fit.without_targets)

    def _with_targets_at(self, cells: list[int], before: ResidualMap) -> ResidualMap | None:
        """None unless the new targets explain enough of the echo."""
        peaks = self._setup.grid.peaks(before.cells, cells)
        if (solution := self._fit.adding(before.solution, peaks)) is None:
            return None
        after = self._mapper.map_of(solution)
        required = self._detector.required_energies(after, before.solution)[-1]
        explained = before.solution.residual_energy - solution.residual_energy
        return None if explained < required else self._pruned(after)

    def _pruned(self, residual: ResidualMap) -> ResidualMap | None:
        """Without the targets that the others make unnecessary. None if that leaves none."""
        while (solution := residual.solution).target_count:
            required = self._detector.required_energies(residual, solution)
            margins = solution.unique_energies / required
            if margins[weakest := int(margins.argmin())] >= 1:
                return residual
            if (fewer := self._fit.dropping(solution, weakest)) is None:
                break
            residual = self._mapper.map_of(fewer)
        return None

    def _reported(self, residual: ResidualMap) -> list[Target]:
        solution, noise, rate = residual.solution, residual.noise, self._rate
        middle = len(solution.residual) // 2
        lost = np.abs(self._clutter.static_parts(solution.positions)[:, 0]) ** 2
        is_reported = self._detector.are_reported(residual) & (1 - lost > MIN_GAIN)
        columns = *solution.positions, *solution.bounds, solution.gains, solution.energies
        rows = zip(*(column.tolist() for column in columns), strict=True)
        targets = [
            Target(
                delay=lag / rate,
                doppler=frequency * rate,
                delay_crlb=noise * lag_bound / rate**2,
                doppler_crlb=noise * frequency_bound * rate**2,
                gain=gain * cmath.exp(2j * math.pi * frequency * (lag - middle)),
                snr=own_energy / noise,
            )
            for lag, frequency, lag_bound, frequency_bound, gain, own_energy in itertools.compress(
                rows, is_reported
            )
        ]
        targets.sort(key=lambda target: -abs(target.gain))
        return merged(targets, self._setup.lobe, middle / rate)
