"""What a run of the radar over recordings adds up to, in bounded memory."""

from collections import Counter
from typing import Any

import scipy.special

from gnuradio.tgp.sensing.estimator import Map

MOST_KEPT = 20_000
# No peak of noise comes near this SNR.
_CERTAIN_DB = 16


class RunSummary:
    """`detections` and `tracks` keep the first `MOST_KEPT`."""

    def __init__(self) -> None:
        self.estimates = self.spoiled = self.found = 0
        self.detections: list[dict[str, Any]] = []
        self.tracks: dict[int, dict[str, Any]] = {}
        self._is_certain = False
        self._map_sums: dict[tuple[int, ...], Map] = {}
        self._map_counts: Counter[tuple[int, ...]] = Counter()

    def add(self, record: dict[str, Any], found: Map | None) -> None:
        """`record` is a line of the JSON of `tgp radar`."""
        self.estimates += 1
        self.spoiled += record["spoiled"]
        self.found += len(record["targets"])
        self._is_certain |= any(target["snr_db"] > _CERTAIN_DB for target in record["targets"])
        if len(self.detections) < MOST_KEPT:
            self.detections += [{"frame": record["frame"], **each} for each in record["targets"]]
        for track in record.get("tracks", ()):
            if len(self.tracks) < MOST_KEPT or track["id"] in self.tracks:
                first = self.tracks.get(track["id"], {}).get("first", record["frame"])
                self.tracks[track["id"]] = {**track, "first": first, "last": record["frame"]}
        if found is not None:
            # Bursts of another length have another grid.
            shape = found.power.shape
            before = self._map_sums[shape].power if shape in self._map_sums else 0.0
            self._map_sums[shape] = found._replace(power=before + found.power.astype(float))
            self._map_counts[shape] += 1

    def mean_map(self) -> Map:
        """Over the frames of the commonest length."""
        shape, count = self._map_counts.most_common(1)[0]
        return self._map_sums[shape]._replace(power=self._map_sums[shape].power / count)

    def could_be_noise(self, false_alarm_rate: float) -> bool:
        """Whether noise alone would give this many detections in one run of a thousand."""
        as_many = scipy.special.pdtrc(self.found - 1, 2 * false_alarm_rate * self.estimates)
        return not self._is_certain and as_many > 1e-3
