"""The instant of each sample of a recording that declares lost samples."""

import bisect
from collections.abc import Sequence

from gnuradio.tgp.files.recordings.source import Dropout

_NEVER = 1 << 62


class Timeline:
    """An index counts the samples that a reader gives. An instant also counts those that it skips.

    A jump backwards spoils the frame that it is in, and moves nothing.
    """

    def __init__(self, dropouts: Sequence[Dropout]) -> None:
        self._indices = [each.start for each in dropouts]
        self._starts: list[int] = []  # the instants at which each gap begins and ends
        self._stops: list[int] = []
        self._skipped = [0]  # before the first gap, and after each
        for start, length, is_filled in dropouts:
            self._starts.append(start + self._skipped[-1])
            self._stops.append(self._starts[-1] + max(length, 0))
            self._skipped.append(self._skipped[-1] + (0 if is_filled else max(length, 0)))
        #: The index up to which instants and indices are the same.
        self.first_jump = next((each.start for each in dropouts if not each.is_filled), _NEVER)

    def instant_of(self, index: int) -> int:
        return index + self._skipped[bisect.bisect_right(self._indices, index)]

    def index_at(self, instant: int) -> int:
        """For an instant that was skipped, the index of the first sample after it."""
        passed = bisect.bisect_right(self._stops, instant)
        index = instant - self._skipped[passed]
        is_skipped_next = (
            passed < len(self._stops) and self._skipped[passed + 1] > self._skipped[passed]
        )
        return min(index, self._indices[passed]) if is_skipped_next else index

    def has_gap(self, instant: int, length: int) -> bool:
        """Whether any of `length` samples from `instant` on were lost."""
        passed = bisect.bisect_right(self._stops, instant)
        return passed < len(self._starts) and self._starts[passed] < instant + length
