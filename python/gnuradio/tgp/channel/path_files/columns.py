"""A table's columns in SI units. A unit that is neither stated nor certain is refused."""

import re
import warnings
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.path_files.cells import Column, decimal_mark, is_number, number_and_unit
from gnuradio.tgp.channel.path_files.headings import (
    DECIBELS,
    SPREADS,
    STRENGTHS,
    UNITS,
    Heading,
    heading_of,
    plain,
)

# Delays with no unit are in seconds if all are under this. Nobody writes them so in ms or in us.
_SURELY_SECONDS = 1e-3
# Two columns of one quantity, such as a power in dB and as a ratio, may differ by their rounding.
_ROUNDING = 0.02
_COUNTER = re.compile(
    r"((path|tap|cluster|ray)_?)?(|no|nr|num|number|n|i|k|id|index|idx)|unnamed_\d"
)
_DIRECT_RAY = re.compile(r"los(_path)?")
_EXAMPLES = {
    "delay": "ns, us, ms or s",
    "doppler": "Hz or kHz",
    "doppler_rate": "Hz/s or kHz/s",
    "phase": "deg or rad",
    "loss": "dB",
}


class Quantities(NamedTuple):
    """`values` by quantity. Every strength becomes "gain", an amplitude."""

    values: dict[str, ComplexArray]
    is_in_spreads: bool  # the delays are in RMS delay spreads, not in s
    has_direct_ray: bool  # the first row is marked LOS


def quantities_in(columns: list[Column], usual_mark: str | None) -> Quantities:
    known = []
    for column in columns:
        heading, has_numbers = (
            heading_of(column.heading),
            any(is_number(c[1]) for c in column.cells),
        )
        if heading and (has_numbers or heading.unit in ("", *UNITS[heading.quantity])):
            known.append((column, heading))
        elif has_numbers and not _COUNTER.fullmatch(plain(column.heading)):
            warnings.warn(f"{column.heading!r} is not used", stacklevel=2)
    lengths = {column.heading: len(column.cells) for column, _ in known}
    if len(set(lengths.values())) > 1:
        raise ValueError(f"its lists differ in length: {lengths}")
    if not any(lengths.values()):
        raise ValueError("it has no paths")

    mark = decimal_mark((cell.value for column, _ in known for cell in column.cells), usual_mark)
    values: dict[str, ComplexArray] = {}
    sources: dict[str, str] = {}
    for column, heading in known:
        found = _in_si(column, heading, mark)
        name = "gain" if heading.quantity in ("power", "loss") else heading.quantity
        first, source = values.setdefault(name, found), sources.setdefault(name, column.heading)
        if np.abs(first - found).max() > _ROUNDING * np.abs(first).max():
            raise ValueError(f"{source!r} and {column.heading!r} disagree; keep one")
    if ("real" in values) != ("imaginary" in values):
        raise ValueError("it has only one of a gain's real and imaginary parts")
    if "delay" not in values or values.keys().isdisjoint(STRENGTHS):
        raise ValueError("it needs numbers for a delay, and for a power or a gain")
    firsts = (plain(str(column.cells[0].value)) for column in columns if column.cells)
    is_in_spreads = any(heading.unit == SPREADS for _, heading in known)
    return Quantities(values, is_in_spreads, any(map(_DIRECT_RAY.fullmatch, firsts)))


def _in_si(column: Column, heading: Heading, mark: str | None) -> ComplexArray:
    quantity, units = heading.quantity, UNITS[heading.quantity]
    example = _EXAMPLES.get(quantity, "dB or linear")
    if heading.unit and heading.unit not in units:
        raise ValueError(f"the unit of {column.heading!r} must be {example}")
    numbers, stated = [], []
    for place, value in column.cells:
        try:
            number, unit = number_and_unit(value, mark)
            if unit and (unit not in units or units[unit] != units.get(heading.unit, units[unit])):
                raise ValueError("has another unit")
            is_silent = number == -np.inf and quantity in ("power", "gain")
            if not (np.isfinite(number) or is_silent) or (number.imag and quantity != "gain"):
                raise ValueError("is not a finite real number")
        except (ValueError, OverflowError) as error:
            raise ValueError(f"{place}: {value!r:.40} under {column.heading!r} {error}") from None
        numbers.append(number)
        stated.append(unit or heading.unit)
    values = np.array(numbers, complex)
    if not all(stated):
        is_bare = np.array([not unit for unit in stated])
        # A bare zero among values with units is zero, unless those are in dB.
        if any(stated) and not values[is_bare].any():
            unit = next(filter(None, stated))
        elif any(stated) or not (unit := _certain_unit(quantity, values)):
            raise ValueError(
                f"{column.heading!r} does not say its unit; add {example} to it, "
                f"as in {quantity}_{plain(example.split()[0])}"
            )
        stated = [each or unit for each in stated]
    return _converted(column, quantity, values, stated)


def _converted(
    column: Column, quantity: str, values: ComplexArray, units: list[str]
) -> ComplexArray:
    if quantity not in ("power", "gain", "loss"):
        return values * [UNITS[quantity][unit] for unit in units]
    if len(set(units)) > 1:
        raise ValueError(f"{column.heading!r} mixes units")
    if units[0] in DECIBELS and not values.imag.any():
        with np.errstate(over="ignore"):
            return (10 ** (values.real / (-20 if quantity == "loss" else 20))).astype(complex)
    if units[0] in DECIBELS or (quantity == "power" and values.real.min() < 0):
        raise ValueError(f"the values under {column.heading!r} cannot be in that unit")
    return np.sqrt(values) if quantity == "power" else values


def _certain_unit(quantity: str, values: ComplexArray) -> str:
    """The only unit that these values can well be in, or an empty string."""
    real = values.real
    is_ratio = real.min() > 0 and real.max() <= 1
    certain = {
        "delay": "s" if np.abs(real).max() < _SURELY_SECONDS else "",
        "doppler": "hz",
        "doppler_rate": "hz_s",
        "real": "linear",
        "imaginary": "linear",
        "power": "db" if real.min() < 0 else "linear" if is_ratio else "",
        "gain": "linear" if is_ratio or values.imag.any() else "",
        "phase": "" if real.any() else "rad",
    }
    return certain.get(quantity, "")
