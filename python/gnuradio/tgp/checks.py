"""Argument checks that raise a ValueError naming the argument."""

import math
import numbers
from collections.abc import Collection
from typing import Any


def finite(name: str, value: Any) -> float:
    """`value` as a float, if it is a real number other than NaN or infinity."""
    is_number = type(value) is float or (
        type(value) is not bool and isinstance(value, numbers.Real)
    )
    try:
        number = float(value) if is_number else math.nan
    except OverflowError:  # An int can be too large for a float.
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    return number


def positive(name: str, value: object) -> float:
    number = finite(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {number:g}")
    return number


def within(name: str, value: object, low: float, high: float = math.inf) -> float:
    """`value` as a float, if it lies from `low` to `high`, both included."""
    number = finite(name, value)
    if not low <= number <= high:
        limits = f"at least {low:.9g}" if high == math.inf else f"from {low:.9g} to {high:.9g}"
        raise ValueError(f"{name} must be {limits}, not {number:.9g}")
    return number


def whole(name: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`. 1e3 counts as one."""
    number = within(name, value, low, high)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {number:g}")
    return int(value) if isinstance(value, numbers.Integral) else int(number)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """`value` in lower case, if it is among `choices` in any letter case."""
    if not isinstance(value, str) or value.lower() not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return value.lower()
