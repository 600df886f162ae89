"""One end of a two-way link."""

import math
import threading
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import pdu_bytes, to_pdu
from gnuradio.tgp.blocks.runtime.retuning import requested_pulse
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.station.running import RateMeter
from gnuradio.tgp.station.station import Station
from gnuradio.tgp.waveform.pulses import Pulse

# Frame periods from one message on port `metrics` to the next.
_METRICS_FRAMES = 20


class link_station(StreamBlock):
    """Samples heard in, and samples to send out, one for one. PDUs in and out on ports `pdus`.

    Each PDU reaches the far station once and in order, or is given up and counted.

    mode: None follows what the far station measures.
    network: only stations with the same number pair up.
    lifetime: seconds after which a PDU is given up. None is 10, or 2,000 frame periods.
    amplitude: the peak value of I and of Q, up to 1.
    lead: seconds by which the output runs ahead of the input. A radio's sink needs that much.
    live: the input is a radio, so give up work rather than fall behind it.

    Port `metrics` sends `status` with the latest rates, which a Pulse Tuner can take. Port `pulse`
    works as on the modulator.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        mode: int | None = None,
        network: int = 0,
        lifetime: float | None = None,
        amplitude: float = 1.0,
        lead: float = 0.05,
        live: bool = False,
    ) -> None:
        self._station = Station(
            plan,
            mode=mode,
            network=network,
            lifetime=lifetime,
            amplitude=amplitude,
            live_clock=time.monotonic if live else None,
        )
        self._lead = math.ceil(checks.within("lead", lead, 0, 60) * plan.sample_rate)
        super().__init__("link_station", [np.complex64], np.complex64)
        self._lock, self._meter = threading.Lock(), RateMeter(self._station)
        self._metrics_due = 0.0
        self._add_input_port("pdus", self._on_pdu)
        self._add_input_port("pulse", self._on_pulse, is_control=True)
        self._add_output_port("pdus")
        self._add_output_port("metrics")

    def status(self) -> dict[str, Any]:
        """Whether the link is up, its mode, counts of packets and frames, and both channels."""
        with self._lock:
            return self._station.status()

    def set_mode(self, mode: int | None) -> None:
        """From the next train on. None adapts."""
        with self._lock:
            self._station.link.set_mode(mode)

    def set_pulse(self, pulse: Pulse) -> bool:
        """Use `pulse` from the next train on. If it does not fit: warn, keep the old one, False."""
        try:
            self._station.set_pulse(pulse, self._warn)
        except ValueError as error:
            self._warn(f"refused {pulse!r} and kept {self._station.pulse!r}: {error}")
            return False
        return True

    def _begin(self) -> None:
        self._rewind()
        with self._lock:
            self._emit(self._station.transmit(self._lead))

    def _on_pdu(self, message: Any) -> None:
        with self._lock:
            if not self._station.send(pdu_bytes(message)):
                self._warn("the queue is full, so PDUs are refused and counted", "full")

    def _on_pulse(self, message: Any) -> None:
        self.set_pulse(requested_pulse(message, self._station.pulse))

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        station, record = self._station, None
        with self._lock:
            packets = station.receive(items)
            self._emit(station.transmit(len(items)))
            if station.now >= self._metrics_due:
                self._metrics_due = station.now + _METRICS_FRAMES * station.plan.frame_period
                record = {"time": station.now} | self._meter.record()
        for packet in packets:
            self._publish("pdus", to_pdu(pmt.make_dict(), packet))
        if record is not None:
            self._publish("metrics", to_message(record))
            for warning in station.new_warnings():
                self._warn(warning)
