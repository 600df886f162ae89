"""The totals of a run of the radar over recordings, in bounded memory."""

import math
from collections import Counter
from typing import Any

import scipy.special

from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap

MAX_KEPT = 20_000
# Detections are in doubt if noise would give as many, or one as strong, in this fraction of runs.
_MAX_CHANCE = 1e-3
# A small search still has this many independent cells, because of its edges.
_MIN_BINS = 100


class RunSummary:
    """`detections` and `tracks` keep the first `MAX_KEPT`."""

    def __init__(self) -> None:
        self.estimates = self.spoiled = self.detection_count = 0
        self.detections: list[dict[str, Any]] = []
        self.tracks: dict[int, dict[str, Any]] = {}
        #: Of any detection: the magnitude of its gain, and its SNR as a ratio.
        self.highest_gain = self.highest_snr = 0.0
        self._map_sums: dict[tuple[int, ...], DelayDopplerMap] = {}
        self._map_counts: Counter[tuple[int, ...]] = Counter()

    def add(self, record: dict[str, Any], power_map: DelayDopplerMap | None) -> None:
        """`record` is from `Radar.records`."""
        self.estimates += 1
        self.spoiled += record["spoiled"]
        self.detection_count += len(record["targets"])
        for target in record["targets"]:
            self.highest_gain = max(self.highest_gain, 10 ** (target["power_db"] / 20))
            self.highest_snr = max(self.highest_snr, 10 ** (target["snr_db"] / 10))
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

    def could_be_noise(self, false_alarm_rate: float, bins: float) -> bool:
        """`bins` is the area of the search, in delay bins times Doppler bins."""
        expected = 2 * false_alarm_rate * self.estimates
        as_many = scipy.special.pdtrc(self.detection_count - 1, expected)
        snr = self.highest_snr
        as_strong = 2 * self.estimates * max(bins, _MIN_BINS) * snr * math.exp(-snr)
        return bool(min(as_many, as_strong) > _MAX_CHANCE)
