"""Passes samples between a flowgraph and other code, through a bounded queue."""

import contextlib
import queue
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag

_POLL_SECONDS = 0.05


class Handover:
    """A queue of up to `chunks` (samples, tags). Once `closed` is set, nothing waits any longer."""

    def __init__(self, chunks: int) -> None:
        self.closed = threading.Event()
        self._queue: queue.Queue[tuple[ComplexArray, list[Tag]]] = queue.Queue(chunks)

    @property
    def is_empty(self) -> bool:
        return self._queue.empty()

    def put(self, samples: ComplexArray, tags: list[Tag]) -> bool:
        while not self.closed.is_set():
            with contextlib.suppress(queue.Full):
                self._queue.put((samples, tags), timeout=_POLL_SECONDS)
                return True
        return False

    def get(self) -> tuple[ComplexArray, list[Tag]] | None:
        """None after a short wait with nothing to give."""
        try:
            return self._queue.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            return None


class HandoverSink(StreamBlock):
    """Closes the handover when its input ends. Tag offsets count from each chunk's start."""

    def __init__(self, handover: Handover) -> None:
        super().__init__("handover_sink", [np.complex64])
        self._handover = handover

    def _begin(self) -> None:
        self._handover.closed.clear()

    def _end(self) -> None:
        self._handover.closed.set()

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        self._handover.put(items.copy(), self._relative(port, items, tags))
