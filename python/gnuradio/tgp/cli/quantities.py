"""Numbers as people type them: with an SI prefix and a unit, as in 1.92M, 5.8GHz or 20us.

An option's metavar names its unit (see `UNITS`). Without one, a number takes only a prefix or %.
"""

import math
import re
import warnings
from decimal import Decimal
from typing import Any

import click

from gnuradio.tgp.cli.unit_mistakes import likely_meaning

#: By metavar: the unit's symbol, then its other spellings. Letter case does not matter.
UNITS = {
    "HZ": ("Hz", "S/s", "Sa/s", "sps"),
    "HZ/S": ("Hz/s",),
    "S": ("s", "sec"),
    "DB": ("dB",),
    "M": ("m",),
    "M/S": ("m/s",),
    "PPM": ("ppm",),
    "DEGREES": ("deg", "degrees", "°"),
    "BITS": ("bit", "bits"),
    "BYTES": ("B", "byte", "bytes"),
    "SAMPLES": ("samples", "sample"),
    "FRAMES": ("frames", "frame"),
}
MAX_VALUES = 10_000
_EXPONENTS = {"p": -12, "n": -9, "u": -6, "\u00b5": -6, "\u03bc": -6, "m": -3, "": 0, "k": 3}
_EXPONENTS |= {"K": 3, "M": 6, "G": 9, "g": 9, "T": 12, "U": -6, "N": -9}
_NUMBER = re.compile(r"([-+]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][-+]?\d{1,4})?)\s*(\D*)")


def parse(text: str, metavar: str | None) -> Decimal:
    """The exact value of `text` in the unit that `metavar` names. Raises ValueError."""
    spellings = UNITS.get(metavar or "", ())
    match = _NUMBER.fullmatch(text.strip().replace("\u2212", "-"))
    if match is None:
        advice = "; use a point for decimals, and no separators" if "," in text else ""
        raise ValueError(f"{text!r} is not a finite number{advice}")
    number, suffix = Decimal(match[1]), match[2]
    if suffix == "%" and not spellings:
        return number / 100
    units = [each for each in spellings if suffix.lower().endswith(each.lower())]
    prefix = suffix[: -len(units[0])] if units else suffix
    if prefix not in _EXPONENTS:
        unit = f"in {spellings[0]}" if spellings else "with no unit"
        raise ValueError(f"{text!r} is not a number {unit}; the prefixes are p n u m k M G T")
    # Letter case is all that separates milli from mega.
    if suffix in ("mhz", "msps", "ms/s"):
        raise ValueError(f"{text!r} is ambiguous; write {match[1]}MHz for mega")
    if suffix == "MS" and metavar == "S":
        raise ValueError(f"{text!r} is ambiguous; write {match[1]}ms for milli")
    return number.scaleb(_EXPONENTS[prefix]) if prefix else number


class Number(click.ParamType):
    """A finite float. A value that is surely in another unit gets a warning."""

    name = "number"

    def __init__(self, metavar: str | None = None) -> None:
        """`metavar` takes the place of the option's, for one field of a value that has several."""
        self._metavar = metavar

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):
            return float(value)
        metavar = self._metavar or (param.metavar if param else None)
        try:
            number = float(parse(value, metavar))
        except ValueError as error:
            self.fail(str(error), param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number", param, ctx)
        if param and (meaning := likely_meaning(param.opts[0], metavar, value, number)):
            warnings.warn(f"{param.opts[0]} {value} is {meaning}", stacklevel=2)
        return number


class Count(click.IntRange):
    """A whole number in a range, also as 1e3 or 2k."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str):
            try:
                number = parse(value, param.metavar if param else None)
            except ValueError as error:
                self.fail(str(error), param, ctx)
            if number != number.to_integral_value() or number.adjusted() > 100:
                self.fail(f"{value} is not a whole number of up to 100 digits", param, ctx)
            value = int(number)
        return super().convert(value, param, ctx)


class Numbers(click.ParamType):
    """A list of floats from `5`, `5,10,20` or `START:STOP:STEP`, both ends included."""

    name = "list"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, list):
            return value
        numbers: list[float] = []
        for part in str(value).split(","):
            fields = [NUMBER.convert(field, param, ctx) for field in part.split(":")]
            numbers += fields if len(fields) == 1 else self._range(part, fields, param, ctx)
        return numbers

    def _range(self, text: str, fields: list[float], param: Any, ctx: Any) -> list[float]:
        if len(fields) != 3:
            self.fail(f"{text} is not START:STOP:STEP, as in 0:20:5", param, ctx)
        start, stop, step = fields
        steps, matlab_steps = _steps(start, stop, step), _steps(start, step, stop)
        first, second, third = text.split(":")
        advice = f"; if you meant START:STEP:STOP as in MATLAB, write {first}:{third}:{second}"
        if steps < 0:
            advice = advice if matlab_steps >= 1 else ""
            self.fail(f"{text} is not START:STOP:STEP, as in 0:20:5{advice}", param, ctx)
        if steps >= MAX_VALUES:
            self.fail(f"{text} has more than {MAX_VALUES} values", param, ctx)
        # The other order is likely if it gives a curve for one point, or ends exactly at its stop.
        ends_better = steps % 1 > 1e-6 and matlab_steps % 1 < 1e-6
        if matlab_steps >= max(steps, 1) and (steps < 1 or ends_better):
            count = int(steps) + 1
            warnings.warn(f"{text} is START:STOP:STEP, so {count} value(s){advice}", stacklevel=2)
        return [float(f"{start + i * step:.12g}") for i in range(int(steps) + 1)]


def _steps(start: float, stop: float, step: float) -> float:
    """How many steps fit, with a margin for rounding; negative if they never arrive."""
    return (stop - start) / step + 1e-9 if step else -1


NUMBER = Number()
NUMBERS = Numbers()
