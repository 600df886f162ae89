"""Joins a packet receiver's and a radar's results into one message a burst."""

from collections import deque
from typing import Any

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.metrics import Metrics
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

# Bursts by which the link and the radar may run apart before one is reported without the other.
_MOST_APART = 256
# In durations of the lattice. A channel's delay is far shorter, and a burst far longer.
_SAME_BURST = 0.1

_Timed = tuple[float, dict[str, Any]]


class burst_metrics(Block):
    """Port `link` takes a `packet_receiver`'s metrics, and port `targets` a `dd_estimator`'s.

    Port `metrics` sends a dict a burst: `frame` and `time` (s), the receiver's keys, and the
    radar's as `isac_metrics` gives them. Both streams must start together, as in an emulation.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        super().__init__("burst_metrics")
        self._metrics = Metrics()
        self._link: deque[_Timed] = deque()
        self._radar: deque[_Timed] = deque()
        self._add_input_port("link", self._on_link)
        self._add_input_port("targets", self._on_targets)
        self._add_output_port("metrics")

    def _settings(self) -> dict[str, Any]:
        return {"waveform": self._waveform.settings()}

    def _end(self) -> None:
        self._report(0)

    def _on_link(self, message: Any) -> None:
        record = from_message(message)
        time = checks.finite("sample", record.get("sample")) / self._waveform.sample_rate
        self._link.append((time, record))
        self._report(_MOST_APART)

    def _on_targets(self, message: Any) -> None:
        targets = from_message(message)
        time = checks.finite("time", targets.get("time"))
        self._radar.append((time, self._metrics.sensing_record(targets)))
        self._report(_MOST_APART)

    def _report(self, most_waiting: int) -> None:
        queues = self._link, self._radar
        while all(queues) or max(map(len, queues)) > most_waiting:
            time = min(queue[0][0] for queue in queues if queue)
            record = {"frame": self.run_state.published["metrics"], "time": time}
            for queue in queues:
                if queue and queue[0][0] <= time + _SAME_BURST * self._waveform.duration:
                    record |= queue.popleft()[1]
            self._publish("metrics", to_message(record))
