"""Joins the link's record and the radar's record of the same frame or burst."""

import bisect
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

Record = dict[str, Any]


class JoinedRecords(NamedTuple):
    """A side that has no record for this key is None."""

    key: float
    link: Record | None
    radar: Record | None


class RecordJoin:
    """A merge join of two streams of records, on a rising key such as a time or a frame number.

    tolerance: keys that differ by no more than this are the same frame.
    max_waiting: how far one side may run ahead before its records are given without the other's.
    """

    def __init__(self, tolerance: float, max_waiting: int) -> None:
        self._tolerance, self._max_waiting = tolerance, max_waiting
        self._link: deque[tuple[float, Record]] = deque()
        self._radar: deque[tuple[float, Record]] = deque()

    @property
    def link_waiting(self) -> int:
        return len(self._link)

    def add_link(self, key: float, record: Record) -> None:
        bisect.insort(self._link, (key, record), key=lambda entry: entry[0])

    def add_radar(self, key: float, record: Record) -> None:
        bisect.insort(self._radar, (key, record), key=lambda entry: entry[0])

    def ready(self) -> Iterator[JoinedRecords]:
        """The frames for which no more records can come, oldest first."""
        link, radar = self._link, self._radar
        while (link and radar) or max(len(link), len(radar)) > self._max_waiting:
            yield self._oldest()

    def flush(self) -> Iterator[JoinedRecords]:
        """All that are waiting."""
        while self._link or self._radar:
            yield self._oldest()

    def _oldest(self) -> JoinedRecords:
        queues = self._link, self._radar
        key = min(queue[0][0] for queue in queues if queue)
        link, radar = (
            queue.popleft()[1] if queue and queue[0][0] <= key + self._tolerance else None
            for queue in queues
        )
        return JoinedRecords(key, link, radar)
