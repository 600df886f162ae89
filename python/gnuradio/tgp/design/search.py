"""The best TGP for an objective, within limits on capacity, bandwidth and duration."""

import itertools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import NearestNDInterpolator, RBFInterpolator

from gnuradio.tgp import checks
from gnuradio.tgp.design.occupancy import (
    CHIRPED,
    UNCHIRPED,
    Occupancy,
    filling_waveform,
    largest_occupancy,
    smallest_occupancy,
    unmet,
)
from gnuradio.tgp.design.waveform_model import waveform_figures
from gnuradio.tgp.files.json_lines import plain
from gnuradio.tgp.files.pulse_table import OBJECTIVES
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.waveform.lattice import Lattice
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

# Candidates lie on a grid of this many steps each way, evenly in log bandwidth and log duration.
_STEPS = 128
_FIRST_STRIDE = 32
_PROBE_STRIDES = (12, 4)
# The most measurements before the interpolated optimum must have settled.
_MAX_TRIALS = 16
# Occupied bandwidth times a delay bin. Beyond it, a pilot cannot measure paths between bins.
_SHARPEST = 1.85

# Indices of the family, the bandwidth and the duration.
_Candidate = tuple[int, int, int]


@dataclass(frozen=True)
class Demand:
    """The constraints on a pulse: `min_capacity` is a share of the best within `limits`.

    With `measurable`, it must also let a receiver measure the delay spread, as a tuner needs.
    """

    lattice: Lattice
    limits: Occupancy
    min_capacity: float
    chirp: bool = False
    measurable: bool = False

    def __post_init__(self) -> None:
        checks.within("max_bandwidth", checks.positive("max_bandwidth", self.limits[0]), 1e-9)
        checks.within("max_duration", checks.positive("max_duration", self.limits[1]), 1e-15)
        checks.within("min_capacity", self.min_capacity, 0, 1)


def best_pulses(
    demand: Demand,
    scenario: ChannelScenario,
    snr_db: float,
    objectives: tuple[str, ...] = OBJECTIVES,
) -> list[Record]:
    """For each objective, the best pulse and what it achieves at `snr_db` per symbol.

    Raises `LimitsNotMet` if no usable pulse is within the limits.
    """
    for objective in objectives:
        checks.one_of("objective", objective, OBJECTIVES)
    search = _PulseSearch(demand, scenario, checks.within("snr", snr_db, -100, 100))
    for objective in dict.fromkeys(("capacity", *objectives)):
        search.refine(objective)
    return [search.best(objective) for objective in objectives]


def _shows_every_path(waveform: Waveform) -> bool:
    bin_delay = abs(tables_of(waveform).support.slope) / waveform.bandwidth
    return waveform.occupied_bandwidth * bin_delay <= _SHARPEST


