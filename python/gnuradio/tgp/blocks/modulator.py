"""Symbols to shaped frames."""

from typing import Any

import numpy as np
from gnuradio.tgp.blocks.framing import ItemQueue
from gnuradio.tgp.blocks.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.blocks.tags import PACKET_LEN, length_tag, without
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform
from numpy.typing import NDArray


class zak_modulator(StreamBlock):
    """Complex symbols in, samples out: the inverse Zak transform, then the pulse.

    Each `symbols_per_frame` symbols become `frame_samples` samples. The first is tagged
    `packet_len`, and gets the tags of the frame's symbols.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._waveform = checked_waveform(waveform)
        super().__init__("zak_modulator", [np.complex64], np.complex64)
        self._symbols = ItemQueue()
        self._next = 0

    def _wants(self, port: int) -> int:
        frames = max(1, CHUNK // self._waveform.frame_samples)
        return self._next + frames * self._waveform.symbols_per_frame - self._symbols.end

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        waveform, symbols = self._waveform, self._symbols
        symbols.push(items, tags)
        size = waveform.symbols_per_frame
        frames = (symbols.end - self._next) // size
        samples = waveform.modulate(symbols.read(self._next, self._next + frames * size))
        frame_tags = []
        for offset in range(0, len(samples), waveform.frame_samples):
            self._next += size
            frame_tags.append(length_tag(waveform.frame_samples, offset))
            passed = without([PACKET_LEN], symbols.pop_tags(self._next))
            frame_tags += [tag._replace(offset=offset) for tag in passed]
        symbols.drop_before(self._next)
        self._emit(samples, frame_tags)
