"""A scripted drive from city to motorway, as a channel."""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy.constants import kmh, speed_of_light

from gnuradio.tgp import checks
from gnuradio.tgp.channel.models import ChannelModel
from gnuradio.tgp.channel.noise import generators
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.simulation.scenario import ChannelScenario

CARRIER_FREQUENCY = 5.9e9


class Leg(NamedTuple):
    name: str
    delay_spread: float  # RMS, in s, to which Veh-A is stretched
    speed: float  # between the two ends of the link, in m/s
    snr_db: float
    demand: str

    def scenario(self, realisations: int = 1, seed: int = 0) -> ChannelScenario:
        doppler = self.speed / speed_of_light * CARRIER_FREQUENCY
        return ChannelScenario(
            "veh-a", doppler, None, realisations, seed, rms_delay=self.delay_spread
        )


LEGS = (
    Leg("city", 1e-6, 40 * kmh, 15, "range"),
    Leg("ring road", 370e-9, 130 * kmh, 25, "data"),
    Leg("motorway", 100e-9, 320 * kmh, 15, "speed"),
)


class Drive(ChannelModel):
    """`LEGS` in turn, each for `leg_seconds`, fading continuously. The power gain is the SNR."""

    per_frame = True

    def __init__(self, leg_seconds: float, seed: int) -> None:
        self._leg_seconds = checks.within("the seconds of a leg", leg_seconds, 0.01, 3600)
        self._paths = {}
        for leg, rng in zip(LEGS, generators(seed, len(LEGS)), strict=True):
            paths = dataclasses.replace(leg.scenario().model(), per_frame=False).draw(rng)  # type: ignore[type-var]
            gains = 10 ** (leg.snr_db / 20) * paths.gains
            self._paths[leg] = dataclasses.replace(paths, gains=gains)

    @property
    def seconds(self) -> float:
        return len(LEGS) * self._leg_seconds

    @property
    def longest_delay(self) -> float:
        return max(float(paths.delays.max()) for paths in self._paths.values())

    def leg_at(self, time: float) -> Leg:
        return LEGS[min(max(int(time / self._leg_seconds), 0), len(LEGS) - 1)]

    def draw(self, rng: np.random.Generator, time: float = 0.0) -> Paths:
        return self._paths[self.leg_at(time)].advanced(time)
