"""Turns each record of detections into a record of tracks, with their error against the bound."""

import math
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import RealArray, as_list
from gnuradio.tgp.channel.ranging import BISTATIC
from gnuradio.tgp.sensing.tracking import GATE, Track, Tracker, matches

AXES = ("range", "velocity")
MAX_DETECTIONS = 4096


def axes_of(record: Mapping[str, Any]) -> tuple[str, ...]:
    """The record's names for range and velocity."""
    return tuple(BISTATIC + axis for axis in AXES) if f"{BISTATIC}range" in record else AXES


def table_of(record: Mapping[str, Any], *keys: str) -> RealArray:
    """[target, key], from the vectors of an estimator's record."""
    if missing := [key for key in keys if key not in record]:
        advice = "; give the estimator a carrier_frequency" if "delay" in record else ""
        raise ValueError(f"it has no '{missing[0]}'{advice}")
    columns = [record[key] for key in keys]
    is_valid = all(
        isinstance(column, list)
        and len(column) == len(columns[0]) <= MAX_DETECTIONS
        and all(isinstance(value, float | int) and abs(value) < 1e30 for value in column)
        for column in columns
    )
    if not is_valid:
        raise ValueError(f"{', '.join(keys)} must be vectors of finite numbers, of one length")
    return np.array(columns, float).T


class TrackReport:
    """A value that needs the truth is NaN for a track that has none."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._sums: dict[int | None, tuple[float, ...]] = {}  # squared errors, and then bounds

    def record(self, estimates: Mapping[str, Any]) -> dict[str, Any]:
        time = checks.within("time", estimates.get("time"), -1e15, 1e15)
        axes = axes_of(estimates)
        table = table_of(estimates, *axes, *(f"{axis}_crlb" for axis in axes))
        if not (table[:, 2:] > 1e-30).all():
            raise ValueError("its bounds must be above 0")
        has_truth = "true_range" in estimates
        truth = table_of(estimates, *(f"true_{axis}" for axis in AXES)) if has_truth else None
        tracks = self._tracker.update(time, table[:, :2], table[:, 2:])

        rows = [
            (t.range, t.velocity, t.range_variance, t.velocity_variance, *t.bounds) for t in tracks
        ]
        states, variances, bounds = np.array(rows).reshape(-1, 3, 2).transpose(1, 0, 2)
        quantities: dict[str, RealArray] = {"": states, "_variance": variances, "_crlb": bounds}
        if truth is not None:
            errors = _errors(states, variances + bounds, truth)
            quantities |= {"_error": errors, "_mse_over_crlb": self._mse_over_crlb(tracks, errors)}
        record = {"frame": estimates.get("frame"), "time": time, "id": [t.id for t in tracks]}
        return record | {
            axis + suffix: values[:, index].tolist()
            for suffix, values in quantities.items()
            for index, axis in enumerate(axes)
        }

    def _mse_over_crlb(self, tracks: list[Track], errors: RealArray) -> RealArray:
        """Over each track's life so far."""
        self._sums = {track.id: self._sums.get(track.id, (0.0,) * 4) for track in tracks}
        for track, (in_range, in_velocity) in zip(tracks, as_list(errors), strict=True):
            if not math.isnan(in_range):
                terms = in_range**2, in_velocity**2, *track.bounds
                self._sums[track.id] = tuple(map(operator.add, self._sums[track.id], terms))
        sums = np.array(list(self._sums.values())).reshape(-1, 2, 2)
        with np.errstate(invalid="ignore"):
            return sums[:, 0] / sums[:, 1]


def _errors(states: RealArray, variances: RealArray, truth: RealArray) -> RealArray:
    """The gate is ten times as wide as the tracker's, so that a poor track is measured too."""
    differences, errors = states[:, None] - truth, np.full(states.shape, math.nan)
    for row, column in matches((differences**2 / variances[:, None]).sum(axis=2), 100 * GATE):
        errors[row] = differences[row, column]
    return errors
