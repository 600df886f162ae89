"""Rounds a limit that a message suggests, so that the rounded value still works."""

import math
from collections.abc import Callable


def to_three_figures(value: float, direction: Callable[[float], int]) -> float:
    """`direction` is `math.floor` or `math.ceil`. A value that has three figures stays as it is."""
    if value < 1e-30:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return float(f"{direction(round(value / unit, 9)) * unit:.3g}")
