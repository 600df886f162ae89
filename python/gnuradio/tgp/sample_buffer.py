"""A sliding window on a stream, addressed by index from the start of the stream."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from gnuradio.tgp.arrays import copy_into
from gnuradio.tgp.kernels import native

# Up to this many samples, more spare room is worth its memory: it saves copies.
_CHEAP_SPARE = 1 << 20


class SampleBuffer:
    """Holds the samples with stream indices [start, end). Every other sample reads as zero.

    An append costs amortised constant time per new sample, however many samples are held. Stored
    samples are never overwritten, so an array that was read stays valid. It may be a view of the
    storage: do not write to it.
    """

    def __init__(self, dtype: DTypeLike = np.complex64, start: int = 0) -> None:
        self._storage: NDArray[Any] = np.zeros(0, dtype)
        self._storage_start = start
        #: The stream index of the oldest sample that is held.
        self.start = start
        #: The stream index that the next appended sample gets.
        self.end = start

    @property
    def samples(self) -> NDArray[Any]:
        """All that is held, as a contiguous view. Its first item has stream index `start`."""
        return self._storage[self.start - self._storage_start : self.end - self._storage_start]

    def append(self, samples: ArrayLike) -> None:
        """Copy `samples` [n] to the end of the stream."""
        new = np.asarray(samples).reshape(-1)
        if self.end + len(new) > self._storage_start + len(self._storage):
            self._reallocate(len(new))
        used = self.end - self._storage_start
        copy_into(self._storage[used : used + len(new)], new)
        self.end += len(new)

    def read(self, start: int, stop: int, size: int | None = None) -> NDArray[Any]:
        """Samples [start, stop), followed by zeros up to a length of `size`."""
        size = max(stop - start, 0) if size is None else size
        first, origin = max(start, self.start), self._storage_start
        held = self._storage[first - origin : max(min(stop, self.end), first) - origin]
        if len(held) == size:
            return held
        if held.dtype == np.complex64:  # the kernel keeps the GIL
            return native.excerpt(held, min(start - self.start, 0), size)
        padded = np.zeros(size, self._storage.dtype)
        padded[max(self.start - start, 0) :][: len(held)] = held
        return padded

    def discard_before(self, index: int) -> None:
        """Release the held samples before `index`. Samples that are appended later are kept."""
        if index > self.start:
            self.start = min(index, self.end)

    def clear(self) -> None:
        """Release every sample, and give the next one index 0."""
        self._storage = self._storage[:0]
        self._storage_start = self.start = self.end = 0

    def _reallocate(self, incoming: int) -> None:
        # Spare room for as much again as is copied keeps the copies to one per appended sample.
        held = self.samples
        spare = max(len(held), min(4 * len(held), _CHEAP_SPARE))
        self._storage = np.empty(len(held) + incoming + spare, self._storage.dtype)
        copy_into(self._storage[: len(held)], held)
        self._storage_start = self.start


def in_batches(
    chunks: Iterable[NDArray[Any]], size: int, is_ready: Callable[[], bool]
) -> Iterator[NDArray[Any]]:
    """Joins chunks until they have `size` samples, but only while the next one `is_ready`."""
    held: list[NDArray[Any]] = []
    for chunk in chunks:
        held.append(chunk)
        if sum(map(len, held)) >= size or not is_ready():
            yield np.concatenate(held) if held[1:] else chunk
            held = []
    if held:
        yield np.concatenate(held)
