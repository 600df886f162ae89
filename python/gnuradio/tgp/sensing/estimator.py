"""The maximum-likelihood delay and Doppler of the strongest target, or of every target."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, RealArray
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity, DelayDopplerMap, checked_limits
from gnuradio.tgp.sensing.clutter import NoClutterFilter
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.main_lobe import MainLobe
from gnuradio.tgp.sensing.residual_map import reference_limits
from gnuradio.tgp.sensing.search import Stages, TargetSearch
from gnuradio.tgp.sensing.search_setup import SearchSetup
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import Target
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

MAX_ECHO_SAMPLES = 1 << 23
# In its widths. Beyond this a main lobe is over 130 dB down, and is not drawn on the map.
_LOBE_REACH = 5.5


class Estimate(NamedTuple):
    targets: list[Target]
    map: DelayDopplerMap | None


class Estimator:
    """Finds the peaks of the cross-ambiguity, and refines them off the grid.

    It searches delays from 0 to `max_delay` s, and Dopplers within `max_doppler` Hz of 0. Both
    default to one period of the lattice.

    false_alarm_rate: report every target, with this many false alarms per echo on average, such
        as 1e-3. None reports the strongest target alone, however weak.
    remove_clutter: first remove all that is static: leakage, clutter and DC.
    stages: a `sensing.search.Stages`, to replace the clutter filter or the detector. This is
        experimental: the stages use private classes, which may change in any release.
    """

    def __init__(
        self,
        waveform: Waveform,
        max_delay: float | None = None,
        max_doppler: float | None = None,
        *,
        false_alarm_rate: float | None = None,
        remove_clutter: bool = False,
        stages: Stages | None = None,
    ) -> None:
        self._waveform = checked_waveform(waveform)
        self._limits = limits = checked_limits(waveform, max_delay, max_doppler)
        if false_alarm_rate is not None:
            false_alarm_rate = checks.within("false_alarm_rate", false_alarm_rate, 1e-15, 0.5)
        if not isinstance(remove_clutter, bool | np.bool_):
            raise ValueError(f"remove_clutter must be True or False, not {remove_clutter!r}")
        if not isinstance(stages, Stages | None):
            raise ValueError(f"stages must be a Stages or None, not {stages!r}")
        self._false_alarm_rate, self._likelihood = false_alarm_rate, Likelihood(waveform)
        self._is_single_peak = false_alarm_rate is None and not remove_clutter and stages is None
        self._stages = stages or Stages()
        if not remove_clutter:
            self._stages = replace(self._stages, clutter_filter=NoClutterFilter)
        map_limits = limits if self._is_single_peak else reference_limits(waveform, limits)
        self._grid = self._longer_grid = CrossAmbiguity(waveform, *map_limits)
        self._new_grid = functools.partial(CrossAmbiguity, waveform, *map_limits)
        #: How many samples from before a frame can reach its echo.
        self.history = len(self._grid.delays) + 2 * self._likelihood.filter_length

    def estimate(self, sent: ArrayLike, echo: ArrayLike, history: int = 0) -> list[Target]:
        """The targets in `echo`, strongest first; none if that or `sent` is silent or not finite.

        `echo` is a frame, a burst, or several that are to be integrated. `sent` may begin
        `history` samples before it, with the end of the previous frame.
        """
        return self._estimates([_checked(sent, echo, history)], with_maps=False)[0].targets

    def estimate_with_map(
        self, sent: ArrayLike, echo: ArrayLike, history: int = 0
    ) -> tuple[list[Target], DelayDopplerMap]:
        """As `estimate`, with the cross-ambiguity. With detection, that has no sidelobes."""
        targets, power_map = self._estimates([_checked(sent, echo, history)], with_maps=True)[0]
        assert power_map is not None
        return targets, power_map

    def _grid_for(self, samples: int) -> CrossAmbiguity:
        if samples <= self._waveform.frame_samples:
            return self._grid
        grid = self._longer_grid
        if grid.samples != samples:
            grid = self._longer_grid = self._new_grid(samples)
        return grid

    def _estimates(self, echoes: Sequence[Signals], with_maps: bool) -> list[Estimate]:
        estimates = []
        for grid, run in itertools.groupby(echoes, lambda each: self._grid_for(len(each.echo))):
            if self._is_single_peak:
                found = self._likelihood.strongest(list(run), grid, with_maps)
            else:
                found = [self._search(grid, signals, with_maps) for signals in run]
            estimates += [
                Estimate(targets, self._within_limits(grid, power) if with_maps else None)
                for targets, power in found
            ]
        return estimates

    def _within_limits(self, grid: CrossAmbiguity, power: RealArray | None) -> DelayDopplerMap:
        if power is None:
            power = np.zeros(grid.shape, np.float32)
        rows, columns = grid.within(*self._limits)
        return DelayDopplerMap(power[rows, columns], grid.delays[columns], grid.dopplers[rows])

    def _search(
        self, grid: CrossAmbiguity, signals: Signals, with_map: bool
    ) -> tuple[list[Target], RealArray | None]:
        if (normalised := signals.normalised()) is None:
            return [], None
        signals, scale = normalised
        if (own_fit := self._likelihood.autocorrelation_fit(signals.frame)) is None:
            return [], None
        lobe = MainLobe.of(own_fit)
        setup = SearchSetup(
            self._waveform,
            self._likelihood,
            grid,
            self._limits,
            self._false_alarm_rate,
            signals,
            lobe,
        )
        targets, power = TargetSearch(setup, self._stages).run()
        if with_map:
            # CLEAN's restored map: the residual, and each target's main lobe.
            reach = _LOBE_REACH / math.sqrt(1 - lobe.coupling**2)
            for target in targets:
                rows = _around(
                    grid.dopplers, grid.doppler_step, target.doppler, reach * lobe.doppler_width
                )
                columns = _around(
                    grid.delays, grid.delay_step, target.delay, reach * lobe.delay_width
                )
                offsets = grid.delays[columns] - target.delay, grid.dopplers[rows] - target.doppler
                power[rows, columns] += abs(target.gain) ** 2 * lobe.shape(*offsets)
            power *= min(scale**2, 1e30)
        return [target.adjusted(scale=scale) for target in targets], power


def _around(axis: RealArray, step: float, middle: float, reach: float) -> slice:
    first, last = ((middle + side * reach - float(axis[0])) / step for side in (-1, 1))
    return slice(max(math.ceil(first), 0), max(math.floor(last) + 1, 0))


def _checked(sent: ArrayLike, echo: ArrayLike, history: int) -> Signals:
    sent, echo = (np.asarray(each, np.complex64).ravel() for each in (sent, echo))
    checks.whole("the length of echo", len(echo), 1, MAX_ECHO_SAMPLES)
    return Signals(sent, echo, checks.whole("history", history, 0, len(sent)))


def estimate_each(
    estimator: Estimator, echoes: Sequence[Signals], with_maps: bool = False
) -> list[Estimate]:
    """Many echoes at once. It is a function so that it is no part of the public class."""
    return estimator._estimates(echoes, with_maps)


def check_echo_length(estimator: Estimator, samples: int) -> None:
    """Raise the ValueError that `estimate` would raise for an echo of this length."""
    estimator.estimate([], np.zeros(samples, np.complex64))
