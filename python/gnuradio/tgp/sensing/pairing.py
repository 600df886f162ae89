"""Pairs each frame or burst that was sent with its part of the echo.

Recordings and flowgraphs find the frames in different ways, and then both use this.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.calibration import StaticPaths
from gnuradio.tgp.sensing.delay_tracking import DelayTracker
from gnuradio.tgp.waveform.waveform import Waveform


class SentFrame(NamedTuple):
    """A frame, a burst, or one period of a longer transmission."""

    samples: ComplexArray  # the pairing's history, the frame, and any samples after it
    length: int  # how many samples of the frame need their echo
    position: float  # the index in the echo stream at the instant when the frame began
    time: float  # of that instant, in s
    has_gap: bool = False  # whether its stream or the echo's declares lost samples within it
    context: Any = None  # the caller's own


class Pair(NamedTuple):
    """A frame and its echo. Both begin `history` samples early."""

    sent: ComplexArray
    echo: ComplexArray
    history: int
    start: int  # the index of `echo[history]` in the echo stream
    zero_range_delay: float  # seconds after `start` at which an echo from range 0 begins
    hardware_delay: float  # in s
    time: float  # of the frame's first sample, in s
    has_gap: bool  # whether samples were lost within it
    context: Any = None  # the caller's own

    @property
    def stop(self) -> int:
        return self.start + len(self.echo) - self.history

    @property
    def is_spoiled(self) -> bool:
        own = slice(self.history, len(self.echo))
        energy = native.energy(self.sent[own]) + native.energy(self.echo[own])
        return self.has_gap or not math.isfinite(energy)


class Pairing:
    """The caller appends to `echo`, and discards from it what is before `first_needed`.

    history: how many samples from before a frame can reach its echo.
    warn: takes a message when the leakage moves.

    Until `calibrate` is called the hardware delay is 0, and stays so.
    """

    def __init__(self, waveform: Waveform, history: int, warn: Callable[[str], None]) -> None:
        self.echo = SampleBuffer()
        self.history = history
        self._waveform, self._rate, self._warn = waveform, waveform.sample_rate, warn
        self._tracker = DelayTracker(waveform, self.echo, 0.0, may_move=False, warn=warn)
        # For a frame that has been tracked and still waits for echo: whether it has a gap.
        self._pending_gap: bool | None = None

    def calibrate(self, delay: float | StaticPaths) -> None:
        """Start from this hardware delay in s, or from the direct one of these paths."""
        lag = delay.direct if isinstance(delay, StaticPaths) else delay * self._rate
        self._tracker = DelayTracker(self._waveform, self.echo, lag, may_move=True, warn=self._warn)
        if isinstance(delay, StaticPaths):
            self._tracker.watch(delay)

    @property
    def lag(self) -> float:
        """The hardware delay in samples."""
        return self._tracker.lag

    def first_needed(self, position: float) -> int:
        """The first index of the echo that a frame at `position` needs."""
        return self._tracker.first_needed(math.floor(position + self.lag)) - self.history

    def end_needed(self, frame: SentFrame) -> int:
        return round(frame.position + self.lag) + frame.length

    def overlap(self, frame: SentFrame) -> range:
        """The samples of the frame whose echo has been received."""
        start = round(frame.position + self.lag)
        return range(max(-start, 0), min(frame.length, self.echo.end - start))

    def pair(self, frame: SentFrame, has_echo_ended: bool = False) -> Pair | None:
        """None while more echo is needed; then call again with the same frame.

        If the echo begins or ends within the frame, the pair is the part that both have.
        """
        if not has_echo_ended and self.echo.end < self.end_needed(frame):
            return None
        if self._pending_gap is None:
            self._pending_gap = frame.has_gap
            is_watched = not (frame.has_gap or self._tracker.has_given_up)
            if is_watched and 2 * len(part := self.overlap(frame)) >= frame.length:
                sent = frame.samples[self.history :][part.start : part.stop]
                is_intact = self._tracker.update(sent, frame.position + part.start, frame.time)
                self._pending_gap = not is_intact
                return self.pair(frame, has_echo_ended)  # the delay may have grown
        has_gap, self._pending_gap = self._pending_gap, None
        part = self.overlap(frame) or range(frame.length)
        exact = frame.position + self.lag
        start = round(exact) + part.start
        return Pair(
            frame.samples[part.start :],
            self.echo.read(start - self.history, start + len(part)),
            self.history,
            start,
            (exact - round(exact)) / self._rate,
            self.lag / self._rate,
            frame.time + part.start / self._rate,
            has_gap,
            frame.context,
        )
