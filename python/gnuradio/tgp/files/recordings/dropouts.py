"""Puts zeros where a recorder lost samples, so that the later samples keep their times."""

import bisect
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.files.recordings.source import Dropout

#: Longer than an overflow lasts. A longer gap is a pause between captures, and is not filled.
MAX_FILLED = 1 << 24
#: For a whole recording, so that a small file cannot take hours to read.
MAX_FILLED_IN_ALL = 1 << 28
_ZEROS_AT_ONCE = 1 << 17


class DropoutFiller:
    """`stored` counts the stored samples, and `dropouts` the samples of the filled stream."""

    def __init__(self, stored: Sequence[Dropout]) -> None:
        self._starts = [each.start for each in stored]
        self._zeros_before = [0]
        self.dropouts: list[Dropout] = []
        for start, length, _ in stored:
            zeros = self._zeros_before[-1]
            is_filled = 0 < length <= min(MAX_FILLED, MAX_FILLED_IN_ALL - zeros)
            self.dropouts.append(Dropout(start + zeros, length, is_filled))
            self._zeros_before.append(zeros + length * is_filled)

    def filled_index(self, stored_index: int) -> int:
        return stored_index + self._zeros_before[bisect.bisect_right(self._starts, stored_index)]

    def fill(self, chunks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        """The chunks, with the zeros between them."""
        ahead, position = (each for each in self.dropouts if each.is_filled), 0
        dropout = next(ahead, None)
        for chunk in chunks:
            while dropout and dropout.start < position + len(chunk):
                before, chunk = np.split(chunk, [dropout.start - position])
                yield before
                for done in range(0, dropout.length, _ZEROS_AT_ONCE):
                    yield np.zeros(min(dropout.length - done, _ZEROS_AT_ONCE), np.complex64)
                position, dropout = dropout.start + dropout.length, next(ahead, None)
            yield chunk
            position += len(chunk)

    def warnings(self) -> Iterator[str]:
        """Each follows the recording's name."""
        if filled := [each for each in self.dropouts if each.is_filled]:
            yield (
                f"lost {self._zeros_before[-1]:,} sample(s) in {len(filled):,} gap(s), the first "
                f"at sample {filled[0].start:,}; zeros take their place"
            )
        if jumps := [each for each in self.dropouts if not each.is_filled]:
            yield (
                f"jumps in time at {len(jumps):,} point(s), the first at sample "
                f"{jumps[0].start:,}; the jumps are backwards or too long to fill with zeros"
            )
