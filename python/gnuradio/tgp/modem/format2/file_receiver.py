"""Receives files in air format 2, and accounts for what is lost."""

import math
from collections.abc import Callable
from typing import Any

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.diagnosis import Diagnosis
from gnuradio.tgp.modem.format2.file_assembler import FileAssembler
from gnuradio.tgp.modem.format2.frame_counts import FrameCounts
from gnuradio.tgp.modem.format2.lost_trains import LostTrains
from gnuradio.tgp.modem.format2.packet_assembler import PacketAssembler
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.probe import TrainProbe, impairment_of
from gnuradio.tgp.modem.format2.receiver import Report, TrainReceiver
from gnuradio.tgp.modem.format2.reports import DroppedFrame, ReceivedFrame
from gnuradio.tgp.modem.format2.segments import Kind, PayloadSegment, room_for_data, unpack_segments

_MAX_PACKET_BYTES = 1 << 20
# After a file's last frame, the closing head may still recover others. It comes within this many
# frame periods.
_CLOSING_FRAMES = 4
# If nothing decoded, this much is searched for a preamble that a wide spread has broken up.
_SAMPLES_SEARCHED = 1 << 18


class FileLedger(FileAssembler):
    """The output, with the counts of the frames that made it."""

    def __init__(self, write: Callable[[int, bytes], None], patience: int) -> None:
        super().__init__(write, patience)
        self.frames = FrameCounts()
        self._packets = PacketAssembler(_MAX_PACKET_BYTES)
        self._has_packets = False
        self._heard: set[int] = set()  # senders of files
        self._lost: dict[int, int] = {}  # frames of senders of which no file was heard
        self._frame_bytes = 1
        #: The sample at which the last pass of a file ended.
        self.last_end: int | None = None

    @property
    def ok(self) -> int:
        return self.frames.ok

    @property
    def failed(self) -> int:
        return self.frames.failed

    @property
    def missing(self) -> int:
        """Frames whose data is not in the output. A gap that a later pass filled is not one."""
        sizes = (1 if gap.stop is None else gap.stop - gap.start for gap in self.gaps)
        in_files = sum(max(round(size / self._frame_bytes), 1) for size in sizes)
        if self._has_packets:
            return max(self.frames.missing, in_files)
        return in_files + sum(self._lost.values())

    @property
    def is_whole(self) -> bool:
        return self.ok > 0 and not (self.missing or self.failed_checks)

    def counts(self) -> dict[str, int]:
        return self.frames.counts() | {"packets_missing": self.missing}

    def add_report(self, report: Report) -> None:
        self.frames.add(report)
        if not isinstance(report, ReceivedFrame):
            return
        sender = report.train.sender
        if report.data is None:
            if sender not in self._heard:
                self._lost[sender] = self._lost.get(sender, 0) + 1
            return
        self._heard.add(sender)
        self._lost.pop(sender, None)
        try:
            for segment in unpack_segments(report.data):
                self._frame_bytes = max(room_for_data(len(report.data), segment.offset), 1)
                self._add_segment(sender, segment, report.measurement.sample)
        except ValueError:
            self.failed_checks += 1

    def _add_segment(self, sender: int, segment: PayloadSegment, sample: int) -> None:
        if segment.kind == Kind.PACKET:
            self._has_packets = True
            if (data := self._packets.add(sender, segment)) is None:
                return
            segment = PayloadSegment(Kind.PACKET, segment.transfer, 0, data, True)
        elif segment.is_last and not segment.will_repeat:
            self.last_end = sample
        self.add(sender, segment, self.ok)


