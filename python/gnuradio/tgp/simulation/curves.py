"""Monte Carlo curves against SNR: batches of frames on workers, until a point is accurate."""

import functools
import math
import threading
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.files.sweep_results import Record
from gnuradio.tgp.sensing.quality import SensingTally
from gnuradio.tgp.simulation import intervals
from gnuradio.tgp.simulation.sensing_trial import SensingTrial
from gnuradio.tgp.simulation.workers import Advance, WorkerPool
from gnuradio.tgp.waveform.waveform import Waveform

_BATCH_FRAMES = 50
_MAX_BATCHES_PER_ROUND = 2000
_PERFECT = Impairments()


class Experiment(Hashable, Protocol):
    """One curve. It must pickle."""

    def trial(self) -> Any:
        """An object whose `run(snr_db, frames, seed)` returns a tally."""

    def completion(self, tally: Any) -> float:
        """Roughly how much of the frames that a point needs `tally` has; it stops at 1."""

    def record(self, snr_db: float, tally: Any) -> Record:
        """The point's figures."""


@dataclass(frozen=True)
class SensingExperiment:
    """One target. A point stops once both MSEs are known to `tolerance_db`, if that is given."""

    waveform: Waveform
    delay: float
    doppler: float
    tolerance_db: float | None = None
    impairments: Impairments = _PERFECT

    def trial(self) -> Any:
        return SensingTrial(self.waveform, self.delay, self.doppler, self.impairments)

    def completion(self, tally: SensingTally) -> float:
        worst = max(map(_either_way_db, _mse_intervals(tally)))
        return (self.tolerance_db / worst) ** 2 if self.tolerance_db else 0.0

    def record(self, snr_db: float, tally: SensingTally) -> Record:
        delay, doppler = _mse_intervals(tally)
        return {
            **self.waveform.settings(),
            **self.impairments.settings(),
            "frame_snr_db": snr_db,
            **tally.summary(),
            **intervals.ends("delay_mse", delay),
            **intervals.ends("doppler_mse", doppler),
            "delay_mse_tolerance_db": round(_either_way_db(delay), 2),
            "doppler_mse_tolerance_db": round(_either_way_db(doppler), 2),
        }


class _Batch(NamedTuple):
    point: int
    experiment: Experiment
    snr_db: float
    first_frame: int
    frames: int
    seed: int


@dataclass
class _Point:
    """Batches count in order, so where a point stops does not depend on who ran them or when."""

    experiment: Experiment
    snr_db: float
    frames_allowed: int
    frames: int = 0
    tally: Any = None
    early: dict[int, Any] = field(default_factory=dict)

    @property
    def completion(self) -> float:
        return self.experiment.completion(self.tally) if self.frames else 0.0

    @property
    def is_done(self) -> bool:
        return self.frames == self.frames_allowed or self.completion >= 1

    @property
    def frames_settled(self) -> int:
        return self.frames_allowed if self.is_done else self.frames

    def next_frames(self) -> range:
        """Where the batches of the next round begin: as many as it seems to need, up to a limit."""
        needed = self.frames / self.completion if self.completion else math.inf
        more = min(needed - self.frames, 7 * self.frames, _BATCH_FRAMES * _MAX_BATCHES_PER_ROUND)
        stop = min(self.frames + max(1, math.ceil(more)), self.frames_allowed)
        return range(self.frames, stop, _BATCH_FRAMES)

    def add(self, first_frame: int, tally: Any) -> None:
        self.early[first_frame] = tally
        while self.frames in self.early and not self.is_done:
            tally = self.early.pop(self.frames)
            self.tally = self.tally + tally if self.frames else tally
            self.frames = min(self.frames + _BATCH_FRAMES, self.frames_allowed)


def run_curves(
    experiments: Sequence[Experiment],
    snrs_db: Sequence[float],
    frames: int,
    seed: int,
    workers: WorkerPool,
    advance: Advance = lambda steps: None,
) -> Iterator[Record]:
    """Yield a record for each experiment and SNR, in that order, from at most `frames` frames.

    `advance` counts frames, and those that a point turns out not to need.
    """
    points = [_Point(experiment, db, frames) for experiment in experiments for db in snrs_db]
    reported = 0
    while reported < len(points):
        batches = [
            _Batch(
                index,
                point.experiment,
                point.snr_db,
                first,
                min(_BATCH_FRAMES, frames - first),
                seed,
            )
            for index, point in enumerate(points)
            if not point.is_done
            for first in point.next_frames()
        ]
        for batch, tally in workers.run(_run_batch, batches):
            point = points[batch.point]
            settled = point.frames_settled
            point.add(batch.first_frame, tally)
            advance(point.frames_settled - settled)
            while reported < len(points) and (point := points[reported]).is_done:
                yield point.experiment.record(point.snr_db, point.tally)
                reported += 1


def _run_batch(batch: _Batch) -> Any:
    trial = _trial(batch.experiment, threading.get_ident())
    return trial.run(batch.snr_db, batch.frames, (batch.seed, batch.first_frame))


@functools.lru_cache(maxsize=8)
def _trial(experiment: Experiment, thread: int) -> Any:
    """A trial is slow to set up, and keeps state that threads must not share."""
    return experiment.trial()


def _mse_intervals(tally: SensingTally) -> list[intervals.Interval]:
    return [
        intervals.mean_square_interval(tally.frames, tally.delay_squared, tally.delay_fourth),
        intervals.mean_square_interval(tally.frames, tally.doppler_squared, tally.doppler_fourth),
    ]


def _either_way_db(interval: intervals.Interval) -> float:
    low, high = interval
    return 5 * math.log10(high / low) if low and high else math.inf
