"""Frames that await an acknowledgement: which have arrived, and which to send again."""

from dataclasses import dataclass

from gnuradio.tgp.station.link_frame import MAP_FRAMES, Acknowledgement, unwrapped
from gnuradio.tgp.station.outbox import Outbox, Span

#: The redundancy version of each transmission of a frame, in the order that 5G uses.
REDUNDANCY_VERSIONS = (0, 2, 3, 1)
#: A header's acknowledgement counts frames modulo this.
ACKNOWLEDGED_NUMBERS = 1 << 14
# A frame is sent again only while its acknowledgement will still be within a report's map.
_OLDEST_RESENT = MAP_FRAMES - 16
#: The share of failures below which sending their bytes anew is cheaper than soft combining.
RARELY_FAILING = 0.35
_FAILURE_GAIN = 0.12
# The weights of a new round-trip time in its mean and its deviation, as in RFC 6298.
_MEAN_GAIN, _DEVIATION_GAIN = 1 / 8, 1 / 4


@dataclass
class AwaitedFrame:
    number: int
    mode: int
    payload: bytes
    spans: list[Span]
    time: float = 0.0  # of the latest transmission
    transmissions: int = 0
    #: An acknowledgement that has got to this frame number has seen the latest transmission.
    seen_from: int = 0
    has_failed: bool = False


class SentFrames:
    """Bytes go back to `outbox` if their frame is not to be sent again. Times are in seconds."""

    def __init__(self, outbox: Outbox, least_timeout: float) -> None:
        self._outbox, self._least_timeout = outbox, least_timeout
        self._frames: dict[int, AwaitedFrame] = {}
        self.next_number = 0
        #: None until an acknowledgement has come.
        self.round_trip: float | None = None
        self._deviation = self._failing = 0.0
        self.sent = self.sent_again = self.failed = 0

    def add(self, mode: int, payload: bytes, spans: list[Span], now: float) -> None:
        """A new frame has been sent."""
        number, self.next_number = self.next_number, self.next_number + 1
        self._frames[number] = AwaitedFrame(number, mode, payload, spans, now, 1, number)
        self.sent += 1

    def add_again(self, frame: AwaitedFrame, now: float) -> None:
        frame.time, frame.seen_from, frame.has_failed = now, self.next_number, False
        frame.transmissions += 1
        self.sent, self.sent_again = self.sent + 1, self.sent_again + 1

    def acknowledge(self, acknowledgement: Acknowledgement, now: float) -> None:
        newest = unwrapped(acknowledgement.newest, ACKNOWLEDGED_NUMBERS, self.next_number)
        if newest >= self.next_number:
            return
        for frame in list(self._frames.values()):
            age = newest - frame.number
            if 0 <= age < acknowledgement.frames and acknowledgement.passed >> age & 1:
                # A frame with no data is acknowledged only when the peer next sends.
                if frame.transmissions == 1 and frame.spans:
                    self._measure(now - frame.time)
                self._count(frame, False)
                self._outbox.acknowledge(self._frames.pop(frame.number).spans)
            elif age >= MAP_FRAMES:
                self._abandon(frame)
            elif age < acknowledgement.frames and newest >= frame.seen_from:
                if not frame.has_failed:
                    self.failed += 1
                    self._count(frame, True)
                frame.has_failed = True

    def expire(self, now: float) -> None:
        """Nothing is known of a frame that timed out, so more parity bits may be of no use."""
        timeout = self._least_timeout + (self.round_trip or 0) + 4 * self._deviation
        late = [each for each in self._frames.values() if now - each.time > timeout]
        for frame in late:
            self._abandon(frame)
        if any(frame.spans for frame in late):
            # The round trip may have grown, and a frame that is given up measures nothing.
            self._deviation = min(
                self._deviation + self._least_timeout / 16, 4 * self._least_timeout
            )

    def to_send_again(self, fastest_mode: int) -> list[AwaitedFrame]:
        """Failed frames that can share one train. None is in a mode above `fastest_mode`."""
        run: list[AwaitedFrame] = []
        for frame in [each for each in self._frames.values() if each.has_failed]:
            is_wanted = any(stop > self._outbox.floor for _, stop in frame.spans)
            is_recent = self.next_number - frame.number <= _OLDEST_RESENT
            has_versions = frame.transmissions < len(REDUNDANCY_VERSIONS)
            if not (is_wanted and is_recent and has_versions and frame.mode <= fastest_mode):
                self._abandon(frame)
            elif not run or _follows(frame, run[-1]):
                run.append(frame)
        return run

    @property
    def are_mostly_passing(self) -> bool:
        """If so, a failed frame's bytes cost less in a running train than a train of its own."""
        return self._failing < RARELY_FAILING

    def return_failed(self) -> None:
        """Give up soft combining for the frames that have failed once."""
        for frame in list(self._frames.values()):
            if frame.has_failed and frame.transmissions == 1:
                self._abandon(frame)

    def clear(self) -> None:
        self._frames.clear()

    def _count(self, frame: AwaitedFrame, has_failed: bool) -> None:
        if frame.transmissions == 1 and frame.spans:
            self._failing += _FAILURE_GAIN * (has_failed - self._failing)

    def _abandon(self, frame: AwaitedFrame) -> None:
        self._outbox.send_again(self._frames.pop(frame.number).spans)

    def _measure(self, seconds: float) -> None:
        mean = seconds if self.round_trip is None else self.round_trip
        self._deviation += _DEVIATION_GAIN * (abs(seconds - mean) - self._deviation)
        self.round_trip = mean + _MEAN_GAIN * (seconds - mean)


def _follows(frame: AwaitedFrame, before: AwaitedFrame) -> bool:
    is_alike = (frame.mode, frame.transmissions) == (before.mode, before.transmissions)
    return is_alike and frame.number == before.number + 1
