"""Strict JSON from records that hold NumPy values."""

import json
import math
from collections.abc import Mapping
from typing import Any

_strict = json.JSONEncoder(allow_nan=False).encode


def to_json(record: Mapping[str, Any]) -> str:
    """One line. A figure that is NaN or infinite becomes null, since JSON has neither."""
    try:
        return _strict(record)
    except (TypeError, ValueError):
        return _strict(plain(record))


def plain(value: Any) -> Any:
    """`value` in JSON's types alone. A complex number becomes [real, imaginary]."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, complex):
        return [plain(value.real), plain(value.imag)]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
