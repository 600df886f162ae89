"""Sorts packets into the transfers that they belong to, and counts what is missing."""

import math
import zlib
from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.header import OFFSETS, Header
from gnuradio.tgp.modem.format1.numbering import NumberTracker
from gnuradio.tgp.modem.format1.transfer_order import TransferOrder
from gnuradio.tgp.modem.gaps import Gap

# These bound the memory. Past the first two, the earliest open transfer is given up.
MAX_OPEN_TRANSFERS = 64
_MAX_HELD_BYTES = 1 << 26
_CHECKSUMS_KEPT = 4096
# A transfer that holds up another is given up after a pause of this many of its bursts. Longer
# lets senders take longer turns; shorter delays a pipe less after a lost last packet.
_PATIENCE_BURSTS = 1024
# Two bursts of one PDU differ in carrier by at most twice the largest Doppler shift, which the
# pilot limits to a quarter of the Doppler period.
_SAME_CARRIER = 0.5


class Packet(NamedTuple):
    """A packet that passed its checksum."""

    serial: int  # of its transfer, counted by the receiver
    data: bytes
    is_last: bool
    is_intact: bool  # its transfer has lost nothing before it, and shows no second sender


@dataclass(eq=False)
class _Transfer:
    """Byte positions count from the transfer's start, and do not wrap."""

    serial: int
    name: tuple[int, int]
    next_byte: int  # all before it is delivered or counted as missing
    first_sample: float
    latest: Burst
    unknown_bursts: int  # in the stream, up to its latest packet
    failed_to: int = 0  # the end of the furthest packet that failed
    has_failed_last: bool = False
    is_intact: bool = True
    checksums: OrderedDict[int, int] = field(default_factory=OrderedDict)  # by header offset

    def bytes_to(self, header: Header) -> int:
        """From `next_byte` to the packet. Negative if it lies before."""
        return (header.offset - self.next_byte + OFFSETS // 2) % OFFSETS - OFFSETS // 2

    def packets_in(self, size: int) -> int:
        assert self.latest.payload is not None
        return math.ceil(size / self.latest.payload.capacity)

    @property
    def failed_packets(self) -> int:
        """Those after `next_byte`, which a repeat may still bring."""
        return max(self.packets_in(self.failed_to - self.next_byte), self.has_failed_last)


class Ledger:
    """Calls `write(position, data)` so that transfers lie end to end, in the order of their starts.

    `missing` counts every packet that is known to have been sent but was not delivered, whether
    it failed or was never detected. `conflicts` counts the signs of two senders in one transfer.
    """

    def __init__(self, write: Callable[[int, bytes], None] | None = None) -> None:
        self.ok = self.failed = self.transfers = self.conflicts = 0
        self.delivered_bytes = self.missing_bytes = 0
        #: Whether a file (an unnumbered transfer) has ended, and none that ran beside it goes on.
        self.has_ended_a_file = False
        self._lost = self._unknown_bursts = 0
        self._order, self._numbers = TransferOrder(write), NumberTracker()
        self._open: list[_Transfer] = []
        self._closed: OrderedDict[tuple[int, int], _Transfer] = OrderedDict()

    @property
    def missing(self) -> int:
        return self._lost + sum(transfer.failed_packets for transfer in self._open)

    @property
    def end(self) -> int:
        """Of the output so far."""
        return self._order.end

    @property
    def gaps(self) -> list[Gap]:
        return self._order.gaps

    @property
    def open_serials(self) -> set[int]:
        return {transfer.serial for transfer in self._open}

    @property
    def is_whole(self) -> bool:
        return self.ok > 0 and not (self.missing or self._unknown_bursts or self.conflicts)

    def counts(self) -> dict[str, int]:
        return {
            "packets_ok": self.ok,
            "packets_failed": self.failed,
            "packets_missing": self.missing,
        }

    def add(self, burst: Burst) -> Packet | None:
        """Count the burst, and return its packet unless it failed or is a repeat."""
        header, data = burst.header, burst.data
        self.failed += data is None
        if header is None or burst.payload is None:
            self._unknown_bursts += 1
            return None
        name = header.is_numbered, header.transfer
        for other in [each for each in self._open if each.has_failed_last and each.name != name]:
            self._close(other)
        transfer = self._transfer_of(burst, header)
        packet = None if transfer is None else self._extend(transfer, burst, header)
        self.give_up_before(burst.start)
        return packet

    def give_up_before(self, sample: float) -> None:
        """The stream has reached `sample`: close what has held up other transfers for too long."""
        while self._open and self._open[0].serial < self.transfers:
            latest = self._open[0].latest
            assert latest.payload is not None
            is_late = sample - latest.start > _PATIENCE_BURSTS * latest.payload.sent_samples
            is_full = self._order.held_bytes > _MAX_HELD_BYTES
            if not (is_late or is_full or len(self._open) > MAX_OPEN_TRANSFERS):
                break
            self._close(self._open[0])

    def close(self) -> None:
        """The stream has ended."""
        while self._open:
            self._close(self._open[0])

    def _transfer_of(self, burst: Burst, header: Header) -> _Transfer | None:
        """The transfer that the packet continues or begins. None if its place is taken."""
        name = header.is_numbered, header.transfer
        checksum = None if burst.data is None else zlib.crc32(burst.data)
        named = [each for each in reversed(self._open) if each.name == name]
        if ahead := [each for each in named if each.bytes_to(header) >= 0]:
            return min(ahead, key=lambda each: each.bytes_to(header))
        is_contested = False
        for other in named:
            if (known := other.checksums.get(header.offset)) is None:
                continue
            is_contested = checksum not in (None, known)
            if is_contested:
                self._note_conflict(other)
            if header.offset:
                self._lost += is_contested
                return None
            if other.is_intact:
                return None
        if not header.offset:
            for other in named:
                self._close(other)
        before = self._closed.get(name)
        if before is not None and header.offset and _is_same_last(before, burst):
            return None
        transfer = self._begin(burst, header, before)
        transfer.is_intact &= not is_contested
        return transfer

    def _begin(self, burst: Burst, header: Header, before: _Transfer | None) -> _Transfer:
        """`before` is the last closed transfer of the same name."""
        self.transfers += 1
        name = header.is_numbered, header.transfer
        transfer = _Transfer(self.transfers, name, 0, burst.start, burst, self._unknown_bursts)
        self._order.open(transfer.serial)
        if before is not None and not _is_last(before.latest) and before.bytes_to(header) >= 0:
            # It was given up too early. Its first bytes are in the output, and need no room again.
            transfer.next_byte, transfer.is_intact = before.next_byte, not before.next_byte
        elif header.is_numbered:
            previous, lost = self._numbers.add(header.transfer, burst.start)
            # A jump may be a second sender's start, so only the next number ends a transfer.
            for other in [each for each in self._open if each.name == (1, previous) and not lost]:
                self._close(other)
            self._lost += lost
            if lost > 0:
                self._order.add(transfer.serial, None)
        self._open.append(transfer)
        return transfer

    def _extend(self, transfer: _Transfer, burst: Burst, header: Header) -> Packet | None:
        data = burst.data
        # In a transfer that has just begun, any offset lies ahead.
        skipped = (header.offset - transfer.next_byte) % OFFSETS
        if header.is_numbered and not skipped and self._has_other_sender(transfer, burst):
            self._note_conflict(transfer)
            self._lost += 1
        transfer.latest, transfer.unknown_bursts = burst, self._unknown_bursts
        if header.is_last and not header.is_numbered:
            self._note_end_of_file(transfer)
        if data is None:
            end = transfer.next_byte + skipped + header.length
            transfer.failed_to = max(transfer.failed_to, end)
            transfer.has_failed_last |= bool(header.is_last)
            return None
        if skipped:
            self._skip(transfer, skipped, transfer.packets_in(skipped))
        self.ok += 1
        self.delivered_bytes += len(data)
        self._order.add(transfer.serial, data)
        transfer.next_byte += len(data)
        transfer.checksums[header.offset] = zlib.crc32(data)
        if len(transfer.checksums) > _CHECKSUMS_KEPT:
            transfer.checksums.popitem(last=False)
        if header.is_last:
            transfer.failed_to, transfer.has_failed_last = 0, False
            self._close(transfer)
        return Packet(transfer.serial, data, bool(header.is_last), transfer.is_intact)

    def _has_other_sender(self, transfer: _Transfer, burst: Burst) -> bool:
        """Whether a burst that fits a PDU may yet be from another sender with the same number.

        A failed burst in between may be the true continuation, in a collision.
        """
        assert burst.payload is not None
        if burst.data is None or not transfer.next_byte or not transfer.is_intact:
            return False
        if transfer.unknown_bursts != self._unknown_bursts or transfer.latest.data is None:
            return True
        most = _SAME_CARRIER * burst.payload.waveform.doppler_period
        # The preambles' estimates are at hand but rough, so the pilots' have the last word.
        return (
            abs(burst.frequency_offset - transfer.latest.frequency_offset) > most
            and abs(burst.carrier() - transfer.latest.carrier()) > most
        )

    def _note_conflict(self, transfer: _Transfer) -> None:
        self.conflicts += 1
        transfer.is_intact = False

    def _note_end_of_file(self, file: _Transfer) -> None:
        self.has_ended_a_file = not any(
            other.latest.start > file.first_sample
            for other in self._open
            if other is not file and not other.name[0]
        )

    def _skip(self, transfer: _Transfer, size: int, packets: int) -> None:
        self._order.add(transfer.serial, size)
        self._lost += packets
        self.missing_bytes += size
        transfer.next_byte += size
        transfer.is_intact = False

    def _close(self, transfer: _Transfer) -> None:
        if packets := transfer.failed_packets:
            self._skip(transfer, max(transfer.failed_to - transfer.next_byte, 0), packets)
        if not _is_last(transfer.latest):
            self._order.add(transfer.serial, None)
            self._lost += 1
        self._open.remove(transfer)
        self._order.close(transfer.serial)
        transfer.checksums.clear()
        self._closed.pop(transfer.name, None)
        self._closed[transfer.name] = transfer
        if len(self._closed) > MAX_OPEN_TRANSFERS:
            self._closed.popitem(last=False)


class Reassembler:
    """Returns each transfer of up to `max_bytes` once all of it has arrived, and never a part."""

    def __init__(self, max_bytes: int) -> None:
        self._max_bytes = max_bytes
        # By serial number. None marks a transfer that was refused.
        self._parts: dict[int, bytearray | None] = {}

    def add(self, packet: Packet) -> bytes | None:
        """Raises ValueError once for a transfer that is too long."""
        data = self._parts.pop(packet.serial, bytearray())
        is_too_long = data is not None and len(data) + len(packet.data) > self._max_bytes
        if data is None or is_too_long or not packet.is_intact:
            data = None
        else:
            data += packet.data
        if not packet.is_last:
            self._parts[packet.serial] = data
        if is_too_long and packet.is_intact:
            raise ValueError(f"a transfer is over the limit of {self._max_bytes:,} bytes")
        return bytes(data) if packet.is_last and data is not None else None

    def keep_only(self, serials: set[int]) -> None:
        """Forget the transfers that have been given up."""
        self._parts = {serial: data for serial, data in self._parts.items() if serial in serials}


def _is_last(burst: Burst) -> bool:
    return burst.header is not None and bool(burst.header.is_last)


def _is_same_last(closed: _Transfer, burst: Burst) -> bool:
    """Whether `burst` repeats the packet that ended `closed`."""
    last = closed.latest
    return _is_last(last) and last.header == burst.header and burst.data in (None, last.data)
