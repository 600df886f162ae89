"""Moving radar targets, as a channel for the emulator."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.paths import MAX_PATHS, Paths
from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz

# Nearer than this, in metres, a target has left the scene.
_NEAREST = 1.0


class Scene(ChannelModel):
    """Give it to `dd_channel` or `Emulator` as `paths`. Its targets move at each frame's start.

    targets: rows of (range in m, velocity in m/s, cross-section in m^2). Velocity is positive
        when approaching, and 0 for clutter. A part that swings or turns, such as a limb or a
        blade, has three more values: (swing in m, rate in Hz, phase in cycles). They add
        swing sin(2 pi (rate t + phase)) to its range.
    carrier_frequency: in Hz.
    reference_range: in m. A target of 1 m^2 there has a gain of 1, and power falls as range^-4.
    leakage: the gain of the direct path from the transmitter, at no range.
    hardware_delay: in s, added to every path.
    max_range: in m. A target leaves the scene beyond it, or on reaching the radar.
    period: the scene starts again every so many seconds, if given.
    """

    per_frame = True

    def __init__(
        self,
        targets: Iterable[Sequence[float]],
        carrier_frequency: float,
        *,
        reference_range: float = 1000,
        leakage: float = 0,
        hardware_delay: float = 0,
        max_range: float = 100e3,
        period: float | None = None,
    ) -> None:
        self._velocity_scale = velocity_per_hz(carrier_frequency)
        self.carrier_frequency = float(carrier_frequency)
        self._reference_range = checks.within("reference_range", reference_range, _NEAREST, 1e9)
        self._leakage = checks.within("leakage", leakage, 0, 1e15)
        self._hardware_delay = checks.within("hardware_delay", hardware_delay, 0)
        self._max_range = checks.within("max_range", max_range, _NEAREST)
        self._period = math.inf if period is None else checks.positive("period", period)
        self._ranges, self._velocities, self._areas, *self._swings = self._table(targets).T

    @property
    def longest_delay(self) -> float:
        return self._hardware_delay + self._max_range / RANGE_PER_DELAY

    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        time, (swings, rates, phases) = time % self._period, self._swings
        angles = 2 * np.pi * (rates * time + phases)
        ranges = self._ranges - self._velocities * time + swings * np.sin(angles)
        velocities = self._velocities - 2 * np.pi * rates * swings * np.cos(angles)
        is_there = (ranges >= _NEAREST) & (ranges <= self._max_range)
        ranges, dopplers = ranges[is_there], velocities[is_there] / self._velocity_scale
        trips = ranges / RANGE_PER_DELAY
        delays = trips + self._hardware_delay
        # The carrier's phase over the round trip, which keeps each echo coherent from frame to
        # frame; minus the phase that a path's own delay and Doppler give it.
        turns = dopplers * delays - self.carrier_frequency * trips % 1
        sizes = np.sqrt(self._areas[is_there]) * (self._reference_range / ranges) ** 2
        columns = sizes * np.exp(2j * np.pi * turns), delays, dopplers
        if not self._leakage:
            return Paths(*columns)
        direct = self._leakage, self._hardware_delay, 0.0
        return Paths(*(np.append(one, rest) for one, rest in zip(direct, columns, strict=True)))

    def _table(self, targets: Any) -> np.ndarray:
        form = "(range, velocity, cross_section)"
        if isinstance(targets, str) or not isinstance(targets, Iterable):
            raise ValueError(f"targets must be a list of {form}, not {targets!r}")
        rows = []
        for index, row in enumerate(targets):
            name = f"targets[{index}]"
            if index == MAX_PATHS - 1:
                raise ValueError(f"targets has more than the limit of {MAX_PATHS - 1}")
            try:
                distance, velocity, area, *more = row
                swing, rate, phase = more or (0, 0, 0)
            except (TypeError, ValueError):
                longer = "or that with (swing, rate, phase)"
                raise ValueError(f"{name} must be {form}, {longer}, not {row!r}") from None
            rows.append(
                (
                    checks.within(f"the range of {name}", distance, _NEAREST, self._max_range),
                    checks.finite(f"the velocity of {name}", velocity),
                    checks.within(f"the cross_section of {name}", area, 0, 1e15),
                    checks.within(f"the swing of {name}", swing, 0, self._max_range),
                    checks.within(f"the rate of {name}", rate, -1e9, 1e9),
                    checks.finite(f"the phase of {name}", phase),
                )
            )
        return np.array(rows, float).reshape(-1, 6)
