"""Writes transfers end to end, also when their packets arrive interleaved."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gnuradio.tgp.modem.gaps import MAX_GAPS, Gap

#: Bytes that arrived, a count of bytes that did not, or None for an unknown count.
Piece = bytes | int | None
# What a held piece costs in memory, beyond its bytes.
_PIECE_OVERHEAD = 64


@dataclass
class _Waiting:
    pieces: list[Piece] = field(default_factory=list)
    is_closed: bool = False


class TransferOrder:
    """The earliest open transfer goes straight to `write(position, data)`. Later ones are held.

    Transfers are named by serial numbers. `end` is the length of the output so far.
    """

    def __init__(self, write: Callable[[int, bytes], None] | None) -> None:
        self.end = self.held_bytes = 0
        self.gaps: list[Gap] = []  # the first MAX_GAPS
        self._write = write
        self._transfers: dict[int, _Waiting] = {}

    def add(self, serial: int, piece: Piece) -> None:
        waiting = self._transfers[serial]
        if self._write is None or serial == next(iter(self._transfers)):
            self._put(piece)
        else:
            waiting.pieces.append(piece)
            self.held_bytes += _memory(piece)

    def open(self, serial: int) -> None:
        self._transfers[serial] = _Waiting()

    def close(self, serial: int) -> None:
        if self._write is None:
            del self._transfers[serial]
            return
        self._transfers[serial].is_closed = True
        while self._transfers:
            first, waiting = next(iter(self._transfers.items()))
            pieces, waiting.pieces = waiting.pieces, []
            for piece in pieces:
                self.held_bytes -= _memory(piece)
                self._put(piece)
            if not waiting.is_closed:
                break
            del self._transfers[first]

    def _put(self, piece: Piece) -> None:
        if isinstance(piece, bytes):
            if self._write is not None:
                self._write(self.end, piece)
            self.end += len(piece)
            return
        gap = Gap(self.end, None if piece is None else self.end + piece)
        if piece is not None and self.gaps and self.gaps[-1].stop == gap.start:
            self.gaps[-1].stop = gap.stop
        elif len(self.gaps) < MAX_GAPS:
            self.gaps.append(gap)
        self.end += piece or 0


def _memory(piece: Piece) -> int:
    return _PIECE_OVERHEAD + (len(piece) if isinstance(piece, bytes) else 0)
