"""Counts of frames, kept for each sender."""

from collections import OrderedDict

from gnuradio.tgp.modem.format2.header import FRAME_NUMBERS
from gnuradio.tgp.modem.format2.reports import DroppedFrame, ReceivedFrame, UnreadHeader

_SENDERS_KEPT = 1024
# A larger jump in a sender's count is a restart or a replay, and not a loss.
_LONGEST_LOSS = FRAME_NUMBERS // 4


class FrameCounts:
    """`missing` are frames known to have been sent and not delivered, whether seen or not."""

    def __init__(self) -> None:
        self.ok = self.failed = self.missing = 0
        self._expected: OrderedDict[int, int] = OrderedDict()

    def counts(self) -> dict[str, int]:
        return {
            "packets_ok": self.ok,
            "packets_failed": self.failed,
            "packets_missing": self.missing,
        }

    def add(self, report: ReceivedFrame | UnreadHeader) -> None:
        if isinstance(report, DroppedFrame):
            self.missing += 1
            self._count_unseen(report.sender, report.frame_number, None)
        elif isinstance(report, UnreadHeader):
            self.failed += 1
        else:
            is_lost, train = report.data is None, report.train
            self.ok += not is_lost
            self.failed += is_lost - report.is_retry
            self.missing += is_lost - report.is_retry
            if not report.is_retry:
                since_start = report.index if train.first_frame == 0 else None
                self._count_unseen(train.sender, report.number, since_start)

    def _count_unseen(self, sender: int, number: int, since_start: int | None) -> None:
        """`since_start` is the frame's index if it is in its sender's first train."""
        unseen = (number - self._expected.pop(sender, number)) % FRAME_NUMBERS
        is_restart = since_start is not None and unseen > since_start
        if unseen < _LONGEST_LOSS and not is_restart:
            self.missing += unseen
        self._expected[sender] = number + 1
        if len(self._expected) > _SENDERS_KEPT:
            self._expected.popitem(last=False)
