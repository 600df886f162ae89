"""The whole radar, from pairs of frame and echo to records of targets and tracks."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap
from gnuradio.tgp.sensing.estimator import Estimate, Estimator, estimate_each
from gnuradio.tgp.sensing.integration import Integrator, joined, mean_time
from gnuradio.tgp.sensing.pairing import Pair
from gnuradio.tgp.sensing.target import Target, target_columns
from gnuradio.tgp.sensing.track_report import TrackReport
from gnuradio.tgp.sensing.tracking import KalmanTracker, Tracker
from gnuradio.tgp.waveform.waveform import Waveform


def calibrated_estimates(
    estimator: Estimator, groups: Sequence[Sequence[Pair]], with_maps: bool = False
) -> list[Estimate]:
    """The stages from map to calibration, for each group of pairs that are integrated together.

    Delays count from range 0.
    """
    estimates = estimate_each(estimator, [joined(group) for group in groups], with_maps)
    return [
        _advanced(estimate, group[0].zero_range_delay)
        for estimate, group in zip(estimates, groups, strict=True)
    ]


def _advanced(estimate: Estimate, seconds: float) -> Estimate:
    if not seconds:
        return estimate
    targets, power_map = estimate
    return Estimate(
        [target.adjusted(earlier=seconds) for target in targets],
        power_map and power_map._replace(delays=power_map.delays - seconds),
    )


def group_record(group: Sequence[Pair], targets: Sequence[Target]) -> dict[str, Any]:
    """What a record says about the frames behind its estimate."""
    # A spoiled frame on its own gives no targets, and the test is slow.
    is_valid = len(group) == 1 and len(targets) > 0
    return {
        "time": mean_time(group),
        "integrated": len(group),
        "spoiled": 0 if is_valid else sum(pair.is_spoiled for pair in group),
        "hardware_delay": group[-1].hardware_delay,
    }


class Radar:
    """Every stage in one row. A flowgraph has the same row, with tracking in a block of its own.

    Velocities and tracks need the `carrier_frequency`, in Hz.
    """

    def __init__(
        self,
        waveform: Waveform,
        estimator: Estimator,
        integrate: int = 1,
        carrier_frequency: float | None = None,
        tracker: Tracker | None = None,
    ) -> None:
        if carrier_frequency is not None:
            velocity_per_hz(carrier_frequency)
        self._estimator, self._carrier = estimator, carrier_frequency
        self._integrator = Integrator(integrate, estimator, waveform)
        self._tracks = TrackReport(tracker or KalmanTracker())

    def records(
        self, pairs: Iterable[Pair], with_map: bool = False
    ) -> Iterator[tuple[dict[str, Any], DelayDopplerMap | None]]:
        """One record per estimate, with its map. A pair's `context` is its frame number."""
        for group in self._integrator.groups(pairs):
            targets, power_map = calibrated_estimates(self._estimator, [group], with_map)[0]
            columns = target_columns(targets, self._carrier)
            columns.setdefault("range", [RANGE_PER_DELAY * delay for delay in columns["delay"]])
            record = {
                "frame": group[0].context,
                **group_record(group, targets),
                "targets": rows_of(columns),
            }
            if self._carrier is not None:
                record["tracks"] = rows_of(self._tracks.record(record | columns))
            yield record, power_map


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """One dict per target or track, from a record's lists."""
    vectors = {key: values for key, values in columns.items() if isinstance(values, list)}
    return [dict(zip(vectors, row, strict=True)) for row in zip(*vectors.values(), strict=True)]
