"""Samples to whole packets and reports, in either air format."""

import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.cores import thread_count
from gnuradio.tgp.modem.diagnosis import Diagnosis
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.probe import BurstProbe
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transfers import Ledger, Reassembler
from gnuradio.tgp.modem.format2.frame_counts import FrameCounts
from gnuradio.tgp.modem.format2.packet_assembler import PacketAssembler
from gnuradio.tgp.modem.format2.probe import TrainProbe, impairment_of
from gnuradio.tgp.modem.format2.receiver import Report, TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.format2.segments import unpack_segments
from gnuradio.tgp.modem.plan import Plan, checked_air, parameters_of
from gnuradio.tgp.waveform.waveform import Waveform

Record = dict[str, Any]
Warn = Callable[[str], None]
NO_SAMPLES = np.zeros(0, np.complex64)


class Arrival(NamedTuple):
    """One frame or burst, whole or not. Its report is made only if somebody wants it."""

    sample: float
    error: str | None
    symbols: ComplexArray | None  # equalised
    report: Callable[[], Record]
    packets: list[tuple[bytes, Record]]  # that it completed, each with its metadata
    frame: ReceivedFrame | None = None  # in air format 2


class BurstSink:
    """Air format 1. `warn` is told of a packet that is dropped."""

    batch_samples, is_busy = 0, False

    def __init__(
        self, waveform: Waveform, max_bytes: int, warn: Warn, frequency_offset: float
    ) -> None:
        self._receiver, self._warn = Receiver(waveform, frequency_offset), warn
        self._probe, self._offset = BurstProbe(waveform), frequency_offset
        self._failure: tuple[Burst, ComplexArray] | None = None
        self.counts, self._reassembler = Ledger(), Reassembler(max_bytes)

    def process(self, samples: ComplexArray, returns_early: bool = False) -> Iterator[Arrival]:
        """It has one thread, so it never returns early."""
        return self._arrivals(self._receiver.process(samples), samples)

    def flush(self) -> Iterator[Arrival]:
        """The stream has ended: what is left."""
        return self._arrivals(self._receiver.flush(), NO_SAMPLES)

    def _arrivals(self, results: list[Burst], samples: ComplexArray) -> Iterator[Arrival]:
        for burst in results:
            packet, packets = self.counts.add(burst), []
            self._reassembler.keep_only(self.counts.open_serials | {packet.serial if packet else 0})
            self._failure = (burst, samples) if burst.error else None
            try:
                if packet and burst.header and (data := self._reassembler.add(packet)) is not None:
                    packets.append((data, burst.quality() | {"transfer": burst.header.transfer}))
            except ValueError as error:
                self._warn(str(error))
            symbols = None if burst.attempt is None else burst.attempt.symbols
            yield Arrival(burst.start, burst.error, symbols, burst.report, packets)

    def channel_problem(self) -> str | None:
        """Why the latest arrival failed, if that is known. Call it before taking the next."""
        if self._failure is None:
            return None
        diagnosis = Diagnosis.of(self._failure[1], self._probe, self._offset)
        return self._probe.impairment(diagnosis, self._failure[0])


class TrainSink:
    """Air format 2. `warn` is told of a packet that is dropped. The rest is `TrainReceiver`'s."""

    def __init__(
        self,
        plan: Plan,
        max_bytes: int,
        warn: Warn,
        frequency_offset: float,
        threads: int | None = None,
        live_clock: Callable[[], float] | None = None,
    ) -> None:
        self._receiver = TrainReceiver(parameters_of(plan), frequency_offset, threads, live_clock)
        self._warn, self.pacer = warn, self._receiver.pacer
        self.batch_samples = self._receiver.batch_samples
        self._probe, self._offset = TrainProbe(parameters_of(plan)), frequency_offset
        self._failure: tuple[Report, ComplexArray] | None = None
        self.counts, self._assembler = FrameCounts(), PacketAssembler(max_bytes)

    @property
    def is_busy(self) -> bool:
        return self._receiver.is_busy

    def process(self, samples: ComplexArray, returns_early: bool = False) -> Iterator[Arrival]:
        return self._arrivals(self._receiver.process(samples, returns_early), samples)

    def flush(self) -> Iterator[Arrival]:
        """The stream has ended: what is left."""
        return self._arrivals(self._receiver.flush(), NO_SAMPLES)

    def _arrivals(self, results: list[Report], samples: ComplexArray) -> Iterator[Arrival]:
        for found in results:
            self.counts.add(found)
            self._failure = (found, samples) if found.error else None
            if isinstance(found, ReceivedFrame):
                sample, packets = found.measurement.sample, list(self._packets(found))
                yield Arrival(sample, found.error, found.symbols, found.report, packets, found)
            else:
                yield Arrival(found.sample, found.error, None, found.report, [])

    def channel_problem(self) -> str | None:
        """Why the latest arrival failed, if that is known. Call it before taking the next."""
        if self._failure is None:
            return None
        diagnosis = Diagnosis.of(self._failure[1], self._probe, self._offset)
        return impairment_of(diagnosis, self._receiver.spreads, self._failure[0])

    def _packets(self, frame: ReceivedFrame) -> Iterator[tuple[bytes, Record]]:
        try:
            segments = list(unpack_segments(frame.data or b""))
        except ValueError as error:
            self._warn(str(error))
            return
        quality = frame.quality()
        for segment in segments:
            try:
                if (data := self._assembler.add(frame.train.sender, segment)) is not None:
                    yield data, quality | {"transfer": segment.transfer}
            except ValueError as error:
                self._warn(str(error))


def packet_sink(
    waveform: Waveform | Plan,
    max_bytes: int,
    warn: Warn,
    frequency_offset: float,
    threads: int | None = None,
    is_live: bool = False,
) -> BurstSink | TrainSink:
    """Air format 2 for a plan, and otherwise format 1, which works on one thread."""
    threads = thread_count(threads)
    waveform = checked_air(waveform)
    if isinstance(waveform, Plan):
        clock = time.monotonic if is_live else None
        return TrainSink(waveform, max_bytes, warn, frequency_offset, threads, clock)
    if is_live:
        raise ValueError("live needs a Plan in place of the Waveform")
    return BurstSink(waveform, max_bytes, warn, frequency_offset)
