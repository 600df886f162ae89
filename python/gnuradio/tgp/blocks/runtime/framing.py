"""Cuts a stream into frames: at its frame tags, or back to back if it has none."""

import itertools
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.retuning import WaveformFollower
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import PACKET_LEN
from gnuradio.tgp.waveform.waveform import Waveform

# A filter upstream keeps the last samples of a stream for good, so receivers never wait for them.
_UNHEARD_SAMPLES = 32


def heard_samples(waveform: Waveform) -> int:
    """How many of a frame's samples the receiving blocks use."""
    return waveform.frame_samples - min(_UNHEARD_SAMPLES, waveform.frame_samples // 4)


class ItemQueue:
    """The part of a stream that is still needed, addressed by offset from the stream's start."""

    def __init__(self, dtype: Any = np.complex64) -> None:
        self._items: NDArray[Any] = np.zeros(0, dtype)
        self.tags: deque[Tag] = deque()
        self.end = 0

    def push(self, items: NDArray[Any], tags: list[Tag]) -> None:
        self._items = np.concatenate([self._items, items])
        self.end += len(items)
        self.tags.extend(tags)

    def read(self, start: int, stop: int, size: int | None = None) -> NDArray[Any]:
        """Items [start, stop), padded to `size`. Those that are not held are zero."""
        first = self.end - len(self._items)
        size = stop - start if size is None else size
        held = self._items[max(start - first, 0) : max(stop - first, 0)]
        if len(held) == size:
            return held
        padded = np.zeros(size, self._items.dtype)
        padded[max(first - start, 0) :][: len(held)] = held
        return padded

    def pop_tags(self, stop: int) -> list[Tag]:
        tags = []
        while self.tags and self.tags[0].offset < stop:
            tags.append(self.tags.popleft())
        return tags

    def drop_before(self, offset: int) -> None:
        self._items = self._items[max(offset - (self.end - len(self._items)), 0) :]


@dataclass(frozen=True)
class Frame:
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
        self._unheard = 0 if needed is None else length - needed
        self._history = history
        self._queue = ItemQueue(dtype)
        self._marks: deque[tuple[int, int]] = deque()  # where tagged frames start, and their length
        self._is_tagged = False
        self._next = 0  # where the next frame starts, as long as no tag has come
        self._ready: Frame | None = None

    def push(self, items: NDArray[Any], tags: list[Tag]) -> None:
        self._queue.push(items, tags)
        for offset, group in itertools.groupby(tags, lambda tag: tag.offset):
            here = list(group)
            length = self._length_given(here)
            if any(_is_length(tag, length) for tag in here):
                self._marks.append((offset, length))

    def peek(self) -> Frame | None:
        if self._ready is None:
            self._ready = self._cut()
        return self._ready

    def pop(self) -> Frame | None:
        frame, self._ready = self.peek(), None
        return frame

    def earliest_start(self) -> int:
        """No frame that has yet to be popped starts before this."""
        if frame := self.peek():
            return frame.start
        if not self._is_tagged:
            return min(self._next, self._queue.end)
        return self._marks[0][0] if self._marks else self._queue.end

    def _length_given(self, tags: list[Tag]) -> int:
        """The length of a frame whose first item has these tags."""
        return self.length

    def _cut(self) -> Frame | None:
        queue, marks = self._queue, self._marks
        if marks and marks[0][0] < self._next + self.length - self._unheard:
            self._is_tagged = True
        if self._is_tagged and not marks:
            queue.drop_before(queue.end - self._history)
            self._forget_old_tags()
            return None
        start, length = marks[0] if self._is_tagged else (self._next, self.length)
        stop = start + length - self._unheard
        if self._is_tagged and len(marks) > 1:
            stop = min(stop, marks[1][0])
        if queue.end < stop:
            return None

        if self._is_tagged:
            marks.popleft()
        self._next = start + length
        items = queue.read(start - self._history, stop, self._history + length)
        queue.drop_before(stop - self._history)
        return Frame(start, items, queue.pop_tags(stop))

    def _forget_old_tags(self) -> None:
        """Tags in a gap go to the next frame, but a gap may never end."""
        while len(self._queue.tags) > 1024:
            self._queue.tags.popleft()


class SampleFrameReader(FrameReader):
    """Frames of samples, whose length changes when the modulator changes its pulse."""

    def __init__(self, waveform: Waveform, history: int = 0) -> None:
        super().__init__(waveform.frame_samples, heard_samples(waveform), history)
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
    is_whole = pmt.eq(tag.key, PACKET_LEN) and pmt.is_integer(tag.value)
    return is_whole and pmt.to_long(tag.value) == length
