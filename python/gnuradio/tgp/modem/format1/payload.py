"""A packet's bytes in one Zak-OTFS frame, beside a pilot."""

import functools
import math
import zlib
from dataclasses import dataclass

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.coding.convolutional import Coder
from gnuradio.tgp.coding.mapping import Mapper
from gnuradio.tgp.link.column_pilot import ChannelEstimate, ColumnPilot
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.pilot_equalizer import PilotEqualizer
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.modem.format1.header import MAX_LENGTH
from gnuradio.tgp.modem.front_end.cleaning import clean_residual
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

_CRC_BYTES = 4
# A receiver cannot see a stream end, and filters upstream hold its last samples back. So it
# stops reading where the pulse has decayed, and the burst continues for this many samples.
_QUIET_SAMPLES = 48
_USED_SHARE, _USED_MARGIN = 0.9999, 15
_coder = functools.lru_cache(maxsize=16)(Coder)


@dataclass(frozen=True, eq=False)
class Attempt:
    """One attempt to decode a frame. `data` is None if its checksum is wrong."""

    data: bytes | None
    symbols: ComplexArray
    evm: float
    channel: ChannelEstimate


class PayloadFormat:
    """Frames of up to `capacity` bytes.

    A transmitter sends `sent_samples` of each frame, and a receiver reads the first `used_samples`.
    """

    def __init__(self, waveform: Waveform, modulation: str, code: str, guard: int) -> None:
        self.waveform, self.modulation, self.code = waveform, modulation, code
        self._pilot, self._mapper = ColumnPilot(waveform, guard), Mapper(modulation)
        self._coder = _coder(code, self._pilot.data_symbols * self._mapper.bits)
        self.capacity = min(self._coder.capacity - _CRC_BYTES, MAX_LENGTH)
        if self.capacity < 1:
            raise ValueError(f"the lattice has no room for data in {modulation} with code {code}")
        length, width = (
            waveform.frame_samples,
            tables_of(waveform).envelope.centred_width(_USED_SHARE),
        )
        self.used_samples = min(length // 2 + math.ceil(width / 2), length) + _USED_MARGIN
        self.sent_samples = max(self.used_samples + _QUIET_SAMPLES, length)
        #: Hz around the carrier that hold 99% of the frame's energy.
        self.bandwidth = tables_of(waveform).spectrum.centred_width(0.99)
        self.point_spread = PointSpread(waveform)
        self.equalizer = PilotEqualizer(waveform, self._pilot, EffectiveChannel(waveform).colour)

    def modulate(self, header: bytes, data: bytes) -> ComplexArray:
        """One frame's samples. The checksum covers `header` too."""
        bits = self._coder.encode(data + _crc(header, data))
        return self.waveform.modulate(self._pilot.embed(self._mapper.symbols(bits)))

    def demodulate(
        self,
        frame: ComplexArray,
        header: bytes,
        length: int,
        rounds: int = 0,
        is_interfered: bool = False,
    ) -> Attempt:
        """From a frame's samples, with negligible offsets in time and frequency.

        While the checksum fails, the decisions are fed back, up to `rounds` times. If the frame
        `is_interfered`, that also restores the signal that was removed with the interference.
        """
        lattice = tables_of(self.waveform).shaper.match(frame[None])[0]
        estimate = self._pilot.estimate_channel(
            self._pilot.repaired(lattice) if is_interfered else lattice
        )
        symbols = self.equalizer.equalize(lattice, estimate, rounds > 0 or self._mapper.bits > 2)
        decoded = b""
        for left in range(rounds, -1, -1):
            soft, evm = self._mapper.soft_bits(symbols)
            before, decoded = decoded, self._coder.decode(soft)
            data = decoded[:length]
            if decoded[length : length + _CRC_BYTES] == _crc(header, data):
                return Attempt(data, symbols, evm, estimate)
            if not left or decoded == before:
                break
            guess = self._mapper.symbols(self._coder.encode(decoded))
            error_variance = energy(symbols - guess) / len(guess)
            symbols = self.equalizer.refine(
                lattice,
                estimate,
                guess,
                max(error_variance, 1e-6),
                clean_residual if is_interfered else None,
            )
        return Attempt(None, symbols, evm, estimate)


def _crc(header: bytes, data: bytes) -> bytes:
    return zlib.crc32(data, zlib.crc32(header)).to_bytes(_CRC_BYTES, "big")
