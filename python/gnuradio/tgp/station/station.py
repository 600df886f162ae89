"""One end of a two-way link, on arrays: packets and samples in and out."""

import math
import secrets
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import SENDERS, tuning_of
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.format2.train_modulator import LEVEL, TrainModulator
from gnuradio.tgp.modem.format2.transmitter import pulse_to_send
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.station.link_frame import ChannelReport
from gnuradio.tgp.station.protocol import QUEUE_BYTES, HeardFrame, LinkProtocol, OutgoingTrain
from gnuradio.tgp.station.soft_combiner import SoftCombiner, error_variance
from gnuradio.tgp.waveform.pulses import Pulse, pulse_settings

# A silent station looks for something to send this many times per frame period.
_LOOKS_PER_FRAME = 8


class Station:
    """Its clock is the number of samples that it has transmitted.

    name: None takes a random one. `live_clock` and `threads` are the receiver's, and the other
    arguments the protocol's.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        mode: int | None = None,
        network: int = 0,
        lifetime: float | None = None,
        queue_bytes: int = QUEUE_BYTES,
        amplitude: float = 1.0,
        name: int | None = None,
        threads: int | None = None,
        live_clock: Callable[[], float] | None = None,
    ) -> None:
        if not isinstance(plan, Plan):
            raise ValueError(f"plan must be a tgp.Plan, not {plan!r}")
        name = 1 + secrets.randbelow(SENDERS - 1) if name is None else name
        self.plan, self.link = plan, LinkProtocol(plan, name, network, mode, lifetime, queue_bytes)
        self._air = air = AirInterface(parameters_of(plan))
        amplitude = checks.within("amplitude", amplitude, 1e-9, 1)
        #: Per sample of a long transfer.
        self.mean_power = (LEVEL * amplitude) ** 2 * air.mean_power
        self.pulse = air.parameters.pulse
        self._modulator, self._combiner = TrainModulator(air, amplitude), SoftCombiner(air)
        self._receiver = TrainReceiver(
            air.parameters, 0.0, threads, live_clock, lambda h: self.link.on_header(h, self.now)
        )
        self._output, self._pieces = SampleBuffer(), self._signal()
        self._packets = self._bytes = 0
        self._has_warned_of_spread = False

    @property
    def now(self) -> float:
        return self._output.start / self.plan.sample_rate

    def send(self, packet: bytes) -> bool:
        """False if the queue is full."""
        return self.link.send(packet, self.now)

    def set_pulse(self, pulse: Pulse, warn: Callable[[str], None] = warnings.warn) -> None:
        """From the next train on. A ValueError leaves the old pulse."""
        self.pulse = pulse_to_send(self._air, pulse, warn)

    def transmit(self, count: int) -> ComplexArray:
        """The next `count` samples, silence included."""
        output = self._output
        while output.end < output.start + count:
            output.append(next(self._pieces))
        samples = output.read(output.start, output.start + count)
        output.discard_before(output.start + count)
        return samples

    def receive(self, samples: ComplexArray) -> list[bytes]:
        """Take the next samples that were heard, and give the packets that they complete."""
        packets = []
        for frame in self._receiver.process(samples):
            if isinstance(frame, ReceivedFrame) and frame.train.sender != self.link.name:
                packets += self.link.on_frame(self._heard(frame), self.now)
        self._packets += len(packets)
        self._bytes += sum(map(len, packets))
        return packets

    def status(self) -> dict[str, Any]:
        """Counts since the start, and the channel both ways. What is not known is None."""
        link, frames, outbox = self.link, self.link.frames, self.link.outbox
        is_up = link.peer.is_up(self.now)
        return {
            "is_up": is_up,
            "mode": link.mode,
            "round_trip": frames.round_trip,
            "queued_bytes": outbox.held_bytes,
            "packets_delivered": outbox.acknowledged_packets,
            "bytes_delivered": outbox.acknowledged_bytes,
            "packets_given_up": outbox.given_up,
            "packets_refused": link.refused,
            "packets_received": self._packets,
            "bytes_received": self._bytes,
            "frames_sent": frames.sent,
            "frames_failed": frames.failed,
            "frames_sent_again": frames.sent_again,
            "frames_combined": self._combiner.combined,
            **self._described(link.peer.channel if is_up else None, ""),
            **self._described(link.channel if is_up else None, "received_"),
            **self._receiver.pacer.metrics(),
            **pulse_settings(self.pulse),
        }

    def new_warnings(self) -> list[str]:
        """What has gone wrong since the last call. A spread beyond the plan is reported once."""
        found = [self._receiver.pacer.new_warning()]
        if not self._has_warned_of_spread and (excess := self._receiver.spreads.excess()):
            self._has_warned_of_spread = True
            found.append(excess)
        return [warning for warning in found if warning]

    def _described(self, channel: ChannelReport | None, prefix: str) -> dict[str, Any]:
        keys = "snr_db", "delay_spread", "doppler_spread", "capacity_bits_per_frame"
        values = (
            [None] * 4
            if channel is None
            else [*channel[:3], channel.capacity * self.plan.data_symbols]
        )
        return {prefix + key: value for key, value in zip(keys, values, strict=True)}

    def _heard(self, frame: ReceivedFrame) -> HeardFrame:
        train, measured, channel = frame.train, frame.measurement, None
        capacity = measured.capacity_bits_per_frame / self.plan.data_symbols
        if (variance := error_variance(frame)) > measured.evm**2:
            capacity = min(capacity, math.log2(1 + 1 / variance))
        if measured.snr_db is not None and not frame.is_retry:
            values = measured.snr_db, measured.delay_spread, measured.doppler_spread, capacity
            channel = ChannelReport(*values) if np.isfinite(values).all() else None
        names = train.sender, frame.number, train.mode, train.redundancy_version
        payload = self._combiner.payload_of(frame)
        return HeardFrame(*names, payload, frame.index, train.frames, channel)

    def _signal(self) -> Iterator[ComplexArray]:
        """Bursts of trains, and silence between them."""
        plan = self._air.parameters
        silence = np.zeros(plan.pitch * plan.row_samples // _LOOKS_PER_FRAME, np.complex64)
        while True:
            if (train := self.link.next_train(self.now)) is None:
                yield silence
                continue
            self._modulator.begin()
            while train is not None:
                header = train.header._replace(tuning=tuning_of(self.pulse))
                pieces = 0
                for samples in self._modulator.train(header, self._payloads(train)):
                    pieces += 1
                    yield samples
                train = self.link.next_train(self.now) if pieces > header.frames else None
            yield self._modulator.end()

    def _payloads(self, train: OutgoingTrain) -> Iterator[bytes]:
        for index in range(train.header.frames):
            if (payload := train.payload(index, self.now)) is None:
                return
            yield payload
