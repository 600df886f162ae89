"""Samples to PDUs."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.maps import map_tags
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import MAX_PDU_BYTES, is_time, time_after, to_pdu
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import RX_TIME, length_tag
from gnuradio.tgp.channel.ranging import metric_axes
from gnuradio.tgp.modem.format2.pacing import DROPPED
from gnuradio.tgp.modem.packet_sinks import NO_SAMPLES, Arrival, TrainSink, packet_sink
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.sensing.bistatic import (
    NEEDS_PLAN,
    BistaticOptions,
    BistaticRadar,
    bistatic_limits,
)
from gnuradio.tgp.waveform.waveform import Waveform, lattice_of

_CLOCKS_KEPT = 256
_TRANSFER = pmt.intern("transfer")


class packet_receiver(StreamBlock):
    """Samples in, and each whole PDU out on port `pdus`, with its last burst's quality as metadata.

    waveform: the transmitter's `Plan` for air format 2, or for format 1 a `Waveform` with its
    lattice and sample rate. Port `metrics` sends a dict for each frame, failed ones too. With
    `symbols`, a stream gives the equalised symbols. `frequency_offset` is a known carrier offset in
    Hz, which is removed before the search.

    threads: the most that work on a frame of format 2. None is one per core. The output is the
        same with any number.
    live: for format 2 behind a radio. If the block falls behind, it gives up feedback rounds and
        then drops whole frames. It warns, and its metrics have `backlog` in seconds,
        `frames_hurried` and `frames_dropped`.

    With a plan it is also a bistatic radar, once `targets` or `responses` is connected. Port
    `targets` sends a dict per frame as `dd_estimator` does, but with all counted from the direct
    path. Port `responses` is for a `micro_doppler_display`.

    max_delay, max_doppler: how far from the direct path to search, in s and Hz.
    false_alarm_rate: false targets per frame.
    carrier_frequency: in Hz. Adds `bistatic_range` (m) and `bistatic_velocity` (m/s).
    output_map: the stream output gives each frame's map as floats, in place of `symbols`.
    """

    def __init__(
        self,
        waveform: Waveform | Plan,
        *,
        symbols: bool = False,
        frequency_offset: float = 0.0,
        threads: int | None = None,
        live: bool = False,
        max_delay: float | None = None,
        max_doppler: float | None = None,
        false_alarm_rate: float = 1e-3,
        carrier_frequency: float | None = None,
        output_map: bool = False,
    ) -> None:
        self._sink = sink = packet_sink(
            waveform, MAX_PDU_BYTES, self._warn_of_drop, frequency_offset, threads, live
        )
        self._pacer = sink.pacer if live and isinstance(sink, TrainSink) else None
        self._sensing = BistaticOptions(max_delay, max_doppler, false_alarm_rate, carrier_frequency)
        self._plan = waveform if isinstance(waveform, Plan) else None
        if self._plan is not None:
            bistatic_limits(parameters_of(self._plan), self._sensing)
        elif output_map or self._sensing != BistaticOptions():
            raise ValueError(NEEDS_PLAN)
        if symbols and output_map:
            raise ValueError("there is one stream output; choose `symbols` or `output_map`")
        output = np.float32 if output_map else np.complex64 if symbols else None
        chunk = max(CHUNK, sink.batch_samples // 2)  # a block takes up to two chunks per call
        super().__init__("packet_receiver", [np.complex64], output, chunk)
        self._has_symbols, self._has_map = symbols, output_map
        self._radar: BistaticRadar | None = None
        self._waveform = waveform.waveform if isinstance(waveform, Plan) else waveform
        self._clocks: deque[Tag] = deque(maxlen=_CLOCKS_KEPT)
        self._failures_to_warn = 1
        for port in "pdus", "metrics", "targets", "responses":
            self._add_output_port(port)

    def counts(self) -> dict[str, int]:
        """Frames so far. The missing are all that were sent and not delivered, as far as known."""
        return self._sink.counts.counts()

    def _settings(self) -> dict[str, Any]:
        return lattice_of(self._waveform).settings()

    def _begin(self) -> None:
        if not (self._has_map or any(map(self._has_subscribers, ["targets", "responses"]))):
            self._radar = None
        elif self._plan is None:
            raise ValueError(f"ports `targets` and `responses` cannot be used: {NEEDS_PLAN}")
        elif self._radar is None:
            taken = self.run_state.items_read[0]
            self._radar = BistaticRadar(self._plan, self._sensing, self._has_map, taken)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._clocks.extend(tag for tag in tags if pmt.eq(tag.key, RX_TIME) and is_time(tag.value))
        self._receive(items)

    def _is_busy(self) -> bool:
        return self._sink.is_busy

    def _proceed(self) -> None:
        if self._is_busy() and not self._took_input:
            self._receive(NO_SAMPLES)

    def _end(self) -> None:
        while self._is_busy() and self.failure is None:
            self._receive(NO_SAMPLES)

    def _receive(self, items: NDArray[Any]) -> None:
        wants_metrics = self._has_subscribers("metrics")
        # The radar keeps no more samples than a prompt report needs.
        for arrival in self._sink.process(items, returns_early=self._radar is None):
            time = self._time_of(arrival.sample)
            if wants_metrics:
                pace = self._pacer.metrics() if self._pacer else {}
                self._publish_metrics(arrival.report() | self.counts() | pace, time)
            if arrival.symbols is not None and self._has_symbols:
                self._emit(arrival.symbols, [length_tag(len(arrival.symbols))])
            self._publish_packets(arrival, time)
            if self._radar and arrival.frame:
                self._radar.add(arrival.frame)
            failed = self._sink.counts.failed
            if arrival.error not in (None, DROPPED) and failed >= self._failures_to_warn:
                self._failures_to_warn *= 10
                if problem := self._sink.channel_problem():
                    self._warn(problem)
                elif not wants_metrics:
                    self._warn(f"{arrival.error}; {failed} burst(s) failed so far")
        if self._pacer and (warning := self._pacer.new_warning()):
            self._warn(warning)
        if self._radar:
            self._sense(self._radar, items)

    def _sense(self, radar: BistaticRadar, samples: NDArray[Any]) -> None:
        radar.append(samples)
        is_behind = self._pacer is not None and self._pacer.is_behind
        for record, power_map, echo in radar.estimates(skip=is_behind):
            self._publish_record("targets", record)
            if power_map is not None:
                metric = metric_axes(self._sensing.carrier_frequency, is_bistatic=True)
                self._emit(power_map.power.ravel(), map_tags(power_map, record["frame"], metric))
            is_wanted = self._has_subscribers("responses")
            if is_wanted and echo and (responses := radar.meter.record(echo)):
                self._publish_record("responses", responses)

    def _publish_metrics(self, record: dict[str, Any], time: dict[str, Any]) -> None:
        if time:  # a radio's time has its exact form only as a PMT
            self._flush()
            return self._publish("metrics", to_message(record | time))
        plain = {key: v.item() if isinstance(v, np.generic) else v for key, v in record.items()}
        self._publish_record("metrics", plain)

    def _publish_packets(self, arrival: Arrival, time: dict[str, Any]) -> None:
        """The packets of one arrival differ only in `transfer`, so the rest is converted once."""
        shared = None
        for data, metadata in arrival.packets:
            transfer = pmt.from_long(metadata.pop("transfer"))
            shared = to_message(metadata | time) if shared is None else shared
            self._publish("pdus", to_pdu(pmt.dict_add(shared, _TRANSFER, transfer), data))

    def _warn_of_drop(self, reason: str) -> None:
        advice = "; `tgp rx` takes any length" if "over the limit" in reason else ""
        self._warn(f"{reason}, and was dropped{advice}")

    def _time_of(self, sample: float) -> dict[str, Any]:
        """By the radio's clock, if it has tagged the stream."""
        clock = next((tag for tag in reversed(self._clocks) if tag.offset <= sample), None)
        if clock is None:
            return {}
        time = time_after(clock.value, (sample - clock.offset) / self._waveform.sample_rate)
        return {} if time is None else {"rx_time": time}
