"""Holds each received frame until it is known whether it and its neighbours will ever pass."""

from collections.abc import Mapping
from typing import NamedTuple

from gnuradio.tgp.modem.format2.reports import ReceivedFrame


class SettledFrame(NamedTuple):
    frame: ReceivedFrame
    payloads: Mapping[int, bytes]  # by index: its own and its neighbours', if they passed


class FrameSettler:
    """Gives every frame once, in order, and after its last retry.

    The receiver reports a retry before the frame that made it possible. So a frame that passes
    settles all before it, and so does another train.
    """

    def __init__(self) -> None:
        self._frames: dict[int, ReceivedFrame] = {}  # of one train, by index
        self._next = 0  # the first index that has not been given

    @property
    def oldest_sample(self) -> int | None:
        """Where the first frame that is held begins."""
        held = (frame for index, frame in self._frames.items() if index >= self._next)
        return min((frame.measurement.sample for frame in held), default=None)

    def add(self, frame: ReceivedFrame) -> list[SettledFrame]:
        settled = []
        if not self._continues(frame):
            settled = self.flush()
        self._frames[frame.index] = frame
        if frame.data is not None:
            is_last = frame.index == frame.train.frames - 1
            settled += self._settled_before(frame.index + is_last)
        return settled

    def flush(self) -> list[SettledFrame]:
        """All that are held. The train is then forgotten."""
        settled = self._settled_before(max(self._frames, default=0) + 1)
        self._frames, self._next = {}, 0
        return settled

    def _continues(self, frame: ReceivedFrame) -> bool:
        if not self._frames:
            return False
        last = self._frames[max(self._frames)]
        # A train that is read backwards counts its `start` from another head.
        is_same = frame.train._replace(start=0) == last.train._replace(start=0)
        # A recording that is played again repeats its trains.
        return is_same and (frame.is_retry or frame.index > last.index)

    def _settled_before(self, stop: int) -> list[SettledFrame]:
        payloads = {i: frame.data for i, frame in self._frames.items() if frame.data is not None}
        indices = sorted(index for index in self._frames if self._next <= index < stop)
        self._next = max(self._next, stop)
        return [
            SettledFrame(self._frames[i], {k: v for k, v in payloads.items() if abs(k - i) <= 1})
            for i in indices
        ]
