"""Joins the link's record and the radar's record of the same frame or burst."""

import bisect
import operator
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

Record = dict[str, Any]
_KEY = operator.itemgetter(0)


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
        bisect.insort(self._link, (key, record), key=_KEY)

    def add_radar(self, key: float, record: Record) -> None:
        bisect.insort(self._radar, (key, record), key=_KEY)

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
        link, radar = self._link, self._radar
        key = min(link[0][0], radar[0][0]) if link and radar else (link or radar)[0][0]
        latest = key + self._tolerance
        return JoinedRecords(
            key,
            link.popleft()[1] if link and link[0][0] <= latest else None,
            radar.popleft()[1] if radar and radar[0][0] <= latest else None,
        )
