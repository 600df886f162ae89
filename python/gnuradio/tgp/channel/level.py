"""The mean power of a stream, against which noise is set."""

from collections.abc import Iterable, Iterator

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.sample_buffer import SampleBuffer

_WINDOW = 1 << 18


class PowerMeter:
    """Samples that are NaN or infinite count as silence."""

    def __init__(self) -> None:
        self._energy, self._samples = 0.0, 0

    @property
    def power(self) -> float:
        return self._energy / max(self._samples, 1)

    def add(self, samples: ComplexArray) -> None:
        parts = samples.view(np.float32).astype(float)
        parts[~np.isfinite(parts)] = 0
        self._energy += float(parts @ parts)
        self._samples += len(samples)


def mean_power(chunks: Iterable[ComplexArray]) -> float:
    meter = PowerMeter()
    for chunk in chunks:
        meter.add(chunk)
    return meter.power


def with_running_power(chunks: Iterable[ComplexArray]) -> Iterator[tuple[ComplexArray, float]]:
    """For a stream that is read once: each window of it, with the mean power up to its end."""
    meter = PowerMeter()
    for window in _windows(chunks):
        meter.add(window)
        yield window, meter.power


def _windows(chunks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
    """Of one length, so that the result does not depend on how a pipe was read."""
    buffer = SampleBuffer()
    for chunk in chunks:
        buffer.append(chunk)
        while (stop := buffer.start + _WINDOW) <= buffer.end:
            yield buffer.read(buffer.start, stop)
            buffer.discard_before(stop)
    if buffer.end > buffer.start:
        yield buffer.samples
