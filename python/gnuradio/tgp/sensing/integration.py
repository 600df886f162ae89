"""Coherent integration: frames and their echoes, joined into one longer signal."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.sensing.estimator import MAX_ECHO_SAMPLES, Estimator, check_echo_length
from gnuradio.tgp.sensing.pairing import Pair
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.waveform.waveform import Waveform

MAX_INTEGRATED = 256
# With a lower duty cycle, a target's grating lobes in Doppler are almost as high as its peak.
_MIN_DUTY_CYCLE = 1 / 4


class Integrator:
    """Groups `frames` pairs at a time, or fewer if they lie far apart."""

    def __init__(self, frames: int, estimator: Estimator, waveform: Waveform) -> None:
        limit = min(MAX_INTEGRATED, max(MAX_ECHO_SAMPLES // waveform.frame_samples // 2, 1))
        self._frames = checks.whole("integrate", frames, 1, limit)
        check_echo_length(estimator, self._frames * waveform.frame_samples)
        self._pairs: list[Pair] = []

    def add(self, pair: Pair) -> list[Pair]:
        """The group that is now complete, or an empty list."""
        ready = [] if self._can_join(pair) else self.flush()
        self._pairs.append(pair)
        return self.flush() if len(self._pairs) == self._frames else ready

    def flush(self) -> list[Pair]:
        pairs, self._pairs = self._pairs, []
        return pairs

    def groups(self, pairs: Iterable[Pair]) -> Iterator[list[Pair]]:
        """Every group of a finite run. The last may be short."""
        yield from filter(None, map(self.add, pairs))
        yield from filter(None, [self.flush()])

    def _can_join(self, pair: Pair) -> bool:
        if not self._pairs:
            return True
        transmitted = sum(len(each.sent) for each in [*self._pairs, pair])
        longest = min(transmitted / _MIN_DUTY_CYCLE, MAX_ECHO_SAMPLES)
        return pair.start >= self._pairs[-1].stop and pair.stop - self._pairs[0].start <= longest


def mean_time(pairs: Sequence[Pair]) -> float:
    return pairs[0].time + sum(pair.time - pairs[0].time for pair in pairs) / len(pairs)


def joined(pairs: Sequence[Pair]) -> Signals:
    """The pairs as one. The gaps between them, and any spoiled frame, are silent."""
    first, history = pairs[0], pairs[0].history
    if len(pairs) == 1 and not first.has_gap:
        return Signals(first.sent, first.echo[history:], history)
    size = max(pair.start - first.start + max(len(pair.sent), len(pair.echo)) for pair in pairs)
    sent, echo = np.zeros((2, size), np.complex64)
    for pair in pairs:
        if not pair.is_spoiled:
            at = pair.start - first.start
            sent[at : at + len(pair.sent)], echo[at : at + len(pair.echo)] = pair.sent, pair.echo
    for samples in (sent, echo):
        samples[~np.isfinite(samples)] = 0
    return Signals(sent, echo[history : history + pairs[-1].stop - first.start], history)
