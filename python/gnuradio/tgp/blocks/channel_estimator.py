"""The delay-Doppler grid, tagged with an estimate of its channel."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.framing import Frame, FrameReader
from gnuradio.tgp.blocks.runtime.pilot_tags import (
    CHANNEL_ERROR,
    PILOT,
    format_from,
    pilot_tag,
    sync_record,
)
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import (
    CHANNEL,
    PACKET_LEN,
    Truth,
    last_with,
    length_tag,
    without,
)
from gnuradio.tgp.blocks.runtime.truth_fit import misfit
from gnuradio.tgp.link.stream.estimate_error import error_db
from gnuradio.tgp.link.stream.estimator import ChannelEstimator
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.modem.plan import Plan


class dd_channel_estimator(StreamBlock):
    """The demodulator's grid in and out, with an estimated `channel` tag on each frame.

    pilot: the Pilot Inserter's. `modulation` and `rounds` are those of `ChannelEstimator`.

    The estimate replaces the emulator's tag. Where that was there and true, the frame is also
    tagged `channel_error_db`. A frame in which no pilot is found gets no `channel` tag.
    """

    def __init__(
        self,
        plan: Plan | FrameFormat,
        pilot: Any = None,
        *,
        modulation: str | None = None,
        rounds: int = 8,
    ) -> None:
        frames = format_from(plan, pilot)
        self._estimator = ChannelEstimator(frames, modulation, rounds)
        super().__init__("dd_channel_estimator", [np.complex64], np.complex64)
        self._waveform = frames.waveform
        self._own_tags = [length_tag(frames.waveform.symbols_per_frame), pilot_tag(frames)]

    def _begin(self) -> None:
        self._rewind()
        self._estimator.forget()
        self._frames = FrameReader(self._waveform.symbols_per_frame)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._frames.push(items, tags)
        while frame := self._frames.pop():
            passed = without([PACKET_LEN, PILOT, CHANNEL, CHANNEL_ERROR], frame.tags)
            passed = self._own_tags + self._estimate(frame) + passed
            self._emit(frame.items, [tag._replace(offset=0) for tag in passed])

    def _estimate(self, frame: Frame) -> list[Tag]:
        if sync_record(frame.tags).get("is_first"):
            self._estimator.forget()
        estimate = self._estimator.estimate(frame.items)
        if not len(estimate.paths):
            self._warn(
                "a frame does not hold this block's pilot. Is there a Pilot Inserter with the same "
                "plan and pilot, and a Frame Synchronizer before the demodulator?",
                "no pilot",
            )
            return []
        tags = [Truth(*estimate).tag()]
        truth = Truth.of(last_with(CHANNEL, frame.tags))
        if truth is not None and not misfit(truth, frame.items, self._waveform, truth.noise_power):
            error = error_db(self._waveform, estimate.paths, truth.paths)
            tags.append(Tag(0, CHANNEL_ERROR, pmt.from_double(error)))
        return tags
