"""Joins a packet receiver's and a radar's results into one message per burst."""

from collections.abc import Iterable
from typing import Any

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.blocks.runtime.run_state import RunState
from gnuradio.tgp.metrics import Metrics
from gnuradio.tgp.record_join import JoinedRecords, RecordJoin
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

# Bursts by which the link and the radar may run apart before one is reported without the other.
_MAX_WAITING = 256
# In durations of the lattice. A channel's delay is far shorter, and a burst far longer.
_SAME_BURST = 0.1


class burst_metrics(Block):
    """Port `link` takes a `packet_receiver`'s metrics, and port `targets` a `dd_estimator`'s.

    Port `metrics` sends one dict per burst: `frame` and `time` (s), the receiver's keys, and the
    radar's as `isac_metrics` gives them. Both streams must start together, as in an emulation,
    or carry the time tags of one radio.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        super().__init__("burst_metrics")
        self._metrics = Metrics()
        self._bursts = 0
        self._receivers: list[RunState] = []
        self._radars: list[RunState] = []
        self._join = RecordJoin(_SAME_BURST * waveform.duration, _MAX_WAITING)
        self._add_record_port("link", self._on_link)
        self._add_record_port("targets", self._on_targets)
        self._add_output_port("metrics")

    def _settings(self) -> dict[str, Any]:
        return {"waveform": self._waveform.settings()}

    def _begin(self) -> None:
        self._receivers = [sender.run_state for sender in self._senders("link")]
        self._radars = [sender.run_state for sender in self._senders("targets")]

    def _end(self) -> None:
        self._report(self._join.flush())

    def _on_link(self, record: Record) -> None:
        self._join.add_link(self._time_of_burst(record), dict(record))
        self._report(self._join.ready())

    def _time_of_burst(self, record: Record) -> float:
        """In s, on the radar's clock: the radio's, or else from the latest start."""
        sample = checks.finite("sample", record.get("sample"))
        if isinstance(rx_time := record.get("rx_time"), tuple):
            return sum(checks.finite("rx_time", part) for part in rx_time)
        # The receiver counts on through a restart, and the radar begins again at 0.
        first = max((state.items_read_at_start[0] for state in self._receivers), default=0)
        return (sample - first) / self._waveform.sample_rate

    def _on_targets(self, targets: Record) -> None:
        time, record = (
            checks.finite("time", targets.get("time")),
            self._metrics.sensing_record(targets),
        )
        first = max((state.published_at_start["targets"] for state in self._radars), default=0)
        if isinstance(frame := targets.get("frame"), int) and frame < first:
            # It was still queued when the flowgraph stopped, so its time is of the previous run.
            return self._report([JoinedRecords(time, None, record)])
        self._join.add_radar(time, record)
        self._report(self._join.ready())

    def _report(self, bursts: Iterable[JoinedRecords]) -> None:
        for time, link, radar in bursts:
            record = {"frame": self._bursts, "time": time}
            self._publish_record("metrics", record | (link or {}) | (radar or {}))
            self._bursts += 1
