"""A radio as a reader or a writer of samples, for the commands."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.handover import Handover, HandoverSink
from gnuradio.tgp.blocks.runtime.pdus import burst_tags
from gnuradio.tgp.blocks.runtime.radio_device import Radio
from gnuradio.tgp.blocks.runtime.radio_streams import RadioInput, RadioOutput
from gnuradio.tgp.files.recordings import Annotation, Dropout

# Chunks between the radio and the command: enough to cover a pause of either.
_CHUNKS = 64
# Seconds to wait for a flowgraph to stop. A driver that hangs is then left behind.
_STOP_SECONDS = 2.0
_TICK = 0.05


class _BackgroundRun:
    """Runs a flowgraph in another thread, since a driver can hang any call to it."""

    def __init__(self, graph: gr.top_block, block: Block, handover: Handover) -> None:
        self._graph, self._block, self._handover = graph, block, handover
        self._started, self._ended = threading.Event(), threading.Event()
        block.run_state.prints_failure = False
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def is_over(self) -> bool:
        return self._ended.is_set() or self._block.failure is not None

    def raise_failure(self) -> None:
        if self._block.failure is not None:
            raise RuntimeError(str(self._block.failure))

    def wait(self) -> None:
        while not self.is_over:
            self._ended.wait(_TICK)

    def stop(self) -> None:
        has_started = self._started.wait(0 if self.is_over else _STOP_SECONDS)
        self._handover.closed.set()
        if has_started:
            self._graph.stop()
            self._ended.wait(_STOP_SECONDS)

    def _run(self) -> None:
        try:
            self._graph.start()
            self._started.set()
            self._graph.wait()
        finally:
            self._ended.set()


class RadioReader:
    """As `SampleReader`, with no end.

    If the radio fails after it has given samples, they end there, and `close` raises the error.
    """

    samples = encoding = None
    head = b""

    def __init__(self, radio: Radio, conjugate: bool) -> None:
        self._handover = Handover(_CHUNKS)
        self.name, self.frequency = radio.name, radio.frequency
        self.sample_rate = self.recorded_rate = radio.sample_rate
        self.settings: dict[str, Any] = {}
        self.annotations: list[Annotation] = []
        self.dropouts: list[Dropout] = []
        self._conjugate = conjugate
        self._input = RadioInput(radio)
        self._run: _BackgroundRun | None = None

    @property
    def is_ready(self) -> bool:
        return not self._handover.is_empty

    def __iter__(self) -> Iterator[ComplexArray]:
        handover, graph, has_samples = self._handover, gr.top_block(), False
        graph.connect(self._input.device, self._input, HandoverSink(handover))
        self._run = _BackgroundRun(graph, self._input, handover)
        while (chunk := handover.get()) or not self._run.is_over:
            if chunk:
                has_samples = True
                yield chunk[0].conj() if self._conjugate else chunk[0]
        if not has_samples:
            self._run.raise_failure()

    def close(self) -> None:
        if self._run is not None:
            self._run.stop()
            self._run.raise_failure()


class RadioWriter:
    """As `SampleWriter`. With `in_bursts`, each `write` is one burst."""

    def __init__(self, handover: Handover, run: _BackgroundRun, in_bursts: bool) -> None:
        self.samples = 0
        self._handover, self._run, self._in_bursts = handover, run, in_bursts

    def write(self, samples: ComplexArray) -> None:
        tags = burst_tags(len(samples)) if self._in_bursts and len(samples) else []
        if len(samples) and not self._handover.put(np.array(samples, np.complex64), tags):
            self._run.raise_failure()
            raise RuntimeError("the radio's flowgraph ended early")
        self.samples += len(samples)

    def annotate(self, annotation: Annotation) -> None:
        """A radio keeps no annotations."""


@contextmanager
def transmitting(radio: Radio, in_bursts: bool) -> Iterator[RadioWriter]:
    """Yield a writer, and wait at the end until the last sample has left the radio.

    Raises RuntimeError if the radio fails before that.
    """
    handover, graph = Handover(_CHUNKS), gr.top_block()
    output = RadioOutput(radio, handover, "packet_len" if in_bursts else "")
    graph.connect(output, output.device)
    run = _BackgroundRun(graph, output, handover)
    try:
        yield RadioWriter(handover, run, in_bursts)
        handover.closed.set()
        run.wait()
        run.raise_failure()
    finally:
        run.stop()
    if output.clipped:
        warnings.warn(f"{output.clipped:,} values were beyond 1 and were clipped", stacklevel=2)
