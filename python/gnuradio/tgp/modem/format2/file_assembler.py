"""Segments to one output: transfers follow each other, in the order in which they began."""

import heapq
import os
import tempfile
import zlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from gnuradio.tgp.modem.format2.byte_ranges import ByteRanges
from gnuradio.tgp.modem.format2.segments import Kind, PayloadSegment
from gnuradio.tgp.modem.gaps import MAX_GAPS, Gap

_SPOOL_IN_MEMORY = 1 << 24
_FINISHED_KEPT = 4096


@dataclass
class _Incoming:
    kind: Kind
    updated: int  # the frame that last brought it further
    arrived: ByteRanges = field(default_factory=ByteRanges)
    waiting: list[tuple[int, int, int]] = field(default_factory=list)  # offset, size, in the spool
    written: int = 0
    check: int | None = 0  # of what is written; None after a gap
    last: PayloadSegment | None = None

    @property
    def size(self) -> int | None:
        return None if self.last is None else self.last.offset + len(self.last.data)


class FileAssembler:
    """Calls `write(position, data)` with rising positions. What comes early waits in a spool.

    A gap in a file stays open until `close`, since a later pass may fill it. A gap in a stream is
    given up after `patience` frames. A file that has arrived whole is not written again.
    """

    def __init__(self, write: Callable[[int, bytes], None], patience: int) -> None:
        self._write, self._patience = write, patience
        self._open: OrderedDict[Hashable, _Incoming] = OrderedDict()
        self._finished: OrderedDict[Hashable, None] = OrderedDict()
        self._spool = tempfile.SpooledTemporaryFile(_SPOOL_IN_MEMORY)  # noqa: SIM115
        self.end = 0  # of the output so far
        self.transfers = self.finished_files = self.failed_checks = 0
        self.delivered_bytes = self.missing_bytes = 0
        self.gaps: list[Gap] = []  # the first MAX_GAPS

    def add(self, sender: int, segment: PayloadSegment, frame: int) -> None:
        """`frame` counts the frames that have been received."""
        name, stop = (sender, segment.kind, segment.transfer), segment.offset + len(segment.data)
        if name in self._finished:
            return
        if name not in self._open:
            self._open[name] = _Incoming(segment.kind, frame)
            self.transfers += 1
        transfer = self._open[name]
        transfer.last = segment if segment.is_last else transfer.last
        if not transfer.arrived.holds(segment.offset, stop):
            transfer.arrived.add(segment.offset, stop)
            place = self._spool.seek(0, os.SEEK_END)
            self._spool.write(segment.data)
            heapq.heappush(transfer.waiting, (segment.offset, len(segment.data), place))
        self._drain(frame)

    def close(self) -> None:
        """The stream has ended: write all that waits."""
        self._drain(None)
        self._spool.close()

    def _drain(self, frame: int | None) -> None:
        while self._open:
            name, transfer = next(iter(self._open.items()))
            is_overdue = frame is None or (
                transfer.kind != Kind.FILE and frame > transfer.updated + self._patience
            )
            was_waiting = bool(transfer.waiting)
            while transfer.waiting and (is_overdue or transfer.waiting[0][0] <= transfer.written):
                self._write_next(transfer)
                transfer.updated = frame or 0
            is_whole = transfer.size is not None and transfer.written >= transfer.size
            if not (is_whole or frame is None or (is_overdue and not was_waiting)):
                break
            self._finish(name, transfer)
        if frame is not None and not any(each.waiting for each in self._open.values()):
            self._spool.truncate(0)

    def _write_next(self, transfer: _Incoming) -> None:
        offset, size, place = heapq.heappop(transfer.waiting)
        if offset > transfer.written:
            self._lose(transfer, offset - transfer.written)
        known = transfer.written - offset
        if known < size:
            self._spool.seek(place + known)
            data = self._spool.read(size - known)
            self._write(self.end, data)
            transfer.check = None if transfer.check is None else zlib.crc32(data, transfer.check)
            transfer.written += len(data)
            self.delivered_bytes += len(data)
            self.end += len(data)

    def _finish(self, name: Hashable, transfer: _Incoming) -> None:
        del self._open[name]
        if transfer.size is None or transfer.written < transfer.size:
            self._lose(transfer, transfer.size and transfer.size - transfer.written)
        expected = None if transfer.last is None else transfer.last.check
        if None not in (transfer.check, expected) and transfer.check != expected:
            self.failed_checks += 1
        self.finished_files += transfer.kind != Kind.PACKET and transfer.size is not None
        if transfer.kind == Kind.FILE:
            self._finished[name] = None
            if len(self._finished) > _FINISHED_KEPT:
                self._finished.popitem(last=False)

    def _lose(self, transfer: _Incoming, size: int | None) -> None:
        if len(self.gaps) < MAX_GAPS:
            self.gaps.append(Gap(self.end, None if size is None else self.end + size))
        transfer.check = None
        transfer.written += size or 0
        self.missing_bytes += size or 0
        self.end += size or 0
