"""A radio as a source or a sink of samples, through GNU Radio's Soapy and UHD blocks."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.blocks.runtime.handover import Handover, HandoverSink, HandoverSource
from gnuradio.tgp.blocks.runtime.pdus import burst_tags
from gnuradio.tgp.files.recordings import Annotation

_RATE_TOLERANCE = 1e-5
_LONGEST_SILENCE = 10.0
# A HackRF sends nothing until it holds this many samples, and other drivers hold fewer.
_SOAPY_TAIL = 1 << 17


@dataclass(frozen=True)
class Radio:
    """`name` is soapy:ARGS or uhd:ARGS. Rate and frequency are in Hz, and gain in dB."""

    name: str
    sample_rate: float
    frequency: float
    gain: float | None = None
    antenna: str | None = None

    @property
    def is_soapy(self) -> bool:
        return self.name.lower().startswith("soapy:")

    def block(self, is_sink: bool, length_tag: str = "") -> Any:
        """The stock block, tuned. With `length_tag`, a UHD sink sends bursts.

        The Soapy sink of GNU Radio 3.10 never initialises its count of a burst's samples, and with
        a length tag may throw the first bursts away. So it is not given one.
        """
        arguments = self.name.partition(":")[2]
        try:
            if self.is_soapy:
                block, rate = self._soapy(arguments, is_sink)
            else:
                block, rate = self._uhd(arguments, is_sink, length_tag)
        except (RuntimeError, ValueError, LookupError) as error:
            raise ValueError(f"cannot open {self.name}: {str(error).strip()}") from None
        if not math.isclose(rate, self.sample_rate, rel_tol=_RATE_TOLERANCE):
            raise ValueError(
                f"{self.name} runs at {rate:.9g} samples a second, not {self.sample_rate:.9g}; "
                f"give `sample_rate` {rate:.9g}. The other end may keep its own rate"
            )
        return block

    def _soapy(self, arguments: str, is_sink: bool) -> tuple[Any, float]:
        from gnuradio import soapy

        make = soapy.sink if is_sink else soapy.source
        block = make(arguments, "fc32", 1, "", "", [""], [""])
        block.set_sample_rate(0, self.sample_rate)
        block.set_frequency(0, self.frequency)
        if self.gain is not None:
            gains = block.get_gain_range(0)  # the block would only log a gain outside it
            block.set_gain(
                0, checks.within("the gain", self.gain, gains.minimum(), gains.maximum())
            )
        if self.antenna is not None:
            block.set_antenna(0, self.antenna)
        return block, block.get_sample_rate(0)

    def _uhd(self, arguments: str, is_sink: bool, length_tag: str) -> tuple[Any, float]:
        from gnuradio import uhd

        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        if is_sink:
            block = uhd.usrp_sink(arguments, stream, length_tag)
        else:
            block = uhd.usrp_source(arguments, stream)
        block.set_samp_rate(self.sample_rate)
        block.set_center_freq(self.frequency, 0)
        if self.gain is not None:
            block.set_gain(self.gain, 0)
        if self.antenna is not None:
            block.set_antenna(self.antenna, 0)
        return block, block.get_samp_rate()


class RadioReader:
    """As `SampleReader`, with no end."""

    samples = encoding = None
    head = b""

    def __init__(self, radio: Radio, conjugate: bool) -> None:
        self.name, self.frequency = radio.name, radio.frequency
        self.sample_rate = self.recorded_rate = radio.sample_rate
        self.settings: dict[str, Any] = {}
        self.annotations: list[Annotation] = []
        self._conjugate = conjugate
        self._handover, self._graph = Handover(), gr.top_block()
        self._graph.connect(radio.block(is_sink=False), HandoverSink(self._handover))

    def __iter__(self) -> Iterator[ComplexArray]:
        self._graph.start()
        while True:
            deadline = time.monotonic() + _LONGEST_SILENCE
            while (chunk := self._handover.get()) is None:
                if time.monotonic() > deadline:
                    raise RuntimeError(f"{self.name} gave no samples for {_LONGEST_SILENCE:g} s")
            yield chunk[0].conj() if self._conjugate else chunk[0]

    def close(self) -> None:
        self._handover.closed.set()
        self._graph.stop()
        self._graph.wait()


class RadioWriter:
    """As `SampleWriter`. With `in_bursts`, each `write` is one burst."""

    def __init__(self, handover: Handover, in_bursts: bool) -> None:
        self.samples = self.clipped = 0
        self._handover, self._in_bursts = handover, in_bursts

    def write(self, samples: ComplexArray) -> None:
        parts = samples.view(np.float32)
        self.clipped += len(parts) - np.count_nonzero(np.abs(parts) <= 1)
        if len(samples):
            tags = burst_tags(len(samples)) if self._in_bursts else []
            self._handover.put(np.nan_to_num(parts).clip(-1, 1).view(np.complex64), tags)
        self.samples += len(samples)

    def annotate(self, annotation: Annotation) -> None:
        """A radio keeps none."""


@contextmanager
def transmitting(radio: Radio, in_bursts: bool) -> Iterator[RadioWriter]:
    """Yield a writer, and wait at the end until the radio has taken all that was written."""
    handover, graph = Handover(), gr.top_block()
    source = HandoverSource(handover, _SOAPY_TAIL if in_bursts and radio.is_soapy else 0)
    graph.connect(source, radio.block(True, "packet_len" if in_bursts else ""))
    writer = RadioWriter(handover, in_bursts)
    graph.start()
    try:
        yield writer
        handover.closed.set()
        graph.wait()
    finally:
        handover.closed.set()
        graph.stop()
        graph.wait()
    if writer.clipped:
        warnings.warn(f"{writer.clipped:,} values were beyond 1 and were clipped", stacklevel=2)
