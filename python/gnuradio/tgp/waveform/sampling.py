"""A pulse on the sample grid, before a frame is cut from it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import IntArray
from gnuradio.tgp.waveform.occupancy import Spread
from gnuradio.tgp.waveform.support import Kernel, Support

_VALUES_AT_ONCE = 1 << 15


@dataclass(frozen=True)
class SampledPulse:
    """values[j, i] is K at lattice point `first + j` and sample `starts[j] + i`.

    Points and samples both count from the middle of the frame.
    """

    first: int
    starts: IntArray
    values: NDArray[Any]
    envelope: Spread  # over samples


def sampled_shape(support: Support, bandwidth: float, sample_rate: float) -> tuple[int, int]:
    """The lattice points that a pulse passes, and the samples that each one reaches."""
    last = math.ceil(support.extent * bandwidth)
    return 2 * last + 1, math.floor(2 * support.reach * sample_rate) + 1


def sample_pulse(
    kernel: Kernel, support: Support, bandwidth: float, sample_rate: float
) -> SampledPulse:
    count, length = sampled_shape(support, bandwidth, sample_rate)
    first = -(count // 2)
    s = np.arange(first, first + count) / bandwidth
    starts = np.ceil((support.slope * s - support.reach) * sample_rate).astype(np.int64)
    earliest = int(starts.min())
    envelope = np.zeros(int(starts.max()) - earliest + length)
    # A user's kernel may be at a scale that single precision cannot hold.
    scale = np.abs(kernel(support.slope * s, s)).max() or 1.0

    parts = []
    for rows in row_chunks(count, length):
        samples = starts[rows, None] + np.arange(length)
        part = kernel(samples / sample_rate, s[rows, None]) / scale
        lowest = int(starts[rows].min())
        energies = np.bincount((samples - lowest).ravel(), (np.abs(part) ** 2).ravel())
        envelope[lowest - earliest :][: len(energies)] += energies
        parts.append(part.astype(np.complex64 if np.iscomplexobj(part) else np.float32))
    return SampledPulse(first, starts, np.concatenate(parts), Spread.of(envelope, earliest, 1))


def row_chunks(rows: int, row_length: int) -> list[slice]:
    """Slices of rows small enough that their temporaries stay in cache."""
    step = max(1, _VALUES_AT_ONCE // row_length)
    return [slice(row, min(row + step, rows)) for row in range(0, rows, step)]
