"""Segments to whole packets, in memory."""

import zlib
from collections import OrderedDict
from dataclasses import dataclass, field

from gnuradio.tgp.modem.format2.byte_ranges import ByteRanges
from gnuradio.tgp.modem.format2.segments import Kind, PayloadSegment

# Unfinished packets that are kept, for frames that come late and for other senders.
_UNFINISHED_KEPT = 32


@dataclass
class _Unfinished:
    data: bytearray = field(default_factory=bytearray)
    arrived: ByteRanges = field(default_factory=ByteRanges)
    last: PayloadSegment | None = None
    is_too_long: bool = False


class PacketAssembler:
    """Returns each transfer of up to `max_bytes` once all of it has arrived, and never a part."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._unfinished: OrderedDict[tuple[int, Kind, int], _Unfinished] = OrderedDict()

    def add(self, sender: int, segment: PayloadSegment) -> bytes | None:
        """Raises ValueError once for a transfer that is too long, or that fails its check."""
        name, stop = (sender, segment.kind, segment.transfer), segment.offset + len(segment.data)
        if segment.is_last and not segment.offset:
            return segment.data
        packet = self._unfinished.pop(name, None) or _Unfinished()
        if (
            segment.kind != Kind.FILE
            and segment.data
            and packet.arrived.holds(segment.offset, stop)
        ):
            packet = _Unfinished()  # the sender has started again, and used the number again
        self._unfinished[name] = packet
        if len(self._unfinished) > _UNFINISHED_KEPT:
            self._unfinished.popitem(last=False)
        if packet.is_too_long:
            return None
        if stop > self._max_bytes:
            self._unfinished[name] = _Unfinished(is_too_long=True)
            raise ValueError(f"a transfer is over the limit of {self._max_bytes:,} bytes")

        packet.data.extend(bytes(max(stop - len(packet.data), 0)))
        packet.data[segment.offset : stop] = segment.data
        packet.arrived.add(segment.offset, stop)
        last = packet.last = segment if segment.is_last else packet.last
        if last is None or not packet.arrived.holds(0, size := last.offset + len(last.data)):
            return None
        del self._unfinished[name]
        if zlib.crc32(data := bytes(packet.data[:size])) != last.check:
            raise ValueError("a transfer failed the check of its whole content")
        return data
