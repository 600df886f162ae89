"""The tracking stage: one Kalman filter per target, in range and velocity."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.optimize

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import RealArray, as_list

# The squared Mahalanobis distance within which a detection can belong to a track. One in 10^5 of
# a target's detections falls outside. With a wider gate, false alarms would pull tracks away.
GATE = 23.0
_UNMATCHED = 1e9


@dataclass
class Track:
    """In m, and in m/s that are positive when approaching.

    Plain numbers, since NumPy takes longer to begin on a 2 x 2 matrix than Python to finish.
    """

    range: float
    velocity: float
    range_variance: float
    velocity_variance: float
    covariance: float
    bounds: Sequence[float]  # the variances of the latest detection
    id: int | None = None  # given once it is confirmed
    hits: int = 1
    misses: int = 0  # consecutive


class Tracker(Protocol):
    def update(self, time: float, detections: RealArray, bounds: RealArray) -> list[Track]:
        """The confirmed tracks at `time` s, oldest first.

        `detections` are [target, range in m or velocity in m/s], and `bounds` their variances.
        """


class KalmanTracker:
    """A constant-velocity model, with global nearest-neighbour association.

    acceleration: the process noise, in m/s^2: the RMS change of velocity in one second.
    confirm: the consecutive detections that confirm a track and give it an id.
    patience: the consecutive estimates that may miss a track before it ends.
    """

    def __init__(self, acceleration: float = 3.0, confirm: int = 3, patience: int = 20) -> None:
        self._process_noise = checks.within("acceleration", acceleration, 0, 1e9) ** 2
        self._confirm = checks.whole("confirm", confirm, 1)
        self._patience = checks.whole("patience", patience, 0)
        self._tracks: list[Track] = []
        self._ids = itertools.count(1)
        self._time = 0.0

    def update(self, time: float, detections: RealArray, bounds: RealArray) -> list[Track]:
        if time < self._time:  # the clock was set back, so nothing can be predicted
            self._tracks = []
        self._predict(time - self._time)
        self._time = time
        unassigned = as_list(np.concatenate([detections, bounds], axis=1))
        # Confirmed tracks choose first, so that a false new one cannot take their target.
        for is_confirmed in (True, False):
            tracks = [track for track in self._tracks if (track.id is not None) == is_confirmed]
            if not (tracks and unassigned):
                continue
            matched = matches(_distances(tracks, np.array(unassigned)))
            for row, column in matched:
                _correct(tracks[row], *unassigned[column])
            taken = {column for _, column in matched}
            unassigned = [each for column, each in enumerate(unassigned) if column not in taken]

        self._tracks = [
            track for track in self._tracks if track.misses <= (self._patience if track.id else 0)
        ]
        self._tracks += [Track(r, v, rr, vv, 0.0, (rr, vv)) for r, v, rr, vv in unassigned]
        for track in self._tracks:
            if track.id is None and track.hits >= self._confirm:
                track.id = next(self._ids)
        return [track for track in self._tracks if track.id]

    def _predict(self, step: float) -> None:
        drift = self._process_noise * step
        for track in self._tracks:
            track.range -= step * track.velocity
            track.range_variance += step * (
                step * (track.velocity_variance + drift / 3) - 2 * track.covariance
            )
            track.covariance -= step * (track.velocity_variance + drift / 2)
            track.velocity_variance += drift
            track.misses += 1


def matches(distances: RealArray, gate: float = GATE) -> list[tuple[int, int]]:
    """The (row, column) pairs of least total distance, each row and column used at most once."""
    is_near = distances < gate
    rows, columns = map(as_list, is_near.nonzero())
    if len(set(rows)) == len(set(columns)) == len(rows):  # nothing competes
        return list(zip(rows, columns, strict=True))
    rows, columns = scipy.optimize.linear_sum_assignment(np.where(is_near, distances, _UNMATCHED))
    return [
        (row, column) for row, column in zip(rows, columns, strict=True) if is_near[row, column]
    ]


def _distances(tracks: list[Track], detections: RealArray) -> RealArray:
    """[track, detection]: the squared Mahalanobis distance. Detections are as in `_correct`."""
    own = np.array([(-t.range, -t.velocity, t.range_variance, t.velocity_variance) for t in tracks])
    r, v, rr, vv = own.T[:, :, None] + detections.T[:, None]
    rv = np.array([[track.covariance] for track in tracks])
    return (r * (r * vv - 2 * rv * v) + v * v * rr) / (rr * vv - rv * rv)


def _correct(
    track: Track, distance: float, velocity: float, range_bound: float, velocity_bound: float
) -> None:
    """The two errors are independent, so the range corrects the track, and then the velocity."""
    miss = (distance - track.range) / (track.range_variance + range_bound)
    track.range += track.range_variance * miss
    track.velocity += track.covariance * miss
    track.range_variance, track.velocity_variance, track.covariance = _after_measuring(
        track.range_variance, track.velocity_variance, track.covariance, range_bound
    )
    miss = (velocity - track.velocity) / (track.velocity_variance + velocity_bound)
    track.range += track.covariance * miss
    track.velocity += track.velocity_variance * miss
    track.velocity_variance, track.range_variance, track.covariance = _after_measuring(
        track.velocity_variance, track.range_variance, track.covariance, velocity_bound
    )
    track.bounds, track.hits, track.misses = (range_bound, velocity_bound), track.hits + 1, 0


def _after_measuring(
    own: float, other: float, covariance: float, bound: float
) -> tuple[float, float, float]:
    """Two variances and their covariance, in a form that rounding cannot make indefinite."""
    kept, shared = bound / (own + bound), covariance**2 / own
    return kept * own, max(other - shared, 0.0) + kept * shared, kept * covariance
