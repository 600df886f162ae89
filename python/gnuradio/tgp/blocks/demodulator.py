"""Samples to the delay-Doppler grid."""

import itertools
import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import stacked
from gnuradio.tgp.blocks.runtime.check_samples import CheckReader
from gnuradio.tgp.blocks.runtime.framing import Frame, SampleFrameReader, used_samples
from gnuradio.tgp.blocks.runtime.stream import LARGEST_CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import CHANNEL, PACKET_LEN, TruthFollower, length_tag, without
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

# Seconds that a frame waits for its last samples, which may carry tags and may never come. The
# second, which adds more latency, applies once the stream has had a tag inside a frame.
_TAIL_WAIT, _TAGGED_TAIL_WAIT = 0.02, 0.25
_POLL_SECONDS = 0.002


class zak_demodulator(StreamBlock):
    """Samples in, the matched filter's delay-Doppler grid out.

    It follows frame tags; without them, frames run back to back from sample 0. A grid's first
    item is tagged `packet_len`, and gets the tags of the frame's samples.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        super().__init__("zak_demodulator", [np.complex64], np.complex64)

    def _begin(self) -> None:
        self._rewind()
        self._frames = SampleFrameReader(self._waveform)
        self._truth = TruthFollower(self._waveform.sample_rate)
        self._checks = CheckReader()
        self._held: Frame | None = None
        self._deadline, self._wait = 0.0, _TAIL_WAIT

    def _wants(self, port: int) -> int:
        return LARGEST_CHUNK

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._frames.push(items, tags)

    def _is_busy(self) -> bool:
        return self._held is not None

    def _proceed(self) -> None:
        complete = []
        while frame := self._held or self._frames.pop():
            if self._took_input:
                if any(tag.offset > frame.start for tag in without([CHANNEL], frame.tags)):
                    self._wait = _TAGGED_TAIL_WAIT
                self._deadline = time.monotonic() + self._wait
            tail = self._frames.pop_tail_tags(frame, force=time.monotonic() > self._deadline)
            self._held = frame if tail is None else None
            if tail is None:
                break
            waveform = self._frames.waveform_of(frame)
            complete.append((waveform, frame, self._grid_tags(waveform, frame, frame.tags + tail)))
        for _, run in itertools.groupby(complete, lambda each: id(each[0])):
            waveforms, frames, tags = zip(*run, strict=True)
            size = waveforms[0].symbols_per_frame
            grids = waveforms[0].demodulate(stacked([frame.items for frame in frames]))
            self._emit(grids, [tag.at(k * size) for k, own in enumerate(tags) for tag in own])
        if self._held is not None and not (self._took_input or complete):
            time.sleep(_POLL_SECONDS)

    def _grid_tags(self, waveform: Waveform, frame: Frame, tags: list[Tag]) -> list[Tag]:
        passed = [length_tag(waveform.symbols_per_frame), *without([PACKET_LEN, CHANNEL], tags)]
        if (truth := self._truth.tag_at(frame.start, tags)) and (source := self._truth.source):
            used = frame.items[: used_samples(waveform)]
            passed.append(self._checks.marked(truth, source, used))
        return passed
