"""Packets and files to bursts of trains."""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import (
    FRAME_NUMBERS,
    SENDERS,
    TrainHeader,
    tuned_pulse,
    tuning_of,
)
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.segmenter import Segmenter
from gnuradio.tgp.modem.format2.train_modulator import LEVEL, TrainModulator
from gnuradio.tgp.waveform.pulses import Pulse, TunableGaussian, are_alike, pulse_parameters

# A burst of this many frames ends with one more head, for a receiver that missed the first. On a
# shorter one, that would cost more than it saves.
FRAMES_WORTH_CLOSING = 16


class FramePosition(NamedTuple):
    """The frame's period is `length` samples from sample `start` of its burst."""

    number: int
    start: int
    length: int


class SentPiece(NamedTuple):
    """Some samples of a burst. The first piece of each train lists its `frames`."""

    samples: ComplexArray
    pulse: Pulse
    frames: tuple[FramePosition, ...] = ()


def pulse_to_send(air: AirInterface, pulse: Pulse, warn: Callable[[str], None]) -> Pulse:
    """`pulse` as the header can give it. Raises ValueError if the plan cannot carry it."""
    planned = air.parameters.pulse
    if pulse == planned:
        return planned
    if not (type(pulse) is type(planned) and isinstance(pulse, TunableGaussian)):
        raise ValueError(f"only a plan's TGP can be retuned, and this plan has {planned!r}")
    rounded = tuned_pulse(planned, tuning_of(pulse))
    if pulse.span != pulse_parameters(planned)["span"]:
        raise ValueError("the plan fixes the TGP's span")
    air.shape(rounded)
    if not are_alike(rounded, pulse):
        warn(f"the air header rounds the pulse, so it is sent as {rounded!r}")
    return rounded


class TrainTransmitter:
    """sender: names this transmitter in every header. amplitude: what neither I nor Q exceeds."""

    def __init__(
        self,
        parameters: AirParameters,
        mode: int,
        sender: int,
        amplitude: float = 1.0,
        warn: Callable[[str], None] = warnings.warn,
    ) -> None:
        self._air, self._warn = AirInterface(parameters), warn
        self._amplitude = checks.within("amplitude", amplitude, 1e-9, 1)
        self._modulator = TrainModulator(self._air, self._amplitude)
        self.sender = checks.whole("sender", sender, 0, SENDERS - 1)
        self.pulse = parameters.pulse
        self.frames_sent = 0
        self.set_mode(mode)

    @property
    def mean_power(self) -> float:
        """Per sample of a long transfer with the plan's own pulse."""
        return (LEVEL * self._amplitude) ** 2 * self._air.mean_power

    def set_mode(self, mode: int) -> None:
        """From the next train on."""
        self.mode = checks.whole("mode", mode, 0, len(self._air.parameters.modes) - 1)

    def set_pulse(self, pulse: Pulse) -> None:
        """From the next train on, also from another thread. A ValueError leaves the old pulse."""
        self.pulse = pulse_to_send(self._air, pulse, self._warn)

    def burst(self, segmenter: Segmenter, max_trains: float = math.inf) -> Iterator[SentPiece]:
        """Trains back to back while `segmenter` has more, and then a short silence."""
        air, modulator = self._air, self._modulator
        modulator.begin()
        last, trains, first_frame = TrainHeader(), 0, self.frames_sent
        pulse = self.pulse
        while trains < max_trains and segmenter.has_more():
            mode, pulse, payloads = self.mode, self.pulse, list[bytes]()
            while len(payloads) < air.parameters.train_frames and segmenter.has_more():
                payloads.append(segmenter.payload(air.coder(mode).payload_bytes))
            last, trains = self._header(last, len(payloads), mode, tuning_of(pulse)), trains + 1
            frames = self._frames(last, pulse)
            self.frames_sent += len(payloads)
            for samples in modulator.train(last, payloads):
                yield SentPiece(samples, pulse, frames)
                frames = ()
        if self.frames_sent - first_frame >= FRAMES_WORTH_CLOSING:
            closing = self._header(last, 0, last.mode, last.tuning)
            yield from (SentPiece(samples, pulse) for samples in modulator.train(closing, []))
        yield SentPiece(modulator.end(), pulse)

    def _header(self, last: TrainHeader, frames: int, mode: int, tuning: int) -> TrainHeader:
        return TrainHeader(
            sender=self.sender,
            first_frame=self.frames_sent % FRAME_NUMBERS,
            frames=frames,
            mode=mode,
            previous_frames=last.frames if last.tuning == tuning else 0,
            previous_mode=last.mode,
            tuning=tuning,
        )

    def _frames(self, header: TrainHeader, pulse: Pulse) -> tuple[FramePosition, ...]:
        layout, plan = self._air.shape(pulse).layout, self._air.parameters
        start = self._modulator.symbols + self._air.head_symbols
        first = self._modulator.sample_of(start + layout.period_start(0))
        period = plan.pitch * plan.row_samples
        return tuple(
            FramePosition(self.frames_sent + index, max(first + index * period, 0), period)
            for index in range(header.frames)
        )
