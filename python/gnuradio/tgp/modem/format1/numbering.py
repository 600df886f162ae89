"""Counts lost PDUs from their numbers, although the header does not say who sent them."""

from collections import deque
from dataclasses import dataclass

from gnuradio.tgp.modem.format1.header import TRANSFERS

_SENDERS_KEPT = 64
# A jump of up to this many numbers is a loss. Higher counts longer losses; lower takes fewer new
# senders for old ones, which happens to this many in 4,096.
_SURE_JUMP = 32
# A longer jump is a loss if the sender, at its pace so far, had about the time to send them all.
_PACE_TOLERANCE = 2
# A sender that was silent while others sent this many transfers has probably stopped.
_ACTIVE_FOR = 32


@dataclass(eq=False)
class _Sender:
    number: int  # of its latest transfer
    sample: float  # where that began
    heard_at: int  # how many transfers of all senders had begun by then
    first_sample: float
    count: int = 0  # of numbers since its first
    jump: int = 0  # the loss that was counted after `number`, if the sender seemed to jump

    def explains(self, unseen: int, sample: float) -> bool:
        if unseen <= _SURE_JUMP:
            return True
        if self.sample <= self.first_sample:
            return False
        expected = (sample - self.sample) * self.count / (self.sample - self.first_sample)
        is_behind = unseen >= TRANSFERS // 2
        return not is_behind and 1 / _PACE_TOLERANCE <= expected / unseen <= _PACE_TOLERANCE


class NumberTracker:
    """Follows each run of numbers. A number that continues none is a restart or a new sender."""

    def __init__(self) -> None:
        self._senders: deque[_Sender] = deque(maxlen=_SENDERS_KEPT)
        self._transfers = 0

    def add(self, number: int, sample: float) -> tuple[int | None, int]:
        """A transfer began at `sample`.

        Returns the number of its sender's transfer before it, if any, and the transfers lost in
        between. That count is negative where it takes back a loss that was another sender's start.
        """
        self._transfers += 1
        sender = self._sender_of(number, sample)
        if sender is None:
            self._senders.append(_Sender(number, sample, self._transfers, sample))
            return None, 0
        unseen = (number - sender.number - 1) % TRANSFERS
        lost, sender.jump = unseen - sender.jump, unseen
        if not unseen:
            self._senders.remove(sender)
        count = sender.count + unseen + 1
        self._senders.append(_Sender(number, sample, self._transfers, sender.first_sample, count))
        return sender.number, lost

    def _sender_of(self, number: int, sample: float) -> _Sender | None:
        nearest, fewest = None, TRANSFERS
        for sender in reversed(self._senders):
            unseen = (number - sender.number - 1) % TRANSFERS
            is_active = self._transfers - sender.heard_at <= _ACTIVE_FOR
            if unseen == 0 and (is_active or not sender.jump):
                return sender
            if (
                is_active
                and not sender.jump
                and unseen < fewest
                and sender.explains(unseen, sample)
            ):
                nearest, fewest = sender, unseen
        return nearest
