"""Packets to send, as one stream of bytes in which each packet follows its length."""

import math
from collections import deque
from dataclasses import dataclass

from gnuradio.tgp.modem.format2.byte_ranges import ByteRanges
from gnuradio.tgp.station.link_frame import OFFSETS, PIECE_BYTES, Piece

LENGTH_BYTES = 2
MAX_PACKET_BYTES = (1 << 8 * LENGTH_BYTES) - 1
#: The most bytes from the oldest unacknowledged one to the newest sent. It bounds the receiver.
WINDOW_BYTES = 1 << 22

Span = tuple[int, int]


@dataclass
class _Held:
    end: int
    accepted: float
    first_sent: float | None = None


class Outbox:
    """Holds each packet until all of it is acknowledged, or it is given up.

    floor: the offset of the oldest packet that is held.
    """

    def __init__(self) -> None:
        self.floor = self._sent = self._given_up_to = 0
        self._stream = bytearray()
        self._packets: deque[_Held] = deque()
        self._begun = 0  # how many of the packets have had a byte sent
        self._again: deque[Span] = deque()
        self._acknowledged = ByteRanges()
        self.acknowledged_packets = self.acknowledged_bytes = self.given_up = 0

    @property
    def held_bytes(self) -> int:
        return len(self._stream)

    @property
    def waiting_bytes(self) -> int:
        """That can go into new frames now."""
        again = sum(max(stop - max(start, self.floor), 0) for start, stop in self._again)
        return again + self.floor + min(len(self._stream), WINDOW_BYTES) - self._sent

    @property
    def skip_to(self) -> int:
        """The receiver must not wait for bytes below this. It is never so old that it wraps."""
        return max(self._given_up_to, self.floor - OFFSETS // 4)

    def add(self, packet: bytes, now: float) -> None:
        self._stream += len(packet).to_bytes(LENGTH_BYTES, "big") + packet
        self._packets.append(_Held(self.floor + len(self._stream), now))

    def take(self, room: int, now: float) -> list[Piece]:
        """Pieces for `room` bytes of a frame, their headers included. What was lost goes first."""
        pieces = []
        while room > PIECE_BYTES and (span := self._next_span(room - PIECE_BYTES, now)):
            start, stop = span
            pieces.append(Piece(start, bytes(self._stream[start - self.floor : stop - self.floor])))
            room -= PIECE_BYTES + stop - start
        return pieces

    def send_again(self, spans: list[Span]) -> None:
        merged: deque[Span] = deque()
        for start, stop in sorted([*self._again, *spans]):
            if merged and merged[-1][1] == start:
                start = merged.pop()[0]
            merged.append((start, stop))
        self._again = merged

    def acknowledge(self, spans: list[Span]) -> None:
        for span in spans:
            self._acknowledged.add(*span)
        while self._packets and self._acknowledged.holds(self.floor, self._packets[0].end):
            self.acknowledged_packets += 1
            self.acknowledged_bytes += self._packets[0].end - self.floor - LENGTH_BYTES
            self._release()

    def give_up(self, sent_before: float, accepted_before: float) -> None:
        """The packets that were first sent, or accepted, before these times."""
        while self._packets:
            oldest = self._packets[0]
            is_late = oldest.first_sent is not None and oldest.first_sent < sent_before
            if not (is_late or oldest.accepted < accepted_before):
                return
            self.given_up += 1
            self._release()
            self._given_up_to = self.floor

    def start_again(self) -> None:
        """For a new receiver. The old one may have delivered what it did not acknowledge."""
        self.give_up(math.inf, -math.inf)
        self._given_up_to = self.floor

    def _release(self) -> None:
        end = self._packets.popleft().end
        del self._stream[: end - self.floor]
        self.floor, self._sent, self._begun = end, max(self._sent, end), max(self._begun - 1, 0)
        self._acknowledged.add(0, end)

    def _next_span(self, most: int, now: float) -> Span | None:
        while self._again:
            start, stop = self._again.popleft()
            if (start := max(start, self.floor)) < stop:
                if start + most < stop:
                    self._again.appendleft((start + most, stop))
                return start, min(stop, start + most)
        start, packets = self._sent, self._packets
        self._sent = min(start + most, self.floor + min(len(self._stream), WINDOW_BYTES))
        while self._begun < len(packets):
            if (packets[self._begun - 1].end if self._begun else self.floor) >= self._sent:
                break
            packets[self._begun].first_sent = now
            self._begun += 1
        return (start, self._sent) if start < self._sent else None
