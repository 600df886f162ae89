"""The stream stage: raw samples in, and cleaned samples out under the same indices."""

import functools
from collections.abc import Callable, Generator

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, as_list, energy
from gnuradio.tgp.kernels import LARGEST_SAMPLE
from gnuradio.tgp.modem.front_end.cleaning import Cleaned, clean
from gnuradio.tgp.modem.front_end.impulses import find_impulses
from gnuradio.tgp.modem.front_end.mixer import oscillator
from gnuradio.tgp.modem.front_end.screening import CELLS_BEFORE, IN_TIME, Screen
from gnuradio.tgp.modem.front_end.spans import Passband
from gnuradio.tgp.sample_buffer import SampleBuffer

# Under lasting interference, up to this many cells are cleaned at once. More saves time only.
_MOST_BLOCK_CELLS = 32
# The cells before a lone cell, and before a block, that help to clean it. One follows either.
_LONE_HISTORY, _BLOCK_HISTORY = 6, 2
# A search that goes on is screened this many cells at a time, which saves calls.
_SCREENED_AHEAD = 64
# A mean is DC, and not a carrier near zero, if a span's two halves differ by less than this share.
_STEADY_DC = 0.1


def sound_samples(samples: ArrayLike) -> ComplexArray:
    """As flat complex64, with zero for each I or Q that is NaN or would overflow a sum."""
    flat = np.ascontiguousarray(samples, np.complex64).reshape(-1)
    with np.errstate(all="ignore"):
        if energy(flat) <= LARGEST_SAMPLE**2:
            return flat
        parts = flat.view(np.float32)
        return np.where(np.abs(parts) <= LARGEST_SAMPLE, parts, np.float32(0)).view(np.complex64)


def _with_dc_of(raw: ComplexArray, cleaned: ComplexArray) -> ComplexArray:
    """Puts back a steady DC that was cancelled as a carrier. The searches ignore DC, but not the
    step between a cell without it and a cell with it."""
    early, late = (half.mean() for half in np.array_split(raw, 2))
    dc = (early + late) / 2
    is_steady = abs(early - late) < _STEADY_DC * abs(dc)
    return cleaned + dc if is_steady and abs(cleaned.mean()) < abs(dc) / 2 else cleaned


class _Once:
    """Does `work` at the first call. It is made for every frame, so it is lighter than a cache."""

    def __init__(self, work: Callable[[], Cleaned]) -> None:
        self._work = work
        self._result: Cleaned | None = None

    def __call__(self) -> Cleaned:
        if self._result is None:
            self._result = self._work()
        return self._result


