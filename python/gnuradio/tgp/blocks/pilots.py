"""Data symbols to whole grids with a pilot, and back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.blocks.runtime.framing import FrameReader, ItemQueue
from gnuradio.tgp.blocks.runtime.pilot_tags import PILOT, format_from, pilot_tag
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import PACKET_LEN, length_tag, without
from gnuradio.tgp.link.stream.frame_format import FrameFormat
from gnuradio.tgp.modem.plan import Plan


class pilot_inserter(StreamBlock):
    """Each `data_symbols` symbols of power 1 become one grid, for the Zak Modulator.

    pilot: "strip" (the default), "spread", a `Pilot`, or "file.py:Class".

    A grid's first item is tagged `packet_len` and `pilot`, and gets the tags of its symbols.
    """

    def __init__(self, plan: Plan | FrameFormat, pilot: Any = None) -> None:
        self._format = format_from(plan, pilot)
        super().__init__("pilot_inserter", [np.complex64], np.complex64)
        self._own_tags = [
            length_tag(self._format.waveform.symbols_per_frame),
            pilot_tag(self._format),
        ]

    def _begin(self) -> None:
        self._rewind()
        self._symbols = ItemQueue()

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        symbols = self._symbols
        symbols.push(items, tags)
        while (stop := symbols.start + self._format.data_symbols) <= symbols.end:
            passed = without([PACKET_LEN, PILOT], symbols.pop_tags(stop))
            grid = self._format.insert(symbols.read(symbols.start, stop))
            self._emit(grid, self._own_tags + [tag._replace(offset=0) for tag in passed])
            symbols.discard_before(stop)


class pilot_remover(StreamBlock):
    """The DD Equalizer's grids in, and each one's `data_symbols` symbols out.

    `pilot` must be the Pilot Inserter's. A frame's first symbol is tagged `packet_len`, and gets
    the grid's other tags.
    """

    def __init__(self, plan: Plan | FrameFormat, pilot: Any = None) -> None:
        self._format = format_from(plan, pilot)
        super().__init__("pilot_remover", [np.complex64], np.complex64)

    def _begin(self) -> None:
        self._rewind()
        self._frames = FrameReader(self._format.waveform.symbols_per_frame)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._frames.push(items, tags)
        while frame := self._frames.pop():
            symbols = self._format.remove(frame.items)
            passed = [length_tag(len(symbols)), *without([PACKET_LEN, PILOT], frame.tags)]
            self._emit(symbols, [tag._replace(offset=0) for tag in passed])
