"""The tracker as a block."""

from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.sensing.track_report import TrackReport
from gnuradio.tgp.sensing.tracking import Tracker


class target_tracker(Block):
    """Port `targets` takes the dicts of a `dd_estimator` that has a carrier frequency.

    Port `tracks` sends a dict for each estimate: `frame`, `time`, and vectors, oldest track
    first: `id`; `range` (m) and `velocity` (m/s); and for both, `_variance` and the latest
    detection's `_crlb`. Where the truth is known both also have `_error` and `_mse_over_crlb`.

    acceleration: in m/s^2, by how much a target's speed may wander in a second.
    confirm: the detections in a row that start a track.
    patience: the estimates in a row that a track may be missing from before it ends.
    """

    def __init__(self, acceleration: float = 3.0, confirm: int = 3, patience: int = 20) -> None:
        self._report = TrackReport(Tracker(acceleration, confirm, patience))
        super().__init__("target_tracker")
        self._own = {"acceleration": acceleration, "confirm": confirm, "patience": patience}
        self._add_input_port("targets", self._on_targets)
        self._add_output_port("tracks")

    def _settings(self) -> dict[str, Any]:
        return self._sender_settings() | {"tracker": self._own}

    def _on_targets(self, message: Any) -> None:
        estimates = from_message(message)
        if estimates.get("integrated") != 0:
            record = self._report.record(estimates)
            record["id"] = pmt.init_u32vector(len(record["id"]), record["id"])
            self._publish("tracks", to_message(record))
