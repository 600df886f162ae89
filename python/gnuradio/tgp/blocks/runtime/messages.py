"""Python records to and from PMT dicts."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

import pmt

#: `pmt.intern`, but faster.
symbol = functools.lru_cache(maxsize=1024)(pmt.intern)


Record = Mapping[str, Any]


class WholeNumbers(list[int]):
    """In a message it is a u32vector."""


def to_message(record: Mapping[str, Any]) -> Any:
    """None becomes nil, and a list or array of numbers an f64vector or a c64vector."""
    message = pmt.make_dict()
    for key, value in reversed(list(record.items())):
        message = pmt.dict_add(message, symbol(key), _to_value(value))
    return message


def from_message(message: Any) -> dict[str, Any]:
    """A PMT dict, or the metadata of a PDU. Vectors become lists, and nil None."""
    if pmt.is_pdu(message):
        message = pmt.car(message)
    record = {}
    while pmt.is_pair(message) and pmt.is_pair(item := pmt.car(message)):
        record[pmt.write_string(pmt.car(item))] = _from_value(pmt.cdr(item))
        message = pmt.cdr(message)
    if not pmt.is_null(message):
        raise ValueError(f"it is not a dict: {pmt.write_string(message)[:60]}")
    return record


def _to_value(value: Any) -> Any:
    if isinstance(value, pmt.pmt_base):
        return value
    if isinstance(value, float | np.floating):
        return pmt.from_double(value)
    if value is None:
        return pmt.PMT_NIL
    if isinstance(value, WholeNumbers):
        return pmt.init_u32vector(len(value), value)
    if isinstance(value, np.ndarray | list):
        if np.iscomplexobj(value):
            return pmt.init_c64vector(len(value), np.asarray(value).tolist())
        return pmt.init_f64vector(len(value), np.asarray(value, float).tolist())
    if isinstance(value, Mapping):
        return to_message(value)
    return pmt.to_pmt(value.item() if isinstance(value, np.generic) else value)


def _from_value(value: Any) -> Any:
    if pmt.is_real(value):
        return pmt.to_double(value)
    if pmt.is_null(value):
        return None
    if pmt.is_f64vector(value):
        return list(pmt.f64vector_elements(value))
    if pmt.is_c64vector(value):
        return list(pmt.c64vector_elements(value))
    if pmt.is_integer(value):
        return pmt.to_long(value)
    try:
        plain = pmt.to_python(value)
    except (ValueError, TypeError, RuntimeError):
        return pmt.write_string(value)
    return plain.tolist() if isinstance(plain, np.ndarray) else plain
