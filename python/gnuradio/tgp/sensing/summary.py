"""The totals of a run of the radar over recordings, in bounded memory."""

from collections import Counter
from typing import Any

import scipy.special

from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap

MAX_KEPT = 20_000
# No noise peak comes near this SNR, so a detection above it is a real echo.
_CERTAIN_DB = 16


class RunSummary:
    """`detections` and `tracks` keep the first `MAX_KEPT`."""

    def __init__(self) -> None:
        self.estimates = self.spoiled = self.detection_count = 0
        self.detections: list[dict[str, Any]] = []
        self.tracks: dict[int, dict[str, Any]] = {}
        self._is_certain = False
        self._map_sums: dict[tuple[int, ...], DelayDopplerMap] = {}
        self._map_counts: Counter[tuple[int, ...]] = Counter()

    def add(self, record: dict[str, Any], power_map: DelayDopplerMap | None) -> None:
        """`record` is from `Radar.records`."""
        self.estimates += 1
        self.spoiled += record["spoiled"]
        self.detection_count += len(record["targets"])
        self._is_certain |= any(target["snr_db"] > _CERTAIN_DB for target in record["targets"])
        if len(self.detections) < MAX_KEPT:
            self.detections += [{"frame": record["frame"], **each} for each in record["targets"]]
        for track in record.get("tracks", ()):
            if len(self.tracks) < MAX_KEPT or track["id"] in self.tracks:
                first = self.tracks.get(track["id"], {}).get("first", record["frame"])
                self.tracks[track["id"]] = {**track, "first": first, "last": record["frame"]}
        if power_map is not None:
            # Bursts of another length have another grid.
            shape = power_map.power.shape
            before = self._map_sums[shape].power if shape in self._map_sums else 0.0
            self._map_sums[shape] = power_map._replace(power=before + power_map.power.astype(float))
            self._map_counts[shape] += 1

    def mean_map(self) -> DelayDopplerMap:
        """Over the frames of the most common length."""
        shape, count = self._map_counts.most_common(1)[0]
        return self._map_sums[shape]._replace(power=self._map_sums[shape].power / count)

    def could_be_noise(self, false_alarm_rate: float) -> bool:
        """Whether noise alone would give this many detections in one run of a thousand."""
        as_many = scipy.special.pdtrc(
            self.detection_count - 1, 2 * false_alarm_rate * self.estimates
        )
        return not self._is_certain and as_many > 1e-3
