"""Samples to the delay-Doppler grid."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.blocks.runtime.framing import SampleFrameReader
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import CHANNEL, PACKET_LEN, TruthFollower, length_tag, without
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform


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

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._frames.push(items, tags)
        while frame := self._frames.pop():
            grid = self._frames.waveform_of(frame).demodulate(frame.items)
            passed = [length_tag(len(grid)), *without([PACKET_LEN, CHANNEL], frame.tags)]
            if truth := self._truth.tag_at(frame.start, frame.tags):
                passed.append(truth)
            self._emit(grid, [tag._replace(offset=0) for tag in passed])
