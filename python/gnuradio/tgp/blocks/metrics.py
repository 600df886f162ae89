"""Joins the link's and the radar's results into one message per frame."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio import gr
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.framing import Frame, FrameReader
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.blocks.runtime.pilot_tags import PilotFollower, format_from, receiver_record
from gnuradio.tgp.blocks.runtime.retuning import WaveformFollower
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import CAPACITY, last_with
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.quality import LinkTally
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.metrics import Metrics
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.record_join import JoinedRecords, RecordJoin
from gnuradio.tgp.waveform.pulses import pulse_settings
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

# Frames by which the link and the radar may run apart before one is reported without the other.
_MAX_WAITING = 1 << 14
# Seconds to wait for the radar in one call. Longer would delay a stop; shorter would use more CPU.
_RADAR_WAIT = 0.02


class isac_metrics(StreamBlock):
    """Input 0 the symbols sent, and input 1, if there is a link, the equaliser's estimates.

    Port `targets` takes the estimator's messages, if there is a radar. Port `metrics` sends one
    dict per frame: capacity, error rate and EVM; estimate, truth and bound; and running means.

    With a `Waveform` the inputs are whole grids, and a pilot in them is left out. With a `Plan` or
    a `FrameFormat` they are the data symbols alone.
    """

    def __init__(self, waveform: Waveform | Plan | FrameFormat, modulation: str = "qpsk") -> None:
        if isinstance(waveform, Plan | FrameFormat):
            frames = format_from(waveform, None)
            waveform, self._frame_items = frames.waveform, frames.data_symbols
        else:
            self._frame_items = checked_waveform(waveform).symbols_per_frame
        self._waveform, self._pilots = waveform, PilotFollower(waveform)
        self._modulation = Modulation(modulation)
        super().__init__("isac_metrics", gr.py_io_signature(1, 2, [np.complex64]))
        self._readers: list[FrameReader] = []
        self._radars: list[Block] = []
        self._metrics = Metrics()
        self._join = RecordJoin(0, _MAX_WAITING)
        self._frames = self._radar_lead = 0
        self._time = 0.0  # s of signal in the frames reported
        self._follower = WaveformFollower(waveform)
        self._add_record_port("targets", self._on_targets)
        self._add_output_port("metrics")

    def summary(self) -> dict[str, Any]:
        """The figures of the run so far, with the keys of `tgp link` and `tgp sense`."""
        figures = (
            self._metrics.link_summary(self._follower.waveform) | self._metrics.sensing.summary()
        )
        return figures | {"frames": self._frames - self._join.link_waiting}

    def _settings(self) -> dict[str, Any]:
        return {"waveform": self._waveform.settings(), "modulation": self._modulation.name}

    def _begin(self) -> None:
        self._rewind()
        self._readers.clear()
        self._radars = self._senders("targets")
        # A restart may leave the radar some frames ahead or behind.
        for radar in self._radars:
            self._radar_lead = radar.run_state.published["targets"] - self._frames

    def _end(self) -> None:
        self._report(self._join.flush())

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        while len(self._readers) < ninputs:
            self._readers.append(FrameReader(self._frame_items))
        return super().forecast(noutput_items, ninputs)

    def _wants(self, port: int) -> int:
        return 0 if self._readers[port].peek() else 2 * CHUNK

    def _is_busy(self) -> bool:
        return bool(self._join.link_waiting)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._readers[port].push(items, tags)

    def _proceed(self) -> None:
        while all(reader.peek() for reader in self._readers):
            frames = [frame for reader in self._readers if (frame := reader.pop())]
            self._join.add_link(self._frames, self._link(*frames) if frames[1:] else {})
            self._frames += 1
        self.run_state.sender_event.clear()
        more_may_come = not all(radar.run_state.has_ended for radar in self._radars)
        is_queued = self.gateway.nmsgs(pmt.intern("targets")) > 0
        self._report(self._join.ready())
        if self._join.link_waiting and not is_queued:
            if more_may_come:
                self._flush()
                self.run_state.sender_event.wait(_RADAR_WAIT)
            else:
                self._report(self._join.flush())

    def _link(self, sent: Frame, received: Frame) -> dict[str, Any]:
        tag = last_with(CAPACITY, received.tags)
        capacity = pmt.to_double(tag.value) if tag and pmt.is_real(tag.value) else math.nan
        symbols, estimates = sent.items, received.items
        if (pilots := self._pilots.of(received.tags)) and len(pilots.known) == len(symbols):
            symbols, estimates = pilots.remove(symbols), pilots.remove(estimates)
        tally = LinkTally.of_frame(self._modulation, symbols, estimates, capacity)
        waveform = self._follower.follow(received.tags)
        record = self._metrics.link_record(tally, waveform) | receiver_record(received.tags)
        if waveform is not self._waveform:
            record |= pulse_settings(waveform.pulse)
        return record

    def _on_targets(self, targets: Record) -> None:
        if not isinstance(targets.get("frame"), int):
            raise ValueError("it has no whole number under 'frame'")
        self._join.add_radar(targets["frame"] - self._radar_lead, dict(targets))
        self._report(self._join.ready())

    def _report(self, frames: Iterable[JoinedRecords]) -> None:
        for frame, link, radar in frames:
            if link is not None:
                record = {"frame": frame, "time": self._time} | link
                self._time += self._follower.waveform.frame_duration
                if self._radars or radar is not None:
                    record |= self._metrics.sensing_record(radar or {})
                self._publish_record("metrics", record)
