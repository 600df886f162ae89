"""The delay-Doppler grid to symbol estimates."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.framing import Frame, FrameReader, used_samples
from gnuradio.tgp.blocks.runtime.pilot_tags import PilotFollower
from gnuradio.tgp.blocks.runtime.retuning import WaveformFollower
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import (
    CAPACITY,
    CHANNEL,
    PACKET_LEN,
    Truth,
    last_with,
    length_tag,
    without,
)
from gnuradio.tgp.blocks.runtime.threads import FrameThreads
from gnuradio.tgp.blocks.runtime.truth_fit import ADVICE, misfit
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.effective import NoisyPaths
from gnuradio.tgp.link.equalizer import Equalizer, KnownFrame, equalize_each
from gnuradio.tgp.link.stream.detectors import DETECTORS, chosen_detector
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform


class dd_equalizer(StreamBlock):
    """The demodulator's grid in, estimates of the grid that was sent out.

    The channel and the noise come from the `channel` tag, and each frame is tagged with its
    `capacity` in bits. A frame whose tag is missing or does not fit its samples gets a warning and
    no capacity; without a tag, only the pulse is undone. A `pilot` tag tells it what is not data.

    noise_power: the variance per sample, in place of the tag's.
    unbiased: scale the LMMSE estimates up to the constellation's size, as slicing QAM needs.
    threads: how many work on frames at once. None is one for each core, or with your own `detector`
        only one. The output is the same.
    detector: in place of LMMSE: "ep", a `Detector`, or "file.py:Class".
    modulation: the data's, for a detector that makes decisions.
    """

    def __init__(
        self,
        waveform: Waveform,
        noise_power: float | None = None,
        unbiased: bool = False,
        threads: int | None = None,
        *,
        detector: Any = None,
        modulation: str = "qpsk",
    ) -> None:
        if noise_power is not None:
            noise_power = checks.within("noise_power", noise_power, 0)
        workers = FrameThreads(threads, runs_users_code=detector not in (None, *DETECTORS))
        detector = None if detector is None else chosen_detector(detector)
        self._options = {"unbiased": unbiased, "detector": detector, "modulation": modulation}
        equalizer = _equalizer(checked_waveform(waveform), self._options)
        super().__init__("dd_equalizer", [np.complex64], np.complex64)
        self._workers, self._equalizer = workers, equalizer
        self._noise_power, self._pilots = noise_power, PilotFollower(waveform)
        self._follower = WaveformFollower(waveform)

    def _begin(self) -> None:
        self._rewind()
        self._frames = FrameReader(self._follower.waveform.symbols_per_frame)

    def _end(self) -> None:
        self._workers.close()

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._frames.push(items, tags)
        while frame := self._frames.pop():
            frames, before = [frame], self._follower.waveform
            if self._follower.follow(frame.tags) is not before:
                self._equalizer = _equalizer(self._follower.waveform, self._options)
            while (frame := self._frames.peek()) and not self._follower.new_tag(frame.tags):
                frames.append(frame)
                self._frames.pop()
            self._workers.begin(self._equalize, frames)
            for symbols, frame_tags in self._workers.results():
                self._emit(symbols, frame_tags)

    def _equalize(self, frames: Sequence[Frame]) -> tuple[ComplexArray, list[Tag]]:
        described = [self._described(frame) for frame in frames]
        symbols, capacities = equalize_each(self._equalizer, [known for known, _ in described])
        size, tags = symbols.shape[1], []
        for index, (frame, (_, is_known)) in enumerate(zip(frames, described, strict=True)):
            tags.append(length_tag(size, offset := index * size))
            if is_known:
                tags.append(Tag(offset, CAPACITY, pmt.from_double(capacities[index])))
            tags += [tag.at(offset) for tag in without([PACKET_LEN, CAPACITY], frame.tags)]
        return symbols.ravel(), tags

    def _described(self, frame: Frame) -> tuple[KnownFrame, bool]:
        """The frame with what its tags say, and whether its channel is truly known."""
        truth = Truth.of(last_with(CHANNEL, frame.tags))
        is_known = truth is not None
        if truth is None:
            self._warn_of("a frame has no 'channel' tag, so only the pulse is undone", "no truth")
            truth = Truth(Paths.of([(1, 0, 0)]), 0.0)
        noise_power = truth.noise_power if self._noise_power is None else self._noise_power
        if is_known and (why := misfit(truth, frame.items, self._follower.waveform, noise_power)):
            self._warn_of(f"a frame's 'channel' tag does not fit it: {why}", "misfit")
            is_known = False
        channel, pilots = NoisyPaths(truth.paths, noise_power), self._pilots.of(frame.tags)
        return KnownFrame(frame.items, channel, truth.error_power, pilots), is_known

    def _warn_of(self, fault: str, kind: str) -> None:
        self._warn(f"{fault}. Such frames may be wrong, and get no capacity. {ADVICE}.", kind)


def _equalizer(waveform: Waveform, options: dict[str, Any]) -> Equalizer:
    return Equalizer(waveform, heard_samples=used_samples(waveform), **options)
