"""Bursts for packets that wait in a queue, in either air format."""

import io
import itertools
import secrets
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format1.header import TRANSFERS as FIRST_NUMBERS
from gnuradio.tgp.modem.format1.transmitter import (
    DEFAULT_MAX_DELAY,
    SentBurst,
    Transmitter,
    random_id,
)
from gnuradio.tgp.modem.format2.header import SENDERS
from gnuradio.tgp.modem.format2.segmenter import Outgoing, Segmenter
from gnuradio.tgp.modem.format2.segments import TRANSFERS, Kind
from gnuradio.tgp.modem.format2.transmitter import FramePosition, TrainTransmitter
from gnuradio.tgp.modem.plan import Plan, checked_air, default_mode, frame_waveform, parameters_of
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.waveform import Waveform

#: Gives the next packet and its time of sending, or None. A packet that has a time is given only
#: if the argument is true.
TakePacket = Callable[[bool], tuple[bytes, Any] | None]


class PacketBurst(NamedTuple):
    samples: ComplexArray
    waveform: Waveform
    time: Any  # of the packet that begins the burst, or None
    ends_a_packet: bool
    frames: tuple[FramePosition, ...] = ()  # of a train


class BurstSource:
    """Air format 1: one frame per burst, and one packet or a part of one per frame.

    The header has no field for the sender, so packets are numbered from `first`, or from a random
    number. Two senders then seldom use the same number at the same time.
    """

    def __init__(self, transmitter: Transmitter, take: TakePacket, first: int | None) -> None:
        self.transmitter, self._take = transmitter, take
        first = (
            random_id() if first is None else checks.whole("sender", first, 0, FIRST_NUMBERS - 1)
        )
        self._numbers = itertools.count(first)
        self._bursts: Iterator[SentBurst] = iter(())

    @property
    def waveform(self) -> Waveform:
        return self.transmitter.waveform

    @property
    def pulse(self) -> Pulse:
        return self.waveform.pulse

    def next_burst(self) -> PacketBurst | None:
        time = None
        if (burst := next(self._bursts, None)) is None:
            if (packet := self._take(True)) is None:
                return None
            self._bursts = self.transmitter.send(io.BytesIO(packet[0]).read, next(self._numbers))
            burst, time = next(self._bursts), packet[1]
        return PacketBurst(burst.samples, burst.waveform, time, bool(burst.header.is_last))


class TrainSource:
    """Air format 2: each burst is one train, with all the waiting packets that it has room for."""

    def __init__(
        self,
        plan: Plan,
        mode: int | None,
        sender: int | None,
        amplitude: float,
        warn: Callable[[str], None],
        take: TakePacket,
    ) -> None:
        self._plan, self._take = parameters_of(plan), take
        mode = default_mode(plan) if mode is None else mode
        sender = secrets.randbelow(SENDERS) if sender is None else sender
        self.transmitter = TrainTransmitter(self._plan, mode, sender, amplitude, warn)
        self._segmenter, self._numbers = Segmenter(self._next_packet), itertools.count()
        self._time: Any = None
        self._has_begun = False

    @property
    def waveform(self) -> Waveform:
        return frame_waveform(self._plan, self.pulse)

    @property
    def pulse(self) -> Pulse:
        return self.transmitter.pulse

    def next_burst(self) -> PacketBurst | None:
        self._time, self._has_begun = None, False
        if not self._segmenter.has_more():
            return None
        self._has_begun = True
        pieces = list(self.transmitter.burst(self._segmenter, max_trains=1))
        return PacketBurst(
            np.concatenate([piece.samples for piece in pieces]),
            frame_waveform(self._plan, pieces[0].pulse),
            self._time,
            not self._segmenter.is_within_a_transfer,
            pieces[0].frames,
        )

    def _next_packet(self) -> Outgoing | None:
        if (packet := self._take(not self._has_begun)) is None:
            return None
        if not self._has_begun:
            self._time = packet[1]
        return Outgoing(Kind.PACKET, next(self._numbers) % TRANSFERS, io.BytesIO(packet[0]).read)


def packet_source(
    waveform: Waveform | Plan,
    format1: tuple[str, str, float],
    mode: int | None,
    sender: int | None,
    amplitude: float,
    warn: Callable[[str], None],
    take: TakePacket,
) -> BurstSource | TrainSource:
    """Air format 2 for a plan, and otherwise format 1, with its (modulation, code, max_delay)."""
    waveform = checked_air(waveform)
    if isinstance(waveform, Plan):
        if format1 != ("qpsk", "1/2", DEFAULT_MAX_DELAY):
            raise ValueError("with a Plan, give mode, and not modulation, code or max_delay")
        return TrainSource(waveform, mode, sender, amplitude, warn, take)
    if mode is not None:
        raise ValueError("mode needs a Plan in place of the Waveform")
    transmitter = Transmitter(waveform, *format1, amplitude, warn)
    return BurstSource(transmitter, take, sender)
