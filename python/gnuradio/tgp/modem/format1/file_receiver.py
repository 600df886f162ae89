"""Receives files in air format 1, and accounts for what is lost."""

from collections.abc import Callable
from typing import Any

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.diagnosis import Diagnosis
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.probe import BurstProbe
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transfers import Ledger
from gnuradio.tgp.waveform.waveform import Waveform


class FileReceiver:
    """Calls `write(position, data)` with the output, and `record` for every burst."""

    def __init__(
        self,
        waveform: Waveform,
        write: Callable[[int, bytes], None],
        record: Callable[[dict[str, Any]], None] | None = None,
        frequency_offset: float = 0.0,
    ) -> None:
        self.ledger = Ledger(write)
        self._receiver, self._probe = Receiver(waveform, frequency_offset), BurstProbe(waveform)
        self.diagnosis = Diagnosis(self._probe, frequency_offset)
        self._record, self._samples = record, 0
        self._failure: Burst | None = None

    @property
    def has_ended_a_file(self) -> bool:
        return self.ledger.has_ended_a_file

    def process(self, samples: ComplexArray) -> None:
        ledger = self.ledger
        losses = ledger.failed + ledger.missing
        self._handle(self._receiver.process(samples))
        self._samples += len(samples)
        ledger.give_up_before(self._samples)
        if not ledger.ok or ledger.failed + ledger.missing > losses:
            self.diagnosis.observe(samples)

    def finish(self) -> None:
        self._handle(self._receiver.flush())
        self.ledger.close()

    def warnings(self) -> list[str]:
        """Why some of a reception was lost."""
        if self.ledger.is_whole or not self.ledger.ok:
            return []
        found = [self._probe.impairment(self.diagnosis, self._failure)]
        if self.ledger.conflicts:
            found.append("two senders seem to use one transfer id, so their data may be mixed")
        return [each for each in found if each]

    def cause(self, head: bytes, recorded_rate: float | None, is_conjugated: bool) -> str:
        """The likely reason that nothing decoded. The arguments are `Diagnosis.mistake`'s."""
        if mistake := self.diagnosis.mistake(head, recorded_rate, is_conjugated):
            return mistake
        failure, impairment = self._failure, self._probe.impairment(self.diagnosis, self._failure)
        if failure is None:
            return "there is no sign of a burst; " + (
                impairment
                or "it may be too weak, or the sample format, the sample rate or the lattice wrong"
            )
        cause = f"{self.ledger.failed} burst(s) were found, but {failure.error}"
        if str(failure.error).endswith("damaged"):
            guess = "the signal may be too weak, or the lattice or the sample rate wrong"
            cause += f"; {impairment or guess}"
        return cause

    def _handle(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            self.ledger.add(burst)
            if burst.error and (self._failure is None or self._failure.header is None):
                self._failure = burst
            if self._record is not None:
                self._record(burst.report() | self.ledger.counts())
