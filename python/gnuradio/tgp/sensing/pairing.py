"""Pairs each frame or burst that was sent with its part of the echo.

Recordings and flowgraphs find the frames in different ways, and then both use this.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.sample_buffer import SampleBuffer


class SentFrame(NamedTuple):
    """A frame, a burst, or one period of a longer transmission."""

    samples: ComplexArray  # the pairing's history, the frame, and any samples after it
    length: int  # how many samples of the frame need their echo
    position: float  # the index in the echo stream at the instant when the frame began
    time: float  # of that instant, in s
    context: Any = None  # the caller's own


@dataclass(frozen=True)
class Pair:
    """A frame and its echo. Both begin `history` samples early."""

    sent: ComplexArray
    echo: ComplexArray
    history: int
    start: int  # the index of `echo[history]` in the echo stream
    zero_range_delay: float  # seconds after `start` at which an echo from range 0 begins
    time: float  # of the frame's first sample, in s
    context: Any = None  # the caller's own

    @property
    def stop(self) -> int:
        return self.start + len(self.echo) - self.history

    @property
    def is_spoiled(self) -> bool:
        own = slice(self.history, len(self.echo))
        return not math.isfinite(energy(self.sent[own]) + energy(self.echo[own]))


class Pairing:
    """The caller appends to `echo`, and discards from it what is before `first_needed`.

    history: how many samples from before a frame can reach its echo.
    hardware_delay: in s. None while it is not yet known.
    """

    def __init__(self, sample_rate: float, history: int, hardware_delay: float | None) -> None:
        self.echo = SampleBuffer()
        self.history = history
        self.hardware_delay = hardware_delay
        self._rate = sample_rate

    @property
    def lag(self) -> float:
        """The hardware delay in samples."""
        return (self.hardware_delay or 0) * self._rate

    def first_needed(self, position: float) -> int:
        """The first index of the echo that a frame at `position` needs."""
        return math.floor(position + self.lag) - self.history

    def end_needed(self, frame: SentFrame) -> int:
        return round(frame.position + self.lag) + frame.length

    def overlap(self, frame: SentFrame) -> range:
        """The samples of the frame whose echo has been received."""
        start = round(frame.position + self.lag)
        return range(max(-start, 0), min(frame.length, self.echo.end - start))

    def pair(self, frame: SentFrame) -> Pair:
        """If the echo begins or ends within the frame, the pair is the part that both have."""
        part = self.overlap(frame) or range(frame.length)
        exact = frame.position + self.lag
        start = round(exact) + part.start
        return Pair(
            frame.samples[part.start :],
            self.echo.read(start - self.history, start + len(part)),
            self.history,
            start,
            (exact - round(exact)) / self._rate,
            frame.time + part.start / self._rate,
            frame.context,
        )
