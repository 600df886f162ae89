"""PDUs of bytes, and the tags that mark a burst for a radio."""

import math
import struct
from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import length_tag

MAX_PDU_BYTES = 1 << 20
TX_SOB, TX_EOB, TX_TIME = map(pmt.intern, ("tx_sob", "tx_eob", "tx_time"))
# PMT's serial form of a u8vector: two type codes, the length, and one byte of padding after its
# count. Bytes go that way ten times as fast as through a list.
_U8VECTOR = struct.Struct(">BBIBx")


def pdu_bytes(message: Any) -> bytes:
    if not (pmt.is_pdu(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("it is not a PDU of bytes: a pair of a dict or nil, and a u8vector")
    serialized = pmt.serialize_str(vector := pmt.cdr(message))
    return serialized[len(serialized) - pmt.length(vector) :]


def to_pdu(metadata: Any, data: bytes) -> Any:
    return pmt.cons(metadata, pmt.deserialize_str(_U8VECTOR.pack(10, 0, len(data), 1) + data))


def burst_tags(length: int) -> list[Tag]:
    """Soapy's sink can use only the length. UHD's uses that if told to, or else both ends."""
    return [length_tag(length), Tag(0, TX_SOB, pmt.PMT_T), Tag(length - 1, TX_EOB, pmt.PMT_T)]


def is_time(value: Any) -> bool:
    """Whether it is a time as radios give and take it: whole seconds, and a fraction."""
    return (
        pmt.is_tuple(value)
        and pmt.length(value) == 2
        and (pmt.is_uint64(whole := pmt.tuple_ref(value, 0)) or pmt.is_integer(whole))
        and pmt.is_real(pmt.tuple_ref(value, 1))
    )


def time_after(time: Any, seconds: float) -> Any:
    """A radio's `time` plus `seconds`, or None if that is not a time."""
    whole, fraction = pmt.to_python(time)
    fraction += seconds
    if not (math.isfinite(fraction) and 0 <= whole + fraction < 1 << 63):
        return None
    return pmt.make_tuple(
        pmt.from_uint64(whole + math.floor(fraction)), pmt.from_double(fraction % 1)
    )