class TrainFileReceiver:
    """Calls `write(position, data)` with the output, and `record` for every frame.

    The other arguments are `TrainReceiver`'s.
    """

    def __init__(
        self,
        parameters: AirParameters,
        write: Callable[[int, bytes], None],
        record: Callable[[dict[str, Any]], None] | None = None,
        frequency_offset: float = 0.0,
        threads: int | None = None,
        live_clock: Callable[[], float] | None = None,
    ) -> None:
        self.ledger = FileLedger(write, 2 * parameters.train_frames)
        self._receiver = TrainReceiver(parameters, frequency_offset, threads, live_clock)
        self.batch_samples = self._receiver.batch_samples
        self._record, self.pacer = record, self._receiver.pacer
        self.diagnosis = Diagnosis(TrainProbe(parameters), frequency_offset)
        self._closing = math.ceil(
            _CLOSING_FRAMES * parameters.frame_period * parameters.sample_rate
        )
        self._lost_trains = LostTrains(parameters)
        self._samples = 0
        #: If it is set, it is called with every frame, whole or not.
        self.on_frame: Callable[[ReceivedFrame], None] | None = None
        self._failure: Report | None = None

    @property
    def has_ended_a_file(self) -> bool:
        """Whether a file has arrived whole, or its last pass is over."""
        ledger = self.ledger
        is_over = ledger.last_end is not None and self._samples > ledger.last_end + self._closing
        return is_over or ledger.finished_files > 0

    def process(self, samples: ComplexArray, has_more: bool = False) -> None:
        """If the caller `has_more` samples ready, the last frames may be left for the next call."""
        frames = self.ledger.frames
        losses = frames.failed + frames.missing
        self._samples += len(samples)
        self._handle(self._receiver.process(samples, has_more))
        has_lost = not frames.ok or frames.failed + frames.missing > losses
        if has_lost and not self.pacer.is_behind:
            self.diagnosis.observe(samples)

    def finish(self) -> None:
        self._handle(self._receiver.flush())
        self.ledger.close()

    def warnings(self) -> list[str]:
        """What is wrong with the channel or the data, whether frames arrived or not."""
        found = [self._receiver.spreads.excess() if self.ledger.is_whole else self._impairment()]
        if self.ledger.is_whole and (lost := self._lost_trains.count):
            found.append(f"{lost} train(s) had an unreadable header; other data may be lost")
        found.append(self.pacer.warning())
        if self.ledger.failed_checks:
            found.append(
                f"{self.ledger.failed_checks} transfer(s) failed the check of their content"
            )
        return [each for each in found if each]

    def cause(self, head: bytes, recorded_rate: float | None, is_conjugated: bool) -> str:
        """The likely reason that nothing decoded. The arguments are `Diagnosis.mistake`'s."""
        if self.pacer.frames_dropped or self.pacer.has_skipped_search:
            return str(self.pacer.warning())
        failure = self._failure
        if mistake := self.diagnosis.mistake(head, recorded_rate, is_conjugated):
            return mistake
        if failure is None:
            self._receiver.spreads.add_unread(self.diagnosis.piece()[:_SAMPLES_SEARCHED])
        if impairment := self._impairment():
            return impairment
        if failure is None:
            return (
                "there is no sign of a train; it may be too weak, or the plan, the sample format "
                "or the sample rate may be wrong"
            )
        if not isinstance(failure, ReceivedFrame):
            return f"a preamble was found, but {failure.error}; the plan may be wrong"
        cause = f"{self.ledger.failed} frame(s) were found, but {failure.error}"
        if str(failure.error).endswith("damaged"):
            snr_db = failure.measurement.snr_db
            measured = "" if snr_db is None else f" (the SNR is about {snr_db:.0f} dB)"
            cause += f"; the signal may be too weak for mode {failure.train.mode}{measured}"
            cause += ", or the plan wrong"
        return cause

    def _impairment(self) -> str | None:
        return impairment_of(self.diagnosis, self._receiver.spreads, self._failure)

    def _handle(self, reports: list[Report]) -> None:
        for report in reports:
            self.ledger.add_report(report)
            self._lost_trains.add(report)
            if self.on_frame is not None and isinstance(report, ReceivedFrame):
                self.on_frame(report)
            is_failure = report.error is not None and not isinstance(report, DroppedFrame)
            if is_failure and not isinstance(self._failure, ReceivedFrame):
                self._failure = report
            if self._record is not None:
                self._record(report.report() | self.ledger.frames.counts() | self.pacer.metrics())
