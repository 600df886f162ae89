"""The tracker as a block."""

from typing import Any

from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import Record, WholeNumbers
from gnuradio.tgp.sensing.track_report import TrackReport
from gnuradio.tgp.sensing.tracking import KalmanTracker


class target_tracker(Block):
    """Port `targets` takes the dicts of a `dd_estimator` that has a carrier frequency.

    Port `tracks` sends one dict per estimate: `frame`, `time`, and vectors, oldest track
    first: `id`; `range` (m) and `velocity` (m/s); and for both, `_variance` and the latest
    detection's `_crlb`. Where the truth is known both also have `_error` and `_mse_over_crlb`.

    It takes a `packet_receiver`'s dicts too. The keys then have `bistatic_` in front, as there.

    acceleration: the process noise, in m/s^2: the RMS change of velocity in one second.
    confirm: the consecutive detections that start a track.
    patience: the consecutive estimates that may miss a track before it ends.
    """

    def __init__(self, acceleration: float = 3.0, confirm: int = 3, patience: int = 20) -> None:
        self._report = TrackReport(KalmanTracker(acceleration, confirm, patience))
        super().__init__("target_tracker")
        self._options = {"acceleration": acceleration, "confirm": confirm, "patience": patience}
        self._add_record_port("targets", self._on_targets)
        self._add_output_port("tracks")

    def _settings(self) -> dict[str, Any]:
        return self._sender_settings() | {"tracker": self._options}

    def _on_targets(self, estimates: Record) -> None:
        if estimates.get("integrated") != 0:
            record = self._report.record(estimates)
            self._publish_record("tracks", record | {"id": WholeNumbers(record["id"])})
