"""Radio impairments as a block."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.stream import CHUNK, StreamBlock, Tag
from gnuradio.tgp.channel.impairments import Impairments
from gnuradio.tgp.channel.radios import StreamRadios


class TaggedRadios(StreamRadios):
    """Keeps each tag on the sample nearest its own, as a clock offset moves them."""

    def restart(self) -> None:
        super().restart()
        self._waiting: list[Tag] = []

    def receive_tagged(
        self, samples: ComplexArray, tags: list[Tag]
    ) -> tuple[ComplexArray, list[Tag]]:
        """`tags` count from the stream's start, and those given back from the output's."""
        first, waiting = self._given, self._waiting + tags
        output = self.receive(samples)
        offsets = (max(self.output_offset(tag.offset) - first, 0) for tag in waiting)
        due = [
            tag.at(offset)
            for tag, offset in zip(waiting, offsets, strict=True)
            if offset < len(output)
        ]
        self._waiting = waiting[len(due) :]
        return output, due


class radio_impairments(StreamBlock):
    """What a pair of real radios does to any signal. Tags stay on their samples.

    To put a channel between the amplifier and the receiver, give `impairments` to `dd_channel`.
    """

    def __init__(self, sample_rate: float, impairments: Impairments, seed: int = 0) -> None:
        self._radios = TaggedRadios(sample_rate, impairments, seed)
        super().__init__("radio_impairments", [np.complex64], np.complex64)
        self._lock = threading.Lock()

    def set_impairments(self, impairments: Impairments | None) -> None:
        """From the next sample on, with no jump in phase or in time."""
        with self._lock:
            self._radios.set_impairments(impairments)

    def _begin(self) -> None:
        self._rewind()
        with self._lock:
            self._radios.restart()

    def _wants(self, port: int) -> int:
        return CHUNK

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        with self._lock:
            self._emit(*self._radios.receive_tagged(self._radios.transmit(items.copy()), tags))
