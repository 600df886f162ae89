"""The closed loop on a scripted drive: modem, radar and tuner."""

import io
import itertools
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import pmt
from gnuradio import blocks, gr
from gnuradio.tgp.arrays import energy
from gnuradio.tgp.blocks.burst_metrics import burst_metrics
from gnuradio.tgp.blocks.channel import dd_channel
from gnuradio.tgp.blocks.estimator import dd_estimator
from gnuradio.tgp.blocks.logger import metrics_logger
from gnuradio.tgp.blocks.receiver import packet_receiver
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import from_message
from gnuradio.tgp.blocks.runtime.pdus import to_pdu
from gnuradio.tgp.blocks.runtime.run_state import RunState
from gnuradio.tgp.blocks.transmitter import packet_transmitter
from gnuradio.tgp.blocks.tuner import pulse_tuner
from gnuradio.tgp.channel.noise import noise_power_at
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.simulation.drive import Drive
from gnuradio.tgp.tally import ratio
from gnuradio.tgp.waveform.waveform import Waveform

Record = dict[str, Any]

# Under what the first pulse holds, so that a PDU is one burst also with a wider guard.
_PDU_BYTES, _PDU_SHARE = 100, 0.7
# A sender with a backlog would fill every buffer, and a new pulse would wait behind them.
_BURSTS_IN_FLIGHT = 4
_TARGET, _ECHO_FRAME_SNR_DB = (1, 10.3e-6, 700), 30
_ACCURATE_SHARE = 0.84
_MEANS = ("snr_db", "capacity_bits_per_frame", "delay_crlb", "doppler_crlb")
_PARAMETERS = ("gamma", "alpha", "beta")


class _Application(Block):
    """Sends a PDU for each burst that the radar has seen, and makes each leg's demand."""

    def __init__(
        self, drive: Drive, receiver: RunState, rate: float, size: int, is_scripted: bool, seed: int
    ) -> None:
        super().__init__("application")
        self._drive, self._receiver, self._is_scripted = drive, receiver, is_scripted
        self._rng, self._size = np.random.default_rng(seed), size
        self._rate = rate
        self._demand: str | None = None
        self._add_input_port("targets", self._on_targets)
        self._add_output_port("pdus")
        self._add_output_port("demand")

    def _begin(self) -> None:
        for _ in range(_BURSTS_IN_FLIGHT):
            self._send()

    def _on_targets(self, message: Any) -> None:
        now, receiver = from_message(message)["time"], self._receiver
        # The radar reports every burst, which a receiver cannot. But it must not run ahead of it.
        start = now * self._rate
        while receiver.items_read[0] < start and not receiver.has_ended:
            time.sleep(0.001)
        demand = self._drive.leg_at(now).demand
        if self._is_scripted and demand != self._demand:
            self._demand = demand
            self._publish("demand", pmt.intern(demand))
        self._send()

    def _send(self) -> None:
        self._publish("pdus", to_pdu(pmt.PMT_NIL, self._rng.bytes(self._size)))


class _Recorder(Block):
    def __init__(self) -> None:
        super().__init__("recorder")
        self.records: list[Record] = []
        self._add_input_port("metrics", lambda message: self.records.append(from_message(message)))


class DriveGraph(gr.top_block):
    """`waveform` has the first pulse. The power is constant, and the legs' SNRs are for that one.

    `demand` holds for the whole drive. None takes each leg's own.
    """

    def __init__(
        self, waveform: Waveform, drive: Drive, demand: str | None, table: Path | None, seed: int
    ) -> None:
        super().__init__("drive")
        self._drive, rate = drive, waveform.sample_rate
        self.transmitter = transmitter = packet_transmitter(waveform)
        receiver = packet_receiver(waveform)
        sender = Transmitter(waveform, warn=lambda message: None)
        size = min(_PDU_BYTES, math.ceil(_PDU_SHARE * sender.packet_bytes))
        application = _Application(drive, receiver.run_state, rate, size, demand is None, seed)
        tuner, radar = pulse_tuner(waveform, demand or "hold", table), dd_estimator(waveform)
        self._metrics, self._recorder = burst_metrics(waveform), _Recorder()

        frame_energy, bandwidth = _frame_energy(sender), _ACCURATE_SHARE * rate
        noise = frame_energy / waveform.symbols_per_frame
        road = dd_channel(rate, drive, noise_power=noise, seed=2 * seed, bandwidth=bandwidth)
        noise = noise_power_at("the echo's SNR", _ECHO_FRAME_SNR_DB, frame_energy)
        echo = dd_channel(
            rate, [_TARGET], noise_power=noise, seed=2 * seed + 1, bandwidth=bandwidth
        )
        sent = blocks.head(gr.sizeof_gr_complex, round(drive.seconds * rate))
        self.connect(transmitter, sent, road, receiver)
        self.connect(sent, (radar, 0))
        self.connect(sent, echo, (radar, 1))
        self.msg_connect(application, "pdus", transmitter, "pdus")
        self.msg_connect(application, "demand", tuner, "demand")
        self.msg_connect(receiver, "metrics", tuner, "metrics")
        self.msg_connect(tuner, "pulse", transmitter, "pulse")
        self.msg_connect(receiver, "metrics", self._metrics, "link")
        self.msg_connect(radar, "targets", self._metrics, "targets")
        self.msg_connect(radar, "targets", application, "targets")
        self.msg_connect(self._metrics, "metrics", self._recorder, "metrics")

    def log_to(self, path: Path) -> None:
        self.msg_connect(self._metrics, "metrics", metrics_logger(path), "metrics")

    @property
    def records(self) -> list[Record]:
        """One for each burst of the drive."""
        return self._recorder.records

    def summaries(self) -> list[Record]:
        """One for each leg."""
        legs = itertools.groupby(self.records, lambda record: self._drive.leg_at(record["time"]))
        return [{"leg": leg.name, **_summary(list(records))} for leg, records in legs]


def _frame_energy(sender: Transmitter) -> float:
    data = io.BytesIO(np.random.default_rng(0).bytes(_PDU_BYTES))
    burst = next(sender.send(data.read))
    return energy(burst.samples[-sender.waveform.frame_samples :])


def _summary(records: Sequence[Record]) -> Record:
    """The last pulse, how long it took to come, and the means over all of the leg."""
    received = [(index, each) for index, each in enumerate(records) if "beta" in each]
    changes = [
        index
        for (_, before), (index, after) in itertools.pairwise(received)
        if any(before[parameter] != after[parameter] for parameter in _PARAMETERS)
    ]
    summary = {
        parameter: received[-1][1][parameter] if received else None for parameter in _PARAMETERS
    } | {
        "retunes": len(changes),
        "settled_after": max(changes, default=0),
        "packets": len(records),
        "packets_ok": sum(bool(each.get("ok")) for each in records),
    }
    for key in _MEANS:
        values = [each[key] for each in records if each.get(key) is not None]
        summary[key] = ratio(sum(values), len(values))
    return summary
