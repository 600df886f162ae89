"""Two stations joined by the emulator."""

from typing import Any

import numpy as np

from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.station.station import Station


class StationPair:
    """Each direction fades on its own, as two carriers do.

    snr_db: in band. channel: the `Emulator`'s arguments. options: the stations'.
    """

    def __init__(
        self, plan: Plan, snr_db: float, channel: dict[str, Any], seed: int = 0, **options: Any
    ) -> None:
        self._plan = plan
        self.stations = [Station(plan, name=name, **options) for name in (1, 2)]
        band = min(1.2 * plan.bandwidth, plan.sample_rate)
        #: From each station to the other.
        self.emulators = [
            Emulator(plan.sample_rate, seed=2 * seed + way, bandwidth=band, **channel)
            for way in (0, 1)
        ]
        #: If True, neither station hears the other.
        self.is_cut = False
        self.set_snr(snr_db)

    @property
    def now(self) -> float:
        return self.stations[0].now

    def set_snr(self, snr_db: float) -> None:
        power = self.stations[0].mean_power * self._plan.sample_rate / self._plan.bandwidth
        for emulator in self.emulators:
            emulator.noise_power = noise_power_at("snr", snr_db, power)

    def step(self, count: int) -> list[list[bytes]]:
        """Run for `count` samples. Gives the packets that each station has received."""
        sent = [station.transmit(count) for station in self.stations]
        heard = [
            emulator.process(np.zeros_like(samples) if self.is_cut else samples)[0]
            for emulator, samples in zip(self.emulators, sent, strict=True)
        ]
        return [
            station.receive(each) for station, each in zip(self.stations, heard[::-1], strict=True)
        ]