class FrontEnd:
    """Nothing that it gives depends on how the stream was cut into chunks.

    It is read in two ways. `read` is one continuous stream for a preamble search, without the
    strong interference. `span_cleaner` is for a header or a frame, whose place and carrier are
    known: it removes weak interference too, and needs no later sample, so adds no latency.

    band: where a preamble may lie.
    max_latency: samples that `read` may wait for under lasting interference. Otherwise it waits
        for at most two cells of 128 symbols.
    frequency_offset: in Hz, removed from the stream first.
    """

    def __init__(
        self, sample_rate: float, band: Passband, max_latency: int, frequency_offset: float = 0.0
    ) -> None:
        half = sample_rate / 2
        self.frequency_offset = checks.within("frequency_offset", frequency_offset, -half, half)
        #: The input, with `frequency_offset` removed and zeros for what is NaN or too large.
        self.raw = SampleBuffer()
        self._rate, self._band, self._screen = sample_rate, band, Screen(band)
        self._cell = self._screen.cell
        self._block_cells = min(max(max_latency // self._cell - 1, 1), _MOST_BLOCK_CELLS)
        # `read` never needs more than this many samples after the last that it gives.
        self._latency = (self._block_cells + 1) * self._cell
        self._suspicion: dict[int, int] = {}  # by cell, as `Screen` gives it
        self._cleaned: dict[int, ComplexArray | None] = {}  # by cell; None if nothing was found

    def clear(self) -> None:
        """Forget the stream, and count samples from 0 again."""
        self.raw.clear()
        self._suspicion.clear()
        self._cleaned.clear()

    def append(self, samples: ArrayLike) -> None:
        new = sound_samples(samples)
        if self.frequency_offset:
            new = new * oscillator(-self.frequency_offset / self._rate, self.raw.end, len(new))
        self.raw.append(new)

    def ready(self, start: int) -> int:
        """How far a `read` from `start` on can go without waiting, or somewhat less."""
        cells = self.raw.end // self._cell
        sure = self.raw.end - self._latency
        if start < sure - _SCREENED_AHEAD * self._cell:
            return sure
        first = cells - 1 - (cells - 1) % self._block_cells
        return sure if self._suspects(first, cells) else cells * self._cell

    def wait_for(self, stop: int) -> Generator[int, None, None]:
        """Yields each length that the input must reach before `read` can give up to `stop`."""
        last = (stop - 1) // self._cell
        if self.raw.end >= stop + self._latency:
            return
        yield (last + 1) * self._cell
        block_start = last - last % self._block_cells
        if suspects := self._suspects(block_start, last + 1):
            yield (self._cleaned_with(suspects[-1]).stop + 1) * self._cell

    def read(self, start: int, stop: int) -> ComplexArray:
        """Samples [start, stop), after `wait_for`. It may be a view: do not write to it."""
        samples, cell = self.raw.read(start, stop), self._cell
        found = self._cells_cleaned(start, stop)
        if found:
            samples = samples.copy()
        for index, cleaned in found:
            first, end = max(index * cell, start), min((index + 1) * cell, stop)
            samples[first - start : end - start] = cleaned[
                first - index * cell : end - index * cell
            ]
        return samples

    def has_cleaned(self, start: int, stop: int) -> bool:
        """Whether `read` finds interference in or near these samples."""
        return bool(self._cells_cleaned(start, stop))

    def span_cleaner(
        self, start: int, stop: int, band: Passband, history: int = 0
    ) -> Callable[[], Cleaned]:
        """Gives samples [start, stop) cleaned. That is slow, so it waits for the first call.

        The `history` samples before them help to measure carriers.
        """
        before = min(history, max(start, 0))
        samples, wanted = self.raw.read(start - before, stop), slice(before, None)
        work = functools.partial(clean, samples, band, self._rate, wanted, self.frequency_offset)
        return _Once(work)

    def discard_before(self, index: int) -> None:
        """No sample before `index` will be read again."""
        first = index // self._cell - 2 * self._block_cells - _LONE_HISTORY
        self.raw.discard_before((first - CELLS_BEFORE) * self._cell)
        for cache in self._suspicion, self._cleaned:
            for cell in [cell for cell in cache if cell < first]:
                del cache[cell]

    def _cells_cleaned(self, start: int, stop: int) -> list[tuple[int, ComplexArray]]:
        found = []
        for cell in self._suspects(start // self._cell, (stop - 1) // self._cell + 1):
            if cell not in self._cleaned:
                self._clean(self._cleaned_with(cell))
            if (cleaned := self._cleaned[cell]) is not None:
                found.append((cell, cleaned))
        return found

    def _suspects(self, first: int, stop: int) -> list[int]:
        cells = range(max(first, 0), stop)
        if new := [cell for cell in cells if cell not in self._suspicion]:
            if new[-1] == stop - 1 and new[0] - 1 in self._suspicion:
                stop = max(stop, min(self.raw.end // self._cell, new[0] + _SCREENED_AHEAD))
            samples = self.raw.read((new[0] - CELLS_BEFORE) * self._cell, stop * self._cell)
            self._suspicion.update(enumerate(as_list(self._screen.suspects(samples)), new[0]))
        return [cell for cell in cells if self._suspicion[cell]]

    def _cleaned_with(self, cell: int) -> range:
        """Its whole block if most of the block before was suspect. Otherwise the cell alone."""
        size = self._block_cells
        first = cell - cell % size
        is_lasting = 2 * len(self._suspects(first - size, first)) > size
        return range(first, first + size) if is_lasting else range(cell, cell + 1)

    def _clean(self, cells: range) -> None:
        history = min(_LONE_HISTORY if len(cells) == 1 else _BLOCK_HISTORY, cells.start)
        start, stop = (cells.start - history) * self._cell, (cells.stop + 1) * self._cell
        raw, wanted = self.raw.read(start, stop), slice(history * self._cell, -self._cell)
        is_sudden = len(cells) == 1 and self._suspicion[cells[0]] == IN_TIME
        if is_sudden and find_impulses(raw, self._band) is None:
            self._cleaned[cells[0]] = None  # it is the start of a burst
            return
        samples, found, _ = clean(raw, self._band, self._rate, wanted, is_coarse=True)
        if found.tones:
            samples = _with_dc_of(raw, samples)
        for cell, row in zip(cells, samples.reshape(-1, self._cell), strict=True):
            self._cleaned[cell] = row if found.is_present else None
