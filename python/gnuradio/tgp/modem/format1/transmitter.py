"""Bytes to bursts."""

import math
import secrets
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import BITS_PER_SYMBOL
from gnuradio.tgp.coding.convolutional import CODE_RATES
from gnuradio.tgp.files.payloads import is_regular_file
from gnuradio.tgp.link.column_pilot import guard_for
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.modem.format1 import header as air
from gnuradio.tgp.modem.format1.header_modem import MAX_ECHO_BINS, HeaderModem
from gnuradio.tgp.modem.format1.limits import check_pulse
from gnuradio.tgp.modem.format1.payload import PayloadFormat
from gnuradio.tgp.waveform.pulses import Pulse, are_alike
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

DEFAULT_MAX_DELAY = 2.5e-6
# A frame's RMS level. With the default pulse, about one burst in a thousand then has a peak
# above 1 and is scaled down.
_LEVEL = 0.14
# The head is too short to outlast a fade, so it is this much stronger than the frame.
_HEAD_GAIN = 10 ** (5 / 20)
_HASH_CHUNK = 1 << 20


class SentBurst(NamedTuple):
    samples: ComplexArray
    header: air.Header
    waveform: Waveform


class Transmitter:
    """max_delay: seconds from the first path to the last, which sizes the pilot's guard.
    amplitude: the peak value of I and of Q, up to 1.
    """

    def __init__(
        self,
        waveform: Waveform,
        modulation: str = "qpsk",
        code: str = "1/2",
        max_delay: float = DEFAULT_MAX_DELAY,
        amplitude: float = 1.0,
        warn: Callable[[str], None] = warnings.warn,
    ) -> None:
        self._lattice = checked_waveform(waveform)
        self._modulation = checks.one_of("modulation", modulation, air.MODULATIONS)
        self._code = checks.one_of("code", code, air.CODES)
        self._max_delay = checks.within("max_delay", max_delay, 0)
        self._amplitude = checks.within("amplitude", amplitude, 1e-9, 1)
        self._warn = warn
        self._header_modem = HeaderModem(waveform.sample_rate, waveform.bandwidth)
        self.set_pulse(waveform.pulse)
        if max_delay > (longest := MAX_ECHO_BINS / waveform.bandwidth):
            warnings.warn(
                f"air format 1's header is lost to a strong echo after {longest:.2g} s on this "
                f"lattice, and `max_delay` is {max_delay:g} s; use a plan, or a narrower lattice",
                stacklevel=2,
            )

    @property
    def waveform(self) -> Waveform:
        """With the pulse as the header rounds it."""
        return self._mode[0].waveform

    @property
    def packet_bytes(self) -> int:
        return self._mode[0].capacity

    @property
    def burst_samples(self) -> int:
        return self._header_modem.samples + self._mode[0].sent_samples

    @property
    def net_rate(self) -> float:
        """Bits per second, for full packets back to back."""
        return 8 * self.packet_bytes * self._lattice.sample_rate / self.burst_samples

    def set_pulse(self, pulse: Pulse) -> None:
        """From the next burst on, also from another thread. A ValueError leaves the old pulse."""
        check_pulse(self._lattice, pulse)
        pulse_code = air.pulse_code(pulse)
        rounded = air.coded_pulse(pulse_code) or pulse
        waveform = self._lattice
        if rounded != waveform.pulse:
            waveform = waveform.with_pulse(rounded)
        check_pulse(waveform, rounded, waveform.frame_samples)
        bits = BITS_PER_SYMBOL[self._modulation] * CODE_RATES[self._code]
        guard = guard_for(waveform, PointSpread(waveform), self._max_delay, bits)
        payload = PayloadFormat(waveform, self._modulation, self._code, guard)
        ticks = round(
            waveform.frame_samples * air.TICKS_PER_BIN / self._header_modem.samples_per_bin
        )
        mode = air.MODULATIONS.index(self._modulation), air.CODES.index(self._code)
        header = air.Header(pulse_code, ticks, *mode, guard, 0, 0, 0, 0, 0)
        _check_decodes(payload, air.pack(header))
        if rounded is not pulse and not are_alike(rounded, pulse):
            self._warn(f"the air header rounds the pulse, so it is sent as {rounded!r}")
        self._mode = payload, header

    def send(
        self, read: Callable[[int], bytes], number: int | None = None, file_id: int | None = None
    ) -> Iterator[SentBurst]:
        """The bursts of one transfer: all that `read(count)` gives, and at least one.

        `number` counts a sender's PDUs. A file has a `file_id` instead, from `file_id_of`. With
        neither, the id is a hash of the first packet.
        """
        offset, waiting, is_last = 0, b"", False
        transfer = file_id if number is None else number
        while not is_last:
            payload, header = self._mode
            # One byte more shows whether this packet is the last.
            while len(waiting) <= payload.capacity and (
                more := read(payload.capacity + 1 - len(waiting))
            ):
                waiting += more
            data, waiting = waiting[: payload.capacity], waiting[payload.capacity :]
            is_last = not waiting
            transfer = zlib.crc32(data) if transfer is None else transfer
            header = header._replace(
                length=len(data),
                transfer=transfer % air.TRANSFERS,
                is_numbered=number is not None,
                offset=offset % air.OFFSETS,
                is_last=is_last,
            )
            yield SentBurst(self._burst(payload, air.pack(header), data), header, payload.waveform)
            offset += len(data)

    def _burst(self, payload: PayloadFormat, header: bytes, data: bytes) -> ComplexArray:
        waveform, head = payload.waveform, self._header_modem.samples
        burst = np.zeros(head + payload.sent_samples, np.complex64)
        burst[:head] = _HEAD_GAIN * self._header_modem.modulate(header)
        frame = payload.modulate(header, data)
        burst[head:][: len(frame)] = math.sqrt(len(frame) / waveform.symbols_per_frame) * frame
        peak = float(np.abs(burst.view(np.float32)).max())
        # Clipping would spread the spectrum; a receiver follows a change of level at no cost.
        burst *= self._amplitude * min(_LEVEL, 0.999 / peak)
        return burst


def random_id() -> int:
    """A transfer id that another sender is unlikely to use, however its generators are seeded."""
    return secrets.randbelow(air.TRANSFERS)


def file_id_of(stream: BinaryIO) -> int:
    """A hash of the whole file, so that two with the same start differ. Random for a pipe."""
    if not is_regular_file(stream):
        return random_id()
    position, checksum = stream.tell(), 0
    while data := stream.read(_HASH_CHUNK):
        checksum = zlib.crc32(data, checksum)
    stream.seek(position)
    return checksum


def _check_decodes(payload: PayloadFormat, header: bytes) -> None:
    data = bytes(payload.capacity)
    if payload.demodulate(payload.modulate(header, data), header, len(data)).data != data:
        raise ValueError(
            f"{payload.waveform.pulse!r} does not keep symbols far enough apart for "
            f"{payload.modulation} with code {payload.code}, even on a clean channel; use a "
            "lower modulation, a stronger code or, for the TGP, a beta further from 0 to 2"
        )
