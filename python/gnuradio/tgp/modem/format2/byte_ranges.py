"""Which bytes of a transfer have arrived."""

import bisect


class ByteRanges:
    """A set of byte offsets, as sorted ranges that do not touch."""

    def __init__(self) -> None:
        self._edges: list[int] = []  # start, stop, start, stop, ...

    def holds(self, start: int, stop: int) -> bool:
        at = bisect.bisect_right(self._edges, start)
        return start >= stop or (at % 2 == 1 and stop <= self._edges[at])

    def add(self, start: int, stop: int) -> None:
        if start < stop:
            low, high = bisect.bisect_left(self._edges, start), bisect.bisect(self._edges, stop)
            self._edges[low:high] = [start] * (1 - low % 2) + [stop] * (1 - high % 2)
