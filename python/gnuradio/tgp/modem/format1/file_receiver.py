"""Receives a file: writes each packet at its position, and counts those that are lost."""

from collections.abc import Callable
from typing import Any

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.diagnosis import Diagnosis
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transfers import Ledger
from gnuradio.tgp.waveform.waveform import Waveform


class FileReceiver:
    """Calls `write(position, data)` for each valid packet, and `record` for every burst."""

    def __init__(
        self,
        waveform: Waveform,
        write: Callable[[int, bytes], None],
        record: Callable[[dict[str, Any]], None] | None = None,
    ) -> None:
        self.ledger = Ledger(write)
        self._receiver, self._diagnosis = Receiver(waveform), Diagnosis(waveform)
        self._record, self._samples = record, 0
        self._failure: Burst | None = None

    @property
    def has_ended_a_file(self) -> bool:
        return self.ledger.has_ended_a_file

    def process(self, samples: ComplexArray) -> None:
        self._handle(self._receiver.process(samples))
        self._samples += len(samples)
        self.ledger.give_up_before(self._samples)
        if not self.ledger.ok:
            self._diagnosis.observe(samples)

    def finish(self) -> None:
        self._handle(self._receiver.flush())
        self.ledger.close()

    def warnings(self) -> list[str]:
        """What is wrong with the channel or the data, whether packets arrived or not."""
        return []

    def cause(self, head: bytes, recorded_rate: float | None, is_conjugated: bool) -> str:
        """The likely reason that nothing decoded. The arguments are `Diagnosis.mistake`'s."""
        failure = self._failure
        mistake = self._diagnosis.mistake(head, recorded_rate, is_conjugated)
        if mistake is not None or failure is None:
            return mistake or (
                "there is no sign of a burst; it may be too weak or too far off the carrier, or "
                "the sample format, the sample rate or the lattice may be wrong"
            )
        cause = f"{self.ledger.failed} burst(s) were found, but {failure.error}"
        if str(failure.error).endswith("damaged"):
            cause += "; the signal may be too weak, or the lattice or the sample rate wrong"
        return cause

    def _handle(self, bursts: list[Burst]) -> None:
        for burst in bursts:
            self.ledger.add(burst)
            if burst.error and (self._failure is None or self._failure.header is None):
                self._failure = burst
            if self._record is not None:
                self._record(burst.report() | self.ledger.counts())
