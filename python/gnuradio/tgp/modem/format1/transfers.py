"""Reassembles packets into the transfers that they belong to."""

import math
from typing import NamedTuple

from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.header import OFFSETS, TRANSFERS, Header
from gnuradio.tgp.modem.gaps import MAX_GAPS, Gap


class Packet(NamedTuple):
    """A packet that passed its checksum, and its position in the output."""

    position: int
    data: bytes
    is_first: bool
    is_last: bool
    is_intact: bool  # no byte of its transfer is missing before it


class Ledger:
    """Tracks where each packet belongs when transfers are concatenated, and what is missing.

    `missing` counts every packet that is known to have been sent but was not delivered, whether
    it failed or was never detected.
    """

    def __init__(self) -> None:
        self.ok = self.failed = self.missing = self.transfers = 0
        self.delivered_bytes = self.missing_bytes = 0
        self.end = 0  # of the output so far
        self.gaps: list[Gap] = []  # the first MAX_GAPS
        self._previous: Header | None = None
        self._is_intact = False  # whether the current transfer has lost nothing so far

    @property
    def is_whole(self) -> bool:
        return self.ok > 0 and not self.failed and not self.missing

    def counts(self) -> dict[str, int]:
        return {
            "packets_ok": self.ok,
            "packets_failed": self.failed,
            "packets_missing": self.missing,
        }

    def add(self, burst: Burst) -> Packet | None:
        """Count the burst, and return its packet unless it failed."""
        header, data = burst.header, burst.data
        self.failed += data is None
        if header is None or burst.payload is None:
            return None
        skipped = _bytes_between(self._previous, header)
        if is_first := skipped is None:
            self._begin_transfer(header)
            skipped, self._is_intact = header.offset, True
        self._previous = header
        if skipped:
            self._lose(skipped, math.ceil(skipped / burst.payload.capacity))
        if data is None:
            self._lose(header.length, 1)
            return None
        self.ok += 1
        self.delivered_bytes += len(data)
        self.end += len(data)
        return Packet(self.end - len(data), data, is_first, bool(header.is_last), self._is_intact)

    def close(self) -> None:
        """The stream has ended."""
        if self._previous is not None and not self._previous.is_last:
            self._lose(None, 1)
        self._previous = None

    def _begin_transfer(self, header: Header) -> None:
        previous = self._previous
        self.close()
        self.transfers += 1
        if previous is not None and previous.is_numbered and header.is_numbered:
            unseen = (header.transfer - previous.transfer - 1) % TRANSFERS
            # A sender that starts again counts from 0.
            if unseen and (header.transfer or previous.transfer >= TRANSFERS - 16):
                self._lose(None, unseen)

    def _lose(self, size: int | None, packets: int) -> None:
        gap = Gap(self.end, None if size is None else self.end + size)
        if size is not None and self.gaps and self.gaps[-1].stop == gap.start:
            self.gaps[-1].stop = gap.stop
        elif len(self.gaps) < MAX_GAPS:
            self.gaps.append(gap)
        self._is_intact = False
        self.missing += packets
        self.missing_bytes += size or 0
        self.end += size or 0


class Reassembler:
    """Returns each transfer of up to `max_bytes` once all of it has arrived, and never a part."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        self._data = bytearray()

    def add(self, packet: Packet) -> bytes | None:
        """Raises ValueError once for a transfer that is too long."""
        if packet.is_first or not packet.is_intact:
            self._data.clear()
        if not packet.is_intact or len(self._data) > self._max_bytes:
            return None
        self._data += packet.data
        if len(self._data) > self._max_bytes:
            raise ValueError(f"a transfer is over the limit of {self._max_bytes:,} bytes")
        return bytes(self._data) if packet.is_last else None


def _bytes_between(earlier: Header | None, later: Header) -> int | None:
    """The bytes sent between two packets of one transfer; None if their transfers differ."""
    if earlier is None or earlier.is_last or earlier.transfer != later.transfer:
        return None
    skipped = (later.offset - earlier.offset - earlier.length) % OFFSETS
    return skipped if skipped < OFFSETS // 2 else None
