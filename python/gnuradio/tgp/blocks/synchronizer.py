"""Any samples to tagged frames."""

import math
from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.check_samples import CheckReader
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import is_time, time_after
from gnuradio.tgp.blocks.runtime.pilot_tags import SYNC, format_from
from gnuradio.tgp.blocks.runtime.retuning import WAVEFORM
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import CHANNEL, PACKET_LEN, RX_TIME, Truth, length_tag
from gnuradio.tgp.blocks.runtime.truth_fit import is_changed
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.modem.stream.synchronizer import FoundFrame, FrameSynchronizer

# Tags between frames go to the next frame, but there may never be one.
_TAGS_KEPT = 4096


class frame_synchronizer(StreamBlock):
    """Any samples in; the frames among them out, on the sender's clock and carrier.

    pilot: the Pilot Inserter's.
    max_offset: Hz either side of `frequency_offset` in which to look for the carrier. None takes a
        tenth of the bandwidth, up to 200 kHz.

    A frame's first sample is tagged `packet_len` and `sync`, and gets the stream's tags since the
    frame before. The emulator's `channel` and a radio's `rx_time` are corrected to that sample.
    """

    def __init__(
        self,
        plan: Plan | FrameFormat,
        pilot: Any = None,
        *,
        max_offset: float | None = None,
        frequency_offset: float = 0.0,
    ) -> None:
        frames = format_from(plan, pilot)
        self._synchronizer = FrameSynchronizer(frames, max_offset, frequency_offset)
        super().__init__("frame_synchronizer", [np.complex64], np.complex64)
        self._rate, self._length = frames.waveform.sample_rate, frames.waveform.frame_samples

    def _begin(self) -> None:
        self._rewind()
        self._synchronizer.restart()
        self._tags: deque[Tag] = deque()
        self._truths: deque[Tag] = deque(maxlen=3)
        self._clock: Tag | None = None
        self._frames = 0

    def _end(self) -> None:
        if not self._frames and self._synchronizer.buffer.end > self._length:
            self._warn(
                "found no frame. The signal may be too weak, or its carrier too far away; or the "
                "sender's plan, pilot or sample rate may be another"
            )

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._tags.extend(tags)
        for frame in self._synchronizer.process(items):
            self._frames += 1
            self._emit(frame.samples, [tag._replace(offset=0) for tag in self._tags_of(frame)])
        while len(self._tags) > _TAGS_KEPT + len(tags):
            self._tags.popleft()

    def _tags_of(self, frame: FoundFrame) -> list[Tag]:
        keys = "frequency_offset", "clock_offset_ppm", "is_first"
        sync = {"sample": frame.start} | {key: getattr(frame, key) for key in keys}
        passed = [length_tag(self._length), Tag(0, SYNC, to_message(sync))]
        while self._tags and self._tags[0].offset < frame.end:
            tag = self._tags.popleft()
            if pmt.eq(tag.key, CHANNEL):
                self._truths.append(tag)
            elif pmt.eq(tag.key, RX_TIME) and is_time(tag.value):
                self._clock = tag
            elif pmt.eq(tag.key, WAVEFORM):
                self._warn("the sender has changed its pulse; this block cannot follow", "pulse")
            elif not (pmt.eq(tag.key, PACKET_LEN) or pmt.eq(tag.key, SYNC)):
                passed.append(tag)
        if (clock := self._clock) is not None:
            time = time_after(clock.value, (frame.start - clock.offset) / self._rate)
            passed += [] if time is None else [Tag(0, RX_TIME, time)]
        return passed + [truth.tag() for tag in self._truths if (truth := self._truth(tag, frame))]

    def _truth(self, tag: Tag, frame: FoundFrame) -> Truth | None:
        """The channel from the sent frame to `frame`, if `tag` marks the start of the sent one."""
        samples = self._synchronizer.buffer.read(tag.offset, frame.end)
        is_held = tag.offset >= self._synchronizer.buffer.start
        truth = Truth.of(CheckReader().marked(tag, tag, samples)) if is_held else None
        if truth is None or truth.mismatch is None or is_changed(truth.mismatch, truth.noise_power):
            return None
        paths, offset = truth.paths, frame.frequency_offset
        delays = paths.delays - (frame.start - tag.offset) / self._rate
        if not np.abs(delays).min(initial=math.inf) < self._length / self._rate / 8:
            return None
        gains = paths.gains * np.exp(-2j * np.pi * offset * delays)
        return Truth(Paths(gains, delays, paths.dopplers - offset), truth.noise_power)
