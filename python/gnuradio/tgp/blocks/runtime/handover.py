"""Samples between a flowgraph and ordinary code, through a short queue that makes either wait."""

import contextlib
import queue
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag

_CHUNKS = 64
_PATIENCE = 0.05


class Handover:
    """Once `closed` is set, nothing waits any longer."""

    def __init__(self) -> None:
        self.closed = threading.Event()
        self._queue: queue.Queue[tuple[ComplexArray, list[Tag]]] = queue.Queue(_CHUNKS)

    def put(self, samples: ComplexArray, tags: list[Tag]) -> bool:
        while not self.closed.is_set():
            with contextlib.suppress(queue.Full):
                self._queue.put((samples, tags), timeout=_PATIENCE)
                return True
        return False

    def get(self) -> tuple[ComplexArray, list[Tag]] | None:
        """None after a short wait with nothing to give."""
        try:
            return self._queue.get(timeout=_PATIENCE)
        except queue.Empty:
            return None


class HandoverSink(StreamBlock):
    def __init__(self, handover: Handover) -> None:
        super().__init__("handover_sink", [np.complex64])
        self._handover = handover

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._handover.put(items.copy(), [])


class HandoverSource(StreamBlock):
    """Ends when the handover is closed and empty. Any pause begins with `tail` zeros."""

    def __init__(self, handover: Handover, tail: int) -> None:
        super().__init__("handover_source", None, np.complex64)
        self._handover, self._tail, self._owed = handover, tail, 0

    def _proceed(self) -> None:
        # Returning with nothing would put this block to sleep for a quarter of a second.
        while True:
            was_closed = self._handover.closed.is_set()
            if chunk := self._handover.get():
                self._owed = self._tail
                return self._emit(*chunk)
            if self._owed:
                self._owed = 0
                return self._emit(np.zeros(self._tail, np.complex64))
            if was_closed:
                return self._finish()
