"""What the receiver reports: trains as their headers describe them, and frames, whole or not."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format2.header import FRAME_NUMBERS, TrainHeader
from gnuradio.tgp.modem.front_end.cleaning import Cleaned, Interference
from gnuradio.tgp.waveform.pulses import Pulse, pulse_settings


class Train(NamedTuple):
    """`start` is its first symbol, counted from the head that describes it."""

    sender: int
    first_frame: int
    frames: int
    mode: int
    pulse: Pulse
    redundancy_version: int
    start: int


class FrameMeasurement(NamedTuple):
    """In SI units. `sample` and `time_offset` together give the mean delay of the paths."""

    sample: int  # where the frame's period starts
    time_offset: float
    frequency_offset: float
    clock_offset_ppm: float
    snr_db: float | None  # in band
    evm: float
    delay_spread: float  # RMS
    doppler_spread: float  # RMS
    capacity_bits_per_frame: float
    feedback_rounds: int


@dataclass(frozen=True, eq=False)
class ReceivedFrame:
    train: Train
    index: int
    data: bytes | None  # the payload, only if its check passed
    error: str | None
    symbols: ComplexArray  # equalised
    measurement: FrameMeasurement
    is_retry: bool = False  # it was reported as failed before
    #: Gives its samples without interference. That is slow, and most frames never need it.
    cleaned: Callable[[], Cleaned] | None = None
    header: TrainHeader | None = None  # of the head from which `train.start` counts

    @property
    def interference(self) -> Interference:
        return Interference() if self.cleaned is None else self.cleaned().interference

    @property
    def number(self) -> int:
        return (self.train.first_frame + self.index) % FRAME_NUMBERS

    def quality(self) -> dict[str, Any]:
        return self.measurement._asdict() | {"sender": self.train.sender, "mode": self.train.mode}

    def report(self) -> dict[str, Any]:
        outcome = {"ok": self.error is None, "error": self.error, "frame_number": self.number}
        return (
            outcome | self.quality() | self.interference.report() | pulse_settings(self.train.pulse)
        )


@dataclass(frozen=True)
class UnreadHeader:
    """A preamble whose header failed, or cannot be used."""

    sample: int
    frequency_offset: float
    error: str

    def report(self) -> dict[str, Any]:
        return {
            "ok": False,
            **dict.fromkeys(FrameMeasurement._fields + Interference._fields),
            **vars(self),
        }


@dataclass(frozen=True)
class DroppedFrame(UnreadHeader):
    """A frame that a live receiver had no time for. Like an unread header, it was not measured."""

    sender: int
    frame_number: int
