"""Cuts a stream into frames: at its frame tags, or back to back if it has none."""

import itertools
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.blocks.runtime.retuning import WaveformFollower
from gnuradio.tgp.blocks.runtime.stream import OFFSET, Tag
from gnuradio.tgp.blocks.runtime.tags import PACKET_LEN, length_in
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.waveform.waveform import Waveform

# A filter upstream never outputs the last samples of a stream, so receivers do not depend on them.
_UNUSED_SAMPLES = 32


def used_samples(waveform: Waveform) -> int:
    """How many of a frame's samples the receiving blocks use."""
    return waveform.frame_samples - min(_UNUSED_SAMPLES, waveform.frame_samples // 4)


class ItemQueue(SampleBuffer):
    """A sample buffer that also holds the stream's tags."""

    def __init__(self, dtype: Any = np.complex64) -> None:
        super().__init__(dtype)
        self.tags: deque[Tag] = deque()

    def push(self, items: NDArray[Any], tags: list[Tag]) -> None:
        self.append(items)
        self.tags.extend(tags)

    def pop_tags(self, stop: int) -> list[Tag]:
        tags, held = [], self.tags
        while held and held[0].offset < stop:
            tags.append(held.popleft())
        return tags


class Frame(NamedTuple):
    """`items` are `history` items and then the frame. `tags` are all since the frame before."""

    start: int
    items: NDArray[Any]
    tags: list[Tag]


class FrameReader:
    """Frames of `length` items, of which only the first `needed` are awaited; the rest are zero.

    A frame tag is `packet_len` = `length`. Once one has come, only they start frames, and one that
    comes early cuts the frame before it short.
    """

    def __init__(
        self, length: int, needed: int | None = None, history: int = 0, dtype: Any = np.complex64
    ) -> None:
        self.length = length
        self._unused = 0 if needed is None else length - needed
        self._history = history
        self._queue = ItemQueue(dtype)
        self._tagged_starts: deque[tuple[int, int]] = (
            deque()
        )  # where tagged frames start, and their length
        self._is_tagged = False
        self._next = 0  # where the next frame starts, as long as no tag has come
        self._ready: Frame | None = None

    def push(self, items: NDArray[Any], tags: list[Tag]) -> None:
        self._queue.push(items, tags)
        for offset, group in itertools.groupby(tags, OFFSET):
            here = list(group)
            length = self._length_given(here)
            for tag in here:
                if _is_length(tag, length):
                    self._tagged_starts.append((offset, length))
                    break

    def peek(self) -> Frame | None:
        if self._ready is None:
            self._ready = self._cut()
        return self._ready

    def pop(self) -> Frame | None:
        frame, self._ready = self.peek(), None
        return frame

    def pop_tail_tags(self, frame: Frame, force: bool = False) -> list[Tag] | None:
        """The tags on the unused items at the end of `frame`, which was popped last.

        None if those items have not all arrived, unless `force` is set.
        """
        stop = frame.start + len(frame.items) - self._history
        if self._tagged_starts:
            stop = min(stop, self._tagged_starts[0][0])
        return self._queue.pop_tags(stop) if force or self._queue.end >= stop else None

    def earliest_start(self) -> int:
        """No frame that has yet to be popped starts before this."""
        if frame := self.peek():
            return frame.start
        if not self._is_tagged:
            return min(self._next, self._queue.end)
        return self._tagged_starts[0][0] if self._tagged_starts else self._queue.end

    def _length_given(self, tags: list[Tag]) -> int:
        """The length of a frame whose first item has these tags."""
        return self.length

    def _cut(self) -> Frame | None:
        queue, starts = self._queue, self._tagged_starts
        if starts and starts[0][0] < self._next + self.length - self._unused:
            self._is_tagged = True
        if self._is_tagged and not starts:
            queue.discard_before(queue.end - self._history)
            self._forget_old_tags()
            return None
        start, length = starts[0] if self._is_tagged else (self._next, self.length)
        stop = start + length - self._unused
        if self._is_tagged and len(starts) > 1:
            stop = min(stop, starts[1][0])
        if queue.end < stop:
            return None

        if self._is_tagged:
            starts.popleft()
        self._next = start + length
        items = queue.read(start - self._history, stop, self._history + length)
        queue.discard_before(stop - self._history)
        return Frame(start, items, queue.pop_tags(stop))

    def _forget_old_tags(self) -> None:
        """Tags in a gap go to the next frame, but a gap may never end."""
        while len(self._queue.tags) > 1024:
            self._queue.tags.popleft()


class SampleFrameReader(FrameReader):
    """Frames of samples, whose length changes when the modulator changes its pulse."""

    def __init__(self, waveform: Waveform, history: int = 0) -> None:
        super().__init__(waveform.frame_samples, used_samples(waveform), history)
        self._ahead = WaveformFollower(waveform)
        self._behind = WaveformFollower(waveform)

    def waveform_of(self, frame: Frame) -> Waveform:
        """Ask for each frame in turn."""
        return self._behind.follow(
            tag for tag in frame.tags if self._is_tagged and tag.offset == frame.start
        )

    def _length_given(self, tags: list[Tag]) -> int:
        ahead = self._ahead
        before = ahead.waveform
        length = ahead.follow(tags).frame_samples
        if ahead.waveform is not before and not any(_is_length(tag, length) for tag in tags):
            self._ahead = WaveformFollower(before)  # a stray tag, on no frame
        return length


def _is_length(tag: Tag, length: int) -> bool:
    return tag.key is PACKET_LEN and length_in(tag.value) == length
