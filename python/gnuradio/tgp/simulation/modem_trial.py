"""The modem of air format 2 through the emulator, with nothing granted to the receiver."""

import functools
import io
import math
from collections.abc import Callable

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.format2.receiver import Report, TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.simulation.best_mode import Delivery

#: Makes the channel of one draw from a noise power per sample and a seed.
ChannelMaker = Callable[[float, int], Emulator]

# The carrier offset of each draw is random, up to this share of the bandwidth either way.
_MAX_OFFSET = 0.02
_MAX_LEAD = 1000


class ModemTrial:
    """Each draw is one burst of `frames` frames, at an unknown time and carrier offset.

    snr_db: the signal's mean power over the noise within its occupied bandwidth.
    The frames are charged their share of the heads of a long transfer, as `Mode.net_rate` is. A
    short burst has no closing head, so a header that is lost costs all of its frames.
    """

    def __init__(self, plan: Plan, channel: ChannelMaker, snr_db: float, frames: int) -> None:
        self._plan, self._channel, self._snr_db, self._frames = plan, channel, snr_db, frames
        self._receiver = TrainReceiver(parameters_of(plan), threads=1)  # workers use the cores
        self._burst = functools.lru_cache(4)(self._make_burst)

    @property
    def peak_rates(self) -> dict[int, float]:
        return {mode.mode: mode.net_rate for mode in self._plan.modes}

    def deliver(self, mode: int, seed: int) -> Delivery:
        """Delivered bits and air time, as `best_mode` takes them."""
        reports, chosen = self.receive(mode, seed), self._plan.modes[mode]
        arrived = {r.number for r in reports if isinstance(r, ReceivedFrame) and r.data is not None}
        bits = 8 * chosen.frame_bytes
        return Delivery(bits * len(arrived), self._frames * bits / chosen.net_rate)

    def receive(self, mode: int, seed: int) -> list[Report]:
        plan, (burst, power), rng = self._plan, self._burst(mode), np.random.default_rng(seed)
        noise = power * plan.sample_rate / plan.occupied_bandwidth / 10 ** (self._snr_db / 10)
        channel = self._channel(noise, seed)
        sent = np.pad(burst, (rng.integers(_MAX_LEAD), 0))
        received = np.concatenate([channel.process(sent)[0], channel.flush()])
        offset = rng.uniform(-_MAX_OFFSET, _MAX_OFFSET) * plan.bandwidth / plan.sample_rate
        received *= np.exp(2j * np.pi * offset * np.arange(len(received))).astype(np.complex64)
        self._receiver.restart()
        return self._receiver.process(received) + self._receiver.flush()

    def _make_burst(self, mode: int) -> tuple[ComplexArray, float]:
        """The samples, and the mean power that a long transfer has."""
        plan = self._plan
        size = math.floor((self._frames - 0.5) * plan.modes[mode].frame_bytes)
        data = io.BytesIO(np.random.default_rng(mode).bytes(size))
        sender = FileTransmitter(parameters_of(plan), data, mode)
        return np.concatenate([piece.samples for piece in sender]), sender.transmitter.mean_power
