"""One sender's frames to its packets, once each and in order, and to acknowledgements."""

from gnuradio.tgp.modem.format2.byte_ranges import ByteRanges
from gnuradio.tgp.modem.format2.header import FRAME_NUMBERS
from gnuradio.tgp.station.link_frame import MAP_FRAMES, OFFSETS, Acknowledgement, Piece, unwrapped
from gnuradio.tgp.station.outbox import LENGTH_BYTES, WINDOW_BYTES

_WHOLE_MAP = (1 << MAP_FRAMES) - 1


class Inbox:
    """It starts at the stream's offset `floor`, and at frame number `frame`."""

    def __init__(self, floor: int, frame: int) -> None:
        self._next, self._stream, self._arrived = floor, bytearray(), ByteRanges()
        self._arrived.add(0, floor)
        self._newest, self._passed = frame, 0

    @property
    def acknowledgement(self) -> Acknowledgement:
        return Acknowledgement(self._newest % FRAME_NUMBERS, self._passed)

    def note_frame(self, number: int, has_passed: bool) -> None:
        ahead = unwrapped(number, FRAME_NUMBERS, self._newest) - self._newest
        if ahead > 0:
            self._newest, self._passed = number, self._passed << min(ahead, MAP_FRAMES) & _WHOLE_MAP
        if has_passed and -ahead < MAP_FRAMES:
            self._passed |= 1 << max(-ahead, 0)

    def add(self, pieces: list[Piece], floor: int | None) -> list[bytes] | None:
        """The packets that are now next. The sender has given up whatever lies below `floor`.

        None if a piece is too far ahead to be held, as when a `floor` was missed.
        """
        if floor is not None:
            self._discard_to(unwrapped(floor, OFFSETS, self._next))
        placed = [(unwrapped(offset, OFFSETS, self._next), data) for offset, data in pieces]
        if any(start + len(data) > self._next + WINDOW_BYTES for start, data in placed):
            return None
        for start, data in placed:
            if (stop := start + len(data) - self._next) > 0:
                data = data[max(self._next - start, 0) :]
                self._stream.extend(bytes(max(stop - len(self._stream), 0)))
                self._stream[stop - len(data) : stop] = data
                self._arrived.add(start, self._next + stop)
        return self._whole_packets()

    def _whole_packets(self) -> list[bytes]:
        packets = []
        while self._arrived.holds(self._next, self._next + LENGTH_BYTES):
            size = LENGTH_BYTES + int.from_bytes(self._stream[:LENGTH_BYTES], "big")
            if not self._arrived.holds(self._next, self._next + size):
                break
            packets.append(bytes(self._stream[LENGTH_BYTES:size]))
            self._discard_to(self._next + size)
        return packets

    def _discard_to(self, offset: int) -> None:
        if offset > self._next:
            del self._stream[: offset - self._next]
            self._next = offset
            self._arrived.add(0, offset)
