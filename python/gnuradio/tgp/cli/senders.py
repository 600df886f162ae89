"""The work of `tgp tx` in each air format: a file to a writer of samples, and a summary."""

from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np

from gnuradio.tgp.files.recordings import Annotation
from gnuradio.tgp.modem.format1.transmitter import Transmitter, file_id_of
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.plan import Plan, default_mode, frame_waveform, parameters_of
from gnuradio.tgp.modem.planning.plan_file import to_document
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.waveform import Waveform

#: Samples of silence before each burst, and after the last.
Silence = tuple[int, int]


class BurstSender:
    """Air format 1."""

    def __init__(
        self, waveform: Waveform, stream: BinaryIO, silence: Silence, options: Mapping[str, Any]
    ) -> None:
        self._mode = {key: options[key] for key in ("modulation", "code")}
        self._transmitter = Transmitter(
            waveform, **self._mode, max_delay=options["max_delay"], amplitude=options["amplitude"]
        )
        self._stream, (self._lead_in, self._padding) = stream, silence
        self._packets = self._bytes = 0

    def metadata(self) -> dict[str, Any]:
        return self._transmitter.waveform.settings()

    def send(self, writer: Any, advance: Callable[[int], None]) -> None:
        file_id = file_id_of(self._stream)
        for burst, header, _ in self._transmitter.send(self._stream.read, file_id=file_id):
            start = writer.samples + self._lead_in
            writer.annotate(Annotation(start, len(burst), f"burst {self._packets}"))
            writer.write(np.pad(burst, (self._lead_in, self._padding if header.is_last else 0)))
            self._packets, self._bytes = self._packets + 1, self._bytes + header.length
            advance(header.length)

    def summary(self) -> dict[str, Any]:
        transmitter = self._transmitter
        duty_cycle = transmitter.burst_samples / (transmitter.burst_samples + self._lead_in)
        return {
            "packets": self._packets,
            "bytes": self._bytes,
            "packet_bytes": transmitter.packet_bytes,
            "net_rate": duty_cycle * transmitter.net_rate,
            "occupied_bandwidth": transmitter.waveform.occupied_bandwidth,
            **self._mode,
            **self.metadata(),
        }


class TrainSender:
    """Air format 2."""

    def __init__(
        self,
        plan: Plan,
        pulse: Pulse,
        stream: BinaryIO,
        silence: Silence,
        options: Mapping[str, Any],
    ) -> None:
        self._plan, (self._lead_in, self._padding) = plan, silence
        self._file = FileTransmitter(
            parameters_of(plan),
            stream,
            default_mode(plan) if options["mode"] is None else options["mode"],
            pulse=pulse,
            sender=options["sender"],
            amplitude=options["amplitude"],
            passes=options["repeat"],
        )
        self._waveform = frame_waveform(parameters_of(plan), self._file.transmitter.pulse)

    def metadata(self) -> dict[str, Any]:
        return self._waveform.settings() | {"plan": to_document(parameters_of(self._plan))}

    def send(self, writer: Any, advance: Callable[[int], None]) -> None:
        shown = 0
        writer.write(np.zeros(self._lead_in, np.complex64))
        for samples, _, frames in self._file:
            for number, start, count in frames:
                writer.annotate(Annotation(self._lead_in + start, count, f"frame {number}"))
            writer.write(samples)
            advance(self._file.segmenter.bytes_packed - shown)
            shown = self._file.segmenter.bytes_packed
        writer.write(np.zeros(self._padding, np.complex64))

    def summary(self) -> dict[str, Any]:
        transmitter = self._file.transmitter
        mode = self._plan.modes[transmitter.mode]
        return {
            "packets": transmitter.frames_sent,
            "bytes": self._file.segmenter.bytes_packed,
            "packet_bytes": mode.frame_bytes,
            "net_rate": mode.net_rate,
            "occupied_bandwidth": self._waveform.occupied_bandwidth,
            "frame_period": self._plan.frame_period,
            "sender": transmitter.sender,
            "mode": mode.mode,
            "modulation": mode.modulation,
            "code_rate": mode.code_rate,
            **self._waveform.settings(),
        }
