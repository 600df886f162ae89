"""Samples to whole packets and reports, in either air format."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transfers import Ledger, Reassembler
from gnuradio.tgp.modem.format2.frame_counts import FrameCounts
from gnuradio.tgp.modem.format2.packet_assembler import PacketAssembler
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.format2.segments import unpack_segments
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.waveform.waveform import Waveform

Record = dict[str, Any]
Warn = Callable[[str], None]


class Arrival(NamedTuple):
    """One frame or burst, whole or not. Its report is made only if somebody wants it."""

    sample: float
    error: str | None
    symbols: ComplexArray | None  # equalised
    report: Callable[[], Record]
    packets: list[tuple[bytes, Record]]  # that it completed, each with its metadata


class BurstSink:
    """Air format 1. `warn` is told of a packet that is dropped."""

    def __init__(self, waveform: Waveform, max_bytes: int, warn: Warn) -> None:
        self._receiver, self._warn = Receiver(waveform), warn
        self.counts, self._reassembler = Ledger(), Reassembler(max_bytes)

    def process(self, samples: ComplexArray) -> Iterator[Arrival]:
        for burst in self._receiver.process(samples):
            packet, packets = self.counts.add(burst), []
            try:
                if packet and burst.header and (data := self._reassembler.add(packet)) is not None:
                    packets.append((data, burst.quality() | {"transfer": burst.header.transfer}))
            except ValueError as error:
                self._warn(str(error))
            symbols = None if burst.attempt is None else burst.attempt.symbols
            yield Arrival(burst.start, burst.error, symbols, burst.report, packets)

    def channel_problem(self) -> str | None:
        return None


class TrainSink:
    """Air format 2. `warn` is told of a packet that is dropped."""

    def __init__(self, plan: Plan, max_bytes: int, warn: Warn) -> None:
        self._receiver, self._warn = TrainReceiver(parameters_of(plan)), warn
        self.counts, self._assembler = FrameCounts(), PacketAssembler(max_bytes)

    def process(self, samples: ComplexArray) -> Iterator[Arrival]:
        for found in self._receiver.process(samples):
            self.counts.add(found)
            if isinstance(found, ReceivedFrame):
                sample, packets = found.measurement.sample, list(self._packets(found))
                yield Arrival(sample, found.error, found.symbols, found.report, packets)
            else:
                yield Arrival(found.sample, found.error, None, found.report, [])

    def channel_problem(self) -> str | None:
        """Says which spread of the channel is too large for the plan, if one is."""
        return self._receiver.spreads.excess()

    def _packets(self, frame: ReceivedFrame) -> Iterator[tuple[bytes, Record]]:
        try:
            segments = list(unpack_segments(frame.data or b""))
        except ValueError as error:
            return self._warn(str(error))
        for segment in segments:
            try:
                if (data := self._assembler.add(frame.train.sender, segment)) is not None:
                    yield data, frame.quality() | {"transfer": segment.transfer}
            except ValueError as error:
                self._warn(str(error))
