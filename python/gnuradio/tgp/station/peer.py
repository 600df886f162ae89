"""Which station is the other end, and what has been heard from it."""

from collections import OrderedDict

from gnuradio.tgp.station.inbox import Inbox
from gnuradio.tgp.station.link_frame import ChannelReport, LinkReport

# A station that comes back after another has taken its place must not deliver a packet twice.
_INBOXES_KEPT = 4


class Peer:
    """A station is taken as the peer if it is on our `network`, talks to us or to no one, and the
    present peer has been silent for `silence` seconds. A restarted station has a new name."""

    def __init__(self, own_name: int, network: int, silence: float) -> None:
        self._own_name, self._network, self._silence = own_name, network, silence
        #: 0 until there is one.
        self.name = 0
        #: None until the peer has named us.
        self.inbox: Inbox | None = None
        self.last_heard = -float("inf")
        #: What the peer measures of our signal.
        self.channel: ChannelReport | None = None
        self._inboxes: OrderedDict[int, Inbox] = OrderedDict()

    def is_up(self, now: float) -> bool:
        return self.inbox is not None and now - self.last_heard < self._silence

    def consider(self, sender: int, report: LinkReport, frame: int, now: float) -> bool:
        """Take a report from any station. Returns whether the peer is now another."""
        is_free = report.network == self._network and report.peer in (0, self._own_name)
        is_new = sender not in (self.name, self._own_name, 0)
        has_changed = is_new and is_free and now - self.last_heard >= self._silence
        if has_changed:
            self.name, self.inbox, self.channel = sender, None, None
        if sender != self.name:
            return False
        if not is_free:
            # It has left us for another, so its headers no longer count as hearing it.
            self.inbox, self.last_heard = None, -float("inf")
        elif report.peer:
            self.inbox = self._inboxes[sender] = self._inboxes.get(sender) or Inbox(
                report.floor, frame
            )
            self._inboxes.move_to_end(sender)
            if len(self._inboxes) > _INBOXES_KEPT:
                self._inboxes.popitem(last=False)
            self.channel = report.channel
        if is_free:
            self.last_heard = now
        return has_changed
