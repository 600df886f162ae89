"""Unsigned fields packed into one number, the first in the most significant bits."""

from collections.abc import Mapping, Sequence


def pack_fields(fields: Mapping[str, int], widths: Sequence[int]) -> int:
    number = 0
    for (name, value), width in zip(fields.items(), widths, strict=True):
        if not 0 <= value < 1 << width:
            raise ValueError(f"the air header's {name} holds up to {(1 << width) - 1}, not {value}")
        number = number << width | value
    return number


def unpack_fields(number: int, widths: Sequence[int]) -> list[int]:
    """The fields in the lowest bits of `number`."""
    values = []
    for width in reversed(widths):
        values.append(number & (1 << width) - 1)
        number >>= width
    return values[::-1]
