"""Frames and their echoes, joined into one longer signal for coherent integration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.sensing.estimator import MAX_ECHO_SAMPLES, Estimator, Map
from gnuradio.tgp.sensing.target import Target
from gnuradio.tgp.waveform.waveform import Waveform

MAX_INTEGRATED = 256
# Sparser bursts than this repeat a target in Doppler at almost its full height.
_LEAST_DUTY = 1 / 4


@dataclass(frozen=True)
class Pair:
    """A frame or burst and its echo. Both begin `history` samples early."""

    sent: ComplexArray
    echo: ComplexArray
    history: int
    start: int  # the sample of the echo's stream that `echo[history]` is
    late: float  # seconds after that at which a target at no range would begin
    time: float  # of the frame's first sample, in s
    note: Any = None  # the caller's own

    @property
    def stop(self) -> int:
        return self.start + len(self.echo) - self.history

    @property
    def is_spoiled(self) -> bool:
        own = slice(self.history, len(self.echo))
        return not math.isfinite(energy(self.sent[own]) + energy(self.echo[own]))


class Integrator:
    """Gathers `frames` pairs at a time, or fewer if they lie far apart."""

    def __init__(self, frames: int, estimator: Estimator, waveform: Waveform) -> None:
        most = min(MAX_INTEGRATED, max(MAX_ECHO_SAMPLES // waveform.frame_samples // 2, 1))
        self._frames = checks.whole("integrate", frames, 1, most)
        estimator._grid_for(self._frames * waveform.frame_samples)
        self._pairs: list[Pair] = []

    def add(self, pair: Pair) -> list[Pair]:
        """The pairs that are now ready to be sensed together; mostly none."""
        ready = [] if self._fits(pair) else self.flush()
        self._pairs.append(pair)
        return self.flush() if len(self._pairs) == self._frames else ready

    def flush(self) -> list[Pair]:
        pairs, self._pairs = self._pairs, []
        return pairs

    def _fits(self, pair: Pair) -> bool:
        if not self._pairs:
            return True
        lit = sum(len(each.sent) for each in [*self._pairs, pair])
        span = pair.stop - self._pairs[0].start
        return pair.start >= self._pairs[-1].stop and span <= min(
            lit / _LEAST_DUTY, MAX_ECHO_SAMPLES
        )


def sense(
    estimator: Estimator, pairs: Sequence[Pair], with_map: bool = False
) -> tuple[list[Target], Map | None]:
    """The targets in these pairs taken as one."""
    first = pairs[0]
    sent, echo = (first.sent, first.echo[first.history :]) if len(pairs) == 1 else _joined(pairs)
    late, found = first.late, None
    if with_map:
        targets, found = estimator.estimate_with_map(sent, echo, first.history)
        found = found._replace(delays=found.delays - late)
    else:
        targets = estimator.estimate(sent, echo, first.history)
    return [replace(t, delay=t.delay - late) for t in targets] if late else targets, found


def mean_time(pairs: Sequence[Pair]) -> float:
    return pairs[0].time + sum(pair.time - pairs[0].time for pair in pairs) / len(pairs)


def _joined(pairs: Sequence[Pair]) -> tuple[ComplexArray, ComplexArray]:
    """Silence stands for the gaps, and for any frame that is not finite."""
    first, history = pairs[0], pairs[0].history
    size = max(pair.start - first.start + max(len(pair.sent), len(pair.echo)) for pair in pairs)
    sent, echo = np.zeros((2, size), np.complex64)
    for pair in pairs:
        if not pair.is_spoiled:
            at = pair.start - first.start
            sent[at : at + len(pair.sent)], echo[at : at + len(pair.echo)] = pair.sent, pair.echo
    for joined in (sent, echo):
        joined[~np.isfinite(joined)] = 0
    return sent, echo[history : history + pairs[-1].stop - first.start]
