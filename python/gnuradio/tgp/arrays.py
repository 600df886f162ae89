"""Names for the array types, and the check that an array holds whole frames."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

ComplexArray = NDArray[np.complexfloating[Any, Any]]
RealArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]


def as_frames(name: str, values: ArrayLike, length: int) -> ComplexArray:
    """`values` as complex64 [frame, length]."""
    array = np.asarray(values, dtype=np.complex64)
    if array.size % length:
        raise ValueError(f"{name} must be whole frames of {length} items, not {array.size} items")
    return array.reshape(-1, length)


def energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)


def vertex(before: float, at: float, after: float) -> float:
    """The peak of a parabola through three equally spaced values, in steps from the middle one."""
    curvature = 2 * at - before - after
    return min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0.0
