"""Names for the array types, and the checks that an array holds whole frames."""

import itertools
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    ComplexArray = NDArray[np.complexfloating[Any, Any]]
    RealArray = NDArray[np.floating[Any]]
    IntArray = NDArray[np.integer[Any]]
    BoolArray = NDArray[np.bool_]
    AnyArray = NDArray[Any]
else:  # help() spells NumPy's aliases out, at up to 400 characters each
    ArrayLike = type("ArrayLike", (), {"__module__": "numpy.typing"})
    ComplexArray = RealArray = IntArray = BoolArray = AnyArray = np.ndarray

# Copying this much takes about as long as getting the GIL back.
_SHORT_COPY_BYTES = 1 << 19


def as_frames(name: str, values: ArrayLike, length: int) -> ComplexArray:
    """`values` as complex64 [frame, length]."""
    array = np.asarray(values, dtype=np.complex64)
    if array.size % length:
        raise ValueError(f"{name} must be whole frames of {length} items, not {array.size} items")
    return array.reshape(-1, length)


def as_grids(name: str, values: ArrayLike, delay_bins: int, doppler_bins: int) -> ComplexArray:
    """Delay-Doppler grids as complex64 [frame, MN], in which X[k, l] is item l M + k.

    An array that ends in the axes [M, N] is X[k, l], also if M = N. Any other shape is read in
    NumPy's order, which is right for flat frames and for [N, M].
    """
    array, grid = np.asarray(values, dtype=np.complex64), (delay_bins, doppler_bins)
    if array.shape[-2:] == grid:
        array = array.swapaxes(-1, -2)
    elif array.ndim == 3 and array.shape[:2] == grid and array.shape[1:] != grid[::-1]:
        if array.shape[2] != 1:
            raise ValueError(f"{name} has its frames on the last axis; give [frame, M, N]")
        array = array.T
    return as_frames(name, array, delay_bins * doppler_bins)


def as_one_grid(values: ArrayLike, delay_bins: int, doppler_bins: int) -> ComplexArray:
    """As `as_grids`, for an argument `grid` that is one frame. Gives [MN]."""
    frames = as_grids("grid", values, delay_bins, doppler_bins)
    if len(frames) != 1:
        size = delay_bins * doppler_bins
        raise ValueError(f"grid must be one frame of {size} items, not {frames.size} items")
    return frames[0]


def as_list(values: AnyArray) -> list[Any]:
    """`values.tolist()`, which NumPy 2.2 declares as possibly a scalar."""
    return values.tolist()


def stacked(frames: Sequence[ComplexArray]) -> ComplexArray:
    """Flat arrays of one length as complex64 [frame, item].

    NumPy would hand the GIL to another thread for each copy, which takes longer than the copy.
    """
    joined = bytearray().join([np.ascontiguousarray(each, np.complex64).data for each in frames])
    return np.frombuffer(joined, np.complex64).reshape(len(frames), -1)


def columns_of(rows: Iterable[Sequence[float]], width: int) -> RealArray:
    """[column, row], several times as fast as np.transpose on many short rows."""
    return np.fromiter(itertools.chain.from_iterable(rows), float).reshape(-1, width).T


def copy_into(target: AnyArray, source: AnyArray) -> None:
    """target[:] = source, for flat arrays. A short copy keeps the GIL, as in `stacked`."""
    is_plain = target.dtype == source.dtype and source.flags.c_contiguous
    if is_plain and source.nbytes <= _SHORT_COPY_BYTES:
        target.view(np.uint8).data[:] = source.view(np.uint8).data
    else:
        target[:] = source


def energy(values: ComplexArray) -> float:
    return float(np.vdot(values, values).real)


def median_power(values: ComplexArray) -> float:
    """The upper of two middle values, which takes a third of the time of `np.median`."""
    middle = values.size // 2
    return float(np.partition(np.abs(values).ravel("K"), middle)[middle]) ** 2


def vertex(before: float, at: float, after: float) -> float:
    """The peak of a parabola through three equally spaced values, in steps from the middle one."""
    curvature = 2 * at - before - after
    return min(max((after - before) / (2 * curvature), -0.5), 0.5) if curvature > 0 else 0.0
