"""Reads GNU Radio's serialised polymorphic types (PMT), so that files open without GNU Radio."""

import io
import struct
from typing import Any

_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _VECTOR, _DICT = 0, 1, 2, 6, 7, 8, 9
_UNIFORM_VECTOR, _TUPLE = 10, 12
_NUMBERS = {3: ">i", 4: ">d", 5: ">dd", 11: ">Q", 13: ">q"}
# By a uniform vector's type: u8, s8, u16, s16, u32, s32, u64, s64, f32, f64, c32, c64.
_ITEM_BYTES = (1, 1, 2, 2, 4, 4, 8, 8, 4, 8, 8, 16)
#: The first byte of a dict that is not empty: before GNU Radio 3.9, a dict was a list of pairs.
DICT_TAGS = (_PAIR, _DICT)


def read_dict(stream: io.BytesIO) -> dict[str, Any]:
    """The next dict. Raises ValueError if there is none. Uniform vectors are read as None."""
    try:
        items, rest = {}, _read(stream)
        while rest is not None:
            (key, value), rest = rest
            items[key] = value
    except (struct.error, TypeError, IndexError, RecursionError) as error:
        raise ValueError(f"not a PMT dict: {error}") from None
    return items


def _read(stream: io.BytesIO) -> Any:
    (tag,) = _unpack(stream, "B")
    if tag in (_TRUE, _FALSE, _NULL):
        return None if tag == _NULL else tag == _TRUE
    if tag in _NUMBERS:
        return _unpack(stream, _NUMBERS[tag])[0]
    if tag == _SYMBOL:
        return stream.read(_unpack(stream, ">H")[0]).decode(errors="replace")
    if tag in DICT_TAGS:
        return _read(stream), _read(stream)
    if tag in (_VECTOR, _TUPLE):
        return [_read(stream) for _ in range(_unpack(stream, ">I")[0])]
    if tag == _UNIFORM_VECTOR:
        kind, count, padding = _unpack(stream, ">BIB")
        stream.seek(padding + count * _ITEM_BYTES[kind & 0x7F], io.SEEK_CUR)
        return None
    raise ValueError(f"not a PMT: it has the tag {tag}")


def _unpack(stream: io.BytesIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack(layout, stream.read(struct.calcsize(layout)))
