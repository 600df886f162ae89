"""A frame's payload: pieces of packets and files, each behind a short header."""

import enum
from collections.abc import Iterator
from typing import NamedTuple

TRANSFERS = 1 << 24
_NUMBER_BYTES, _CHECK_BYTES, _LONGEST_VARINT = 3, 4, 6
_LAST, _HAS_OFFSET, _HAS_LENGTH, _WILL_REPEAT = 0x20, 0x10, 0x08, 0x04


class Kind(enum.IntEnum):
    """A payload ends at a kind of 0."""

    PACKET = 1  # numbered by its sender
    FILE = 2  # named by its content, so a later pass can fill its gaps
    STREAM = 3  # of unknown length, and sent once


class PayloadSegment(NamedTuple):
    """`check` is the CRC-32 of the whole transfer, in the last segment of several."""

    kind: Kind
    transfer: int
    offset: int
    data: bytes
    is_last: bool
    check: int | None = None
    will_repeat: bool = False


def room_for_data(space: int, offset: int) -> int:
    """The data bytes of a segment that fills `space` bytes and is not the last."""
    return space - 1 - _NUMBER_BYTES - (len(_varint(offset)) if offset else 0)


def pack_segment(segment: PayloadSegment, space: int) -> bytes | None:
    """The segment's bytes, or None if they do not fit in `space`."""
    flags = segment.kind << 6 | _LAST * segment.is_last | _WILL_REPEAT * segment.will_repeat
    fields = segment.transfer.to_bytes(_NUMBER_BYTES, "big")
    if segment.offset:
        flags, fields = flags | _HAS_OFFSET, fields + _varint(segment.offset)
        if segment.is_last:
            fields += (segment.check or 0).to_bytes(_CHECK_BYTES, "big")
    if 1 + len(fields) + len(segment.data) != space:
        flags, fields = flags | _HAS_LENGTH, fields + _varint(len(segment.data))
    packed = bytes([flags]) + fields + segment.data
    return packed if len(packed) <= space else None


def unpack_segments(payload: bytes) -> Iterator[PayloadSegment]:
    """Raises ValueError at a segment that is malformed."""
    at = 0
    while at < len(payload) and (flags := payload[at]) >> 6:
        transfer, at = _fixed(payload, at + 1, _NUMBER_BYTES)
        offset, check = 0, None
        if flags & _HAS_OFFSET:
            offset, at = _read_varint(payload, at)
            if flags & _LAST:
                check, at = _fixed(payload, at, _CHECK_BYTES)
        length, at = _read_varint(payload, at) if flags & _HAS_LENGTH else (len(payload) - at, at)
        if at + length > len(payload):
            raise ValueError("a segment runs past the end of its frame")
        data, at = payload[at : at + length], at + length
        is_last, will_repeat = bool(flags & _LAST), bool(flags & _WILL_REPEAT)
        yield PayloadSegment(Kind(flags >> 6), transfer, offset, data, is_last, check, will_repeat)


def _varint(value: int) -> bytes:
    """LEB128: seven bits per byte, the lowest first, and the top bit set where more follow."""
    groups = [value >> shift & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
    if len(groups) > _LONGEST_VARINT:
        raise ValueError(f"a transfer may have up to {1 << 7 * _LONGEST_VARINT:,} bytes")
    return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])


def _read_varint(payload: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(payload[at : at + _LONGEST_VARINT]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, at + count + 1
    raise ValueError("a segment has a number that does not end")


def _fixed(payload: bytes, at: int, size: int) -> tuple[int, int]:
    if at + size > len(payload):
        raise ValueError("a segment's header runs past the end of its frame")
    return int.from_bytes(payload[at : at + size], "big"), at + size
