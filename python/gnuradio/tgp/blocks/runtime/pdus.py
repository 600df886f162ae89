"""PDUs of bytes, and the tags by which radios know a burst."""

from typing import Any

import pmt
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import length_tag

MAX_PDU_BYTES = 1 << 20
_START, _END = pmt.intern("tx_sob"), pmt.intern("tx_eob")


def pdu_bytes(message: Any) -> bytes:
    if not (pmt.is_pdu(message) and pmt.is_u8vector(pmt.cdr(message))):
        raise ValueError("it is not a PDU of bytes: a pair of a dict or nil, and a u8vector")
    return bytes(pmt.u8vector_elements(pmt.cdr(message)))


def to_pdu(metadata: Any, data: bytes) -> Any:
    return pmt.cons(metadata, pmt.init_u8vector(len(data), list(data)))


def burst_tags(length: int) -> list[Tag]:
    """Soapy's sink heeds only the length. UHD's heeds that if it is told to, or else the ends."""
    return [length_tag(length), Tag(0, _START, pmt.PMT_T), Tag(length - 1, _END, pmt.PMT_T)]


def is_time(value: Any) -> bool:
    """Whether it is a time as radios give and take it: whole seconds, and a fraction."""
    return (
        pmt.is_tuple(value)
        and pmt.length(value) == 2
        and (pmt.is_uint64(whole := pmt.tuple_ref(value, 0)) or pmt.is_integer(whole))
        and pmt.is_real(pmt.tuple_ref(value, 1))
    )
