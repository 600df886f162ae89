"""The tracking stage: one Kalman filter per target, in range and velocity."""

import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.optimize

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import RealArray

# The squared Mahalanobis distance within which a detection can belong to a track. One in 10^5 of
# a target's detections falls outside. With a wider gate, false alarms would pull tracks away.
GATE = 23.0
_UNMATCHED = 1e9


@dataclass
class Track:
    """`state` is range in m and velocity in m/s, positive when approaching."""

    state: RealArray
    covariance: RealArray
    bounds: RealArray  # the variances of the latest detection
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
        unassigned = list(range(len(detections)))
        # Confirmed tracks choose first, so that a false new one cannot take their target.
        for is_confirmed in (True, False):
            tracks = [track for track in self._tracks if (track.id is not None) == is_confirmed]
            matched = matches(_distances(tracks, detections[unassigned], bounds[unassigned]))
            for row, column in matched:
                _correct(tracks[row], detections[unassigned[column]], bounds[unassigned[column]])
            taken = {unassigned[column] for _, column in matched}
            unassigned = [index for index in unassigned if index not in taken]

        self._tracks = [
            track for track in self._tracks if track.misses <= (self._patience if track.id else 0)
        ]
        self._tracks += [Track(detections[k], np.diag(bounds[k]), bounds[k]) for k in unassigned]
        for track in self._tracks:
            if track.id is None and track.hits >= self._confirm:
                track.id = next(self._ids)
        return [track for track in self._tracks if track.id]

    def _predict(self, step: float) -> None:
        motion = np.array([[1, -step], [0, 1]])
        drift = self._process_noise * np.array(
            [[step**3 / 3, -(step**2) / 2], [-(step**2) / 2, step]]
        )
        for track in self._tracks:
            track.state = motion @ track.state
            track.covariance = motion @ track.covariance @ motion.T + drift
            track.misses += 1


def matches(distances: RealArray, gate: float = GATE) -> list[tuple[int, int]]:
    """The (row, column) pairs of least total distance, each row and column used at most once."""
    is_near = distances < gate
    rows, columns = scipy.optimize.linear_sum_assignment(np.where(is_near, distances, _UNMATCHED))
    return [
        (row, column) for row, column in zip(rows, columns, strict=True) if is_near[row, column]
    ]


def _distances(tracks: list[Track], detections: RealArray, bounds: RealArray) -> RealArray:
    """[track, detection]: the squared Mahalanobis distance."""
    states = np.array([track.state for track in tracks]).reshape(-1, 1, 2)
    covariances = np.array([track.covariance for track in tracks]).reshape(-1, 1, 2, 2)
    innovations = (detections - states)[..., None]
    innovation_covariances = covariances + bounds[:, :, None] * np.eye(2)
    return (innovations * np.linalg.solve(innovation_covariances, innovations)).sum(axis=(2, 3))


def _correct(track: Track, detection: RealArray, bounds: RealArray) -> None:
    noise = np.diag(bounds)
    gain = track.covariance @ np.linalg.inv(track.covariance + noise)
    kept = np.eye(2) - gain
    track.state = track.state + gain @ (detection - track.state)
    # Joseph's form, which rounding cannot make indefinite in a long run.
    track.covariance = kept @ track.covariance @ kept.T + gain @ noise @ gain.T
    track.bounds, track.hits, track.misses = bounds, track.hits + 1, 0