class _PulseSearch:
    """Precision follows from the occupancy, but capacity takes a simulation.

    So capacity is measured at a few candidates and interpolated between. The best candidate by
    that guess is measured next, until it is one that has been measured.
    """

    def __init__(self, demand: Demand, scenario: ChannelScenario, snr_db: float) -> None:
        self._demand, self._scenario = demand, scenario
        self._frame_snr_db = snr_db + 10 * math.log10(demand.lattice.symbols)
        top = demand.limits.within(largest_occupancy(demand.lattice))
        bottom = smallest_occupancy(demand.lattice).within(top)
        self._bandwidths, self._durations = (
            np.geomspace(low, high, _STEPS + 1) for low, high in zip(bottom, top, strict=True)
        )
        self._families = UNCHIRPED + (CHIRPED if demand.chirp else ())
        self._measured: dict[_Candidate, Record | None] = {}
        coarse = range(0, _STEPS + 1, _FIRST_STRIDE)
        for candidate in itertools.product(range(len(self._families)), coarse, coarse):
            self._measure(candidate)
        if not any(self._measured.values()):
            raise unmet(demand.lattice, demand.limits)

    def refine(self, objective: str) -> None:
        # Interpolation between distant points can give a false optimum. Nearby points correct it.
        for stride in _PROBE_STRIDES:
            family, across, along = self._settle(objective)
            for step in (-stride, stride):
                self._measure((family, min(max(across + step, 0), _STEPS), along))
                self._measure((family, across, min(max(along + step, 0), _STEPS)))
        self._settle(objective)

    def best(self, objective: str) -> Record:
        capacities = self._measured_capacities()
        figures = self._measured[self._choose(objective, capacities)] or {}
        attainable = np.nanmax(capacities)
        share = figures["capacity_bits_per_frame"] / attainable if attainable else 1.0
        extras = {"capacity_share": share, "attainable_bits_per_frame": attainable}
        return plain({"objective": objective, **figures, **extras})

    def _settle(self, objective: str) -> _Candidate:
        for _ in range(_MAX_TRIALS):
            candidate = self._choose(objective, self._guessed_capacities())
            if candidate in self._measured:
                break
            self._measure(candidate)
        return candidate

    def _measure(self, candidate: _Candidate) -> None:
        if candidate in self._measured:
            return
        family, across, along = candidate
        occupancy = Occupancy(self._bandwidths[across], self._durations[along])
        waveform = filling_waveform(self._demand.lattice, occupancy, self._families[family])
        self._measured[candidate] = None
        if waveform is not None and (not self._demand.measurable or _shows_every_path(waveform)):
            parameters = {
                parameter: getattr(waveform.pulse, parameter)
                for parameter in ("gamma", "alpha", "beta")
            }
            (figures,) = waveform_figures(waveform, self._scenario, [self._frame_snr_db])
            del figures["few_symbols"]
            self._measured[candidate] = {
                **parameters,
                "frame_snr_db": self._frame_snr_db,
                **figures,
            }

    def _measured_capacities(self) -> Any:
        """[family, bandwidth, duration], with NaN where no usable pulse has been measured."""
        capacities = np.full((len(self._families), _STEPS + 1, _STEPS + 1), np.nan)
        for candidate, figures in self._measured.items():
            if figures:
                capacities[candidate] = figures["capacity_bits_per_frame"]
        return capacities

    def _guessed_capacities(self) -> Any:
        """The same, filled in wherever the nearest candidate tried was usable."""
        capacities = self._measured_capacities()
        for family, plane in enumerate(capacities):
            known = ~np.isnan(plane)
            if not known.any():
                continue
            tried = np.array([place[1:] for place in self._measured if place[0] == family])
            is_usable = NearestNDInterpolator(tried, known[tuple(tried.T)])
            surface = RBFInterpolator(
                np.argwhere(known), plane[known], kernel="multiquadric", epsilon=1 / _FIRST_STRIDE
            )
            gaps = np.argwhere(~known)
            gaps = gaps[is_usable(gaps) > 0]
            plane[tuple(gaps.T)] = surface(gaps)
        return capacities

    def _choose(self, objective: str, capacities: Any) -> _Candidate:
        """The best candidate with enough capacity; of equals, the one that carries most."""
        coupling = np.log([[[1 - each.correlation**2]] for each in self._families]) / 2
        in_delay = np.log(self._bandwidths)[:, None] + coupling
        in_doppler = np.log(self._durations) + coupling
        merit = {
            "capacity": 0.0,
            "rate": capacities / self._durations,
            "delay": in_delay,
            "doppler": in_doppler,
            "joint": in_delay + in_doppler,
        }[objective]
        enough = capacities >= self._demand.min_capacity * np.nanmax(self._measured_capacities())
        merit = np.where(enough, merit, -np.inf)
        equals = merit >= merit.max() - 1e-9
        chosen = np.argmax(np.where(equals, capacities, -np.inf))
        family, across, along = map(int, np.unravel_index(chosen, capacities.shape))
        return family, across, along
