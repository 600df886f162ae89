"""Sends one file or pipe in air format 2."""

from collections.abc import Iterator
from typing import BinaryIO

from gnuradio.tgp import checks
from gnuradio.tgp.modem.format2.file_naming import NamedFile
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.segmenter import Segmenter
from gnuradio.tgp.modem.format2.transmitter import SentPiece, TrainTransmitter
from gnuradio.tgp.waveform.pulses import Pulse


class FileTransmitter:
    """The file is sent `passes` times in one burst. Without a `sender`, its content names one."""

    def __init__(
        self,
        parameters: AirParameters,
        stream: BinaryIO,
        mode: int,
        *,
        pulse: Pulse | None = None,
        sender: int | None = None,
        amplitude: float = 1.0,
        passes: int = 1,
    ) -> None:
        mode = checks.whole("mode", mode, 0, len(parameters.modes) - 1)
        bits, rate = parameters.modes[mode][:2]
        train_bytes = parameters.train_frames * parameters.frame.data_symbols * bits * rate / 8
        named = NamedFile(stream, int(train_bytes))
        transfers = named.passes(checks.whole("passes", passes, 1))
        self.segmenter = Segmenter(lambda: next(transfers, None))
        sender = named.sender if sender is None else sender
        self.transmitter = TrainTransmitter(parameters, mode, sender, amplitude)
        self.transmitter.set_pulse(pulse or parameters.pulse)

    def __iter__(self) -> Iterator[SentPiece]:
        return self.transmitter.burst(self.segmenter)
