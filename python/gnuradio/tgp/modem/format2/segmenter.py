"""Cuts packets and files into segments, and packs those into frames."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

from gnuradio.tgp.modem.format2.segments import Kind, PayloadSegment, pack_segment, room_for_data

# A segment's header may be this long. A smaller payload could not carry every segment.
MIN_PAYLOAD_BYTES = 16


@dataclass
class Outgoing:
    """A transfer to send: all that `read(count)` gives."""

    kind: Kind
    transfer: int
    read: Callable[[int], bytes]
    will_repeat: bool = False


class Segmenter:
    """Takes each transfer from `source` when there is room for it. None means none for now."""

    def __init__(self, source: Callable[[], Outgoing | None]) -> None:
        self._source = source
        self._current: Outgoing | None = None
        self._held, self._offset, self._check = b"", 0, 0
        #: Bytes of the transfers that have been packed.
        self.bytes_packed = 0

    @property
    def is_within_a_transfer(self) -> bool:
        return self._offset > 0

    def has_more(self) -> bool:
        self._current = self._current or self._source()
        return self._current is not None

    def payload(self, size: int) -> bytes:
        """The next frame's payload, of up to `size` bytes."""
        packed = b""
        while self.has_more() and (segment := self._next_segment(size - len(packed))):
            packed += segment
        return packed

    def _next_segment(self, space: int) -> bytes | None:
        current = self._current
        assert current is not None
        # One byte more than fits shows whether the transfer ends in this frame.
        while len(self._held) <= space and (more := current.read(space + 1 - len(self._held))):
            self._held += more
        name, repeat = (current.kind, current.transfer, self._offset), current.will_repeat
        if len(self._held) <= space:
            check = zlib.crc32(self._held, self._check)
            if packed := pack_segment(
                PayloadSegment(*name, self._held, True, check, repeat), space
            ):
                self.bytes_packed += len(self._held)
                self._current, self._held, self._offset, self._check = None, b"", 0, 0
                return packed
        # What is left may fit without the check. The last segment then carries the check alone.
        data = self._held[: max(room_for_data(space, self._offset), 0)]
        if not (
            data
            and (packed := pack_segment(PayloadSegment(*name, data, False, None, repeat), space))
        ):
            return None
        self._held, self._check = self._held[len(data) :], zlib.crc32(data, self._check)
        self._offset += len(data)
        self.bytes_packed += len(data)
        return packed
