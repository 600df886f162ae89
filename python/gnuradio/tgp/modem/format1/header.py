"""The air header: what a receiver must know to decode the frame that follows, as bytes."""

import binascii
import functools
from typing import NamedTuple

from gnuradio.tgp.modem.bit_fields import pack_fields, unpack_fields
from gnuradio.tgp.waveform.pulses import PULSES, Pulse, pulse_parameters

VERSION = 1
HEADER_BYTES = 23
# The order of each tuple is part of the format.
MODULATIONS = ("bpsk", "qpsk", "16qam", "64qam")
CODES = ("none", "1/2", "3/4")
_PULSE_KINDS = ("tgp", "gaussian", "gaussian-sinc", "rrc", "sinc")
_OWN_PULSE = 7

#: A frame's length is sent in units of 1 / (this times the lattice's bandwidth).
TICKS_PER_BIN = 16
MAX_LENGTH = (1 << 16) - 1
TRANSFERS = 1 << 12
OFFSETS = 1 << 31

_PARAMETERS, _PARAMETER_BITS, _DIGITS_BITS = 4, 16, 14
_LARGEST_DIGITS = (1 << _DIGITS_BITS - 1) - 1


class Header(NamedTuple):
    """The fields as they are sent. `pulse` is from `pulse_code`."""

    pulse: int
    frame_ticks: int
    modulation: int
    code: int
    guard: int
    length: int  # of the payload, in bytes
    transfer: int
    is_numbered: int  # 1 if `transfer` counts up, so that a gap shows a lost one
    offset: int  # of the payload's first byte in the transfer, modulo OFFSETS
    is_last: int


_WIDTHS = Header(3 + _PARAMETERS * _PARAMETER_BITS, 26, 2, 2, 6, 16, 12, 1, 31, 1)


def pack(header: Header) -> bytes:
    number = VERSION << sum(_WIDTHS) | pack_fields(header._asdict(), _WIDTHS)
    body = number.to_bytes(HEADER_BYTES - 2, "big")
    return body + _crc(body).to_bytes(2, "big")


def is_intact(data: bytes) -> bool:
    return len(data) == HEADER_BYTES and not _crc(data)


def unpack(data: bytes) -> Header:
    """Raises ValueError for noise, and for a header that this release cannot use."""
    if not is_intact(data):
        raise ValueError("the header is damaged")
    if (version := data[0] >> 4) != VERSION:
        raise ValueError(f"the burst is of version {version}; this release reads {VERSION}")
    header = Header(*unpack_fields(int.from_bytes(data[:-2], "big"), _WIDTHS))
    if header.code >= len(CODES):
        raise ValueError("the burst has a code that this release does not know")
    return header


def pulse_code(pulse: Pulse) -> int:
    """The pulse's kind, then its parameters, each to as many decimals as 8191 units allow."""
    kinds = [PULSES[name] for name in _PULSE_KINDS]
    if type(pulse) not in kinds or getattr(pulse, "a_doppler", None):
        return _OWN_PULSE << _PARAMETERS * _PARAMETER_BITS
    code, parameters = kinds.index(type(pulse)), list(pulse_parameters(pulse).items())
    for name, value in parameters + [("", 0)] * (_PARAMETERS - len(parameters)):
        for exponent in range(4):
            if abs(digits := round(value * 10 ** (4 - exponent))) <= _LARGEST_DIGITS:
                break
        else:
            raise ValueError(f"the air header holds {name} up to 819.1 either way, not {value:g}")
        code = code << _PARAMETER_BITS | exponent << _DIGITS_BITS | digits % (1 << _DIGITS_BITS)
    return code


@functools.lru_cache(maxsize=64)
def coded_pulse(code: int) -> Pulse | None:
    """The inverse of `pulse_code`; None for a user's own pulse, which both ends must have."""
    index = code >> _PARAMETERS * _PARAMETER_BITS
    if index == _OWN_PULSE:
        return None
    if index >= len(_PULSE_KINDS):
        raise ValueError("the burst has a pulse that this release does not know")
    kind, values = PULSES[_PULSE_KINDS[index]], []
    for slot in range(len(pulse_parameters(kind()))):
        field = (code >> (_PARAMETERS - 1 - slot) * _PARAMETER_BITS) % (1 << _PARAMETER_BITS)
        exponent, digits = divmod(field, 1 << _DIGITS_BITS)
        digits -= (digits > _LARGEST_DIGITS) << _DIGITS_BITS
        values.append(digits / 10 ** (4 - exponent))
    return kind(*values)


def _crc(data: bytes) -> int:
    return binascii.crc_hqx(data, 0xFFFF)
