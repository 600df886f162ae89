"""Where a sent sample falls in the echo, by a radio's time tags."""

import itertools
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import pmt
from gnuradio.tgp.blocks.runtime.pdus import is_time
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import RX_TIME

_TX_TIME = pmt.intern("tx_time")
_MAX_ANCHORS = 1024
_LATEST_SECOND = 1 << 40
# Samples by which a time tag may differ from the count of samples before it means a loss.
_MAX_JITTER = 0.5


class _Anchor(NamedTuple):
    """The time of one sample, in two parts since a double is too coarse for Unix time."""

    offset: int
    seconds: int
    fraction: float

    def after(self, other: "_Anchor") -> float:
        return self.seconds - other.seconds + self.fraction - other.fraction


class Clocks:
    """Without `rx_time` tags on the echo, the two streams run sample for sample."""

    def __init__(self, sample_rate: float) -> None:
        self._rate = sample_rate
        self._sent: _Anchor | None = None
        self._echo: deque[_Anchor] = deque(maxlen=_MAX_ANCHORS)
        self._first_echo: _Anchor | None = None

    @property
    def are_timed(self) -> bool:
        """Whether the echo runs on while nothing is sent."""
        return self._sent is not None and bool(self._echo)

    def follow_sent(self, tags: Iterable[Tag]) -> None:
        for anchor in _anchors(tags, _TX_TIME, RX_TIME):
            self._sent = anchor

    def follow_echo(self, tags: Iterable[Tag]) -> None:
        """A source tags the time again after each overflow."""
        for anchor in _anchors(tags, RX_TIME):
            self._first_echo = self._first_echo or anchor
            self._echo.append(anchor)

    def position(self, sample: int) -> float:
        """The echo's sample at the instant when `sample` was sent. Call in rising order."""
        sent, echo = self._sent or self._first_echo, self._echo
        if sent is None or not echo:
            return sample

        def samples_after(anchor: _Anchor) -> float:
            return round(sent.after(anchor) * self._rate, 4) + sample - sent.offset

        while len(echo) > 1 and samples_after(echo[1]) >= 0:
            echo.popleft()
        return echo[0].offset + samples_after(echo[0])

    def has_gap_before(self, stop: int) -> bool:
        """Whether the echo lost samples between the last `position` and its sample `stop`."""
        return len(self._echo) > 1 and any(
            abs(later.after(earlier) * self._rate - (later.offset - earlier.offset)) > _MAX_JITTER
            for earlier, later in itertools.pairwise(self._echo)
            if later.offset < stop
        )

    def time(self, sample: int) -> float:
        """When `sample` was sent, in s: on the radio's clock, or else from the stream's start."""
        offset, seconds, fraction = self._sent or self._first_echo or (0, 0, 0.0)
        return seconds + (fraction + (sample - offset) / self._rate)


def _anchors(tags: Iterable[Tag], key: object, other_key: object = None) -> list[_Anchor]:
    anchors = []
    for tag in tags:
        if (tag.key is key or tag.key is other_key) and is_time(tag.value):
            seconds, fraction = pmt.to_python(tag.value)
            if abs(seconds) < _LATEST_SECOND and abs(fraction) < _LATEST_SECOND:
                anchors.append(_Anchor(tag.offset, seconds, fraction))
    return anchors
