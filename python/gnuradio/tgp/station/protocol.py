"""The link's protocol, with no samples and no clock of its own: every call is given the time.

Packets form a stream of bytes, which frames carry in pieces. A failed frame is sent again with
other parity bits, for the receiver to combine. Its bytes go into new frames instead if
that does not help, if the mode has fallen far, or if a running train can take them at less cost.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from gnuradio.tgp import checks
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import FRAME_NUMBERS, SENDERS, TrainHeader
from gnuradio.tgp.modem.plan import Plan, parameters_of
from gnuradio.tgp.station.link_frame import (
    NETWORKS,
    PIECE_BYTES,
    REPORT_BYTES,
    Acknowledgement,
    ChannelReport,
    LinkReport,
    pack_frame,
    unpack_frame,
)
from gnuradio.tgp.station.outbox import MAX_PACKET_BYTES, Outbox
from gnuradio.tgp.station.peer import Peer
from gnuradio.tgp.station.rate_control import RateControl
from gnuradio.tgp.station.sent_frames import (
    ACKNOWLEDGED_NUMBERS,
    REDUNDANCY_VERSIONS,
    AwaitedFrame,
    SentFrames,
)

QUEUE_BYTES = 1 << 20
# A longer train spends less on heads, and makes a failed frame wait longer for its next turn.
# The second length is for when failed frames need not wait.
_TRAIN_FRAMES, _LONG_TRAIN_FRAMES = 20, 40
_FRAMES_PER_REPORT = 8
_HEADER_MAP_FRAMES = 16
# The rest are times, in frame periods or in 5 ms if that is longer.
_SHORTEST_TICK = 5e-3
# An acknowledgement waits for an answer that it can join, or for more frames to acknowledge.
_ANSWER_WAIT, _TRAIN_WAIT = 1, 6
# A packet may have to wait behind a keep-alive, so there are only three before a link is down.
_KEEP_ALIVE, _TIMEOUT, _SILENCE, _LIFETIME = 20, 20, 70, 2000
# After long trains from the peer, a station sends with no gaps for this long. That is less work for
# the peer than a burst per acknowledgement. Its trains then have at least so many frames, in a mode
# that is at most so far below the best.
_BUSY, _BUSY_FRAMES, _BUSY_MODES_BELOW = 20, 5, 4
# A train is cut short, and a failed frame is not sent again, if its mode is this many times as fast
# as the one that is now asked for. A long train is also cut if it is that much slower.
_CUT_RATIO, _RESEND_RATIO = 1.6, 2.0
# A train in any faster mode is cut short once half of its frames, and at least so many, fail.
_CUT_FAILURES = 4
_LEAST_FRAMES_SAVED = 4
_REPORT_GAIN = 0.1


class HeardFrame(NamedTuple):
    """`payload` is None if the frame failed."""

    sender: int
    number: int
    mode: int
    redundancy_version: int
    payload: bytes | None
    position: int  # in its train
    frames: int  # of its train
    channel: ChannelReport | None


class OutgoingTrain(NamedTuple):
    """Call `payload(index, now)` for each of the header's frames, as late as possible. If it gives
    None, the train and its burst end there."""

    header: TrainHeader
    payload: Callable[[int, float], bytes | None]


class LinkProtocol:
    """One end of a link. `name` must be new at each start. Times are in seconds.

    mode: None follows what the peer asks for.
    lifetime: a packet is given up this long after it was first sent; or after it was accepted, if
        the peer has been silent for as long. None is 10 s, or 2,000 frame periods if that is more.
    """

    def __init__(
        self,
        plan: Plan,
        name: int,
        network: int = 0,
        mode: int | None = None,
        lifetime: float | None = None,
        queue_bytes: int = QUEUE_BYTES,
    ) -> None:
        self.name = checks.whole("name", name, 1, SENDERS - 1)
        self._network = checks.whole("network", network, 0, NETWORKS - 1)
        self._tick = tick = max(plan.frame_period, _SHORTEST_TICK)
        self.lifetime = checks.positive(
            "lifetime", _LIFETIME * tick if lifetime is None else lifetime
        )
        self._queue_bytes = checks.whole("queue_bytes", queue_bytes, 1, 1 << 30)
        parameters = parameters_of(plan)
        air = AirInterface(parameters)
        self._sizes = [air.payload_bytes(each.mode) for each in plan.modes]
        self._slowest = sum(size < 1 + REPORT_BYTES for size in self._sizes)
        self._train_frames = parameters.train_frames
        self.set_mode(mode)

        alone = air.head_symbols + air.planned.layout.train_symbols(1)
        self._rates = RateControl(plan, alone / parameters.symbol_rate / plan.frame_period)
        self.outbox, self.peer = Outbox(), Peer(self.name, self._network, _SILENCE * tick)
        self.frames = SentFrames(self.outbox, _TIMEOUT * tick)
        #: What we measure of the peer's signal, as running means.
        self.channel: ChannelReport | None = None
        self.refused = 0
        self._requested, self._report_due, self._busy_until = 0, 0.0, 0.0

    @property
    def mode(self) -> int:
        """Of new frames, when there is enough to send."""
        return max(self._requested if self._fixed is None else self._fixed, self._slowest)

    def set_mode(self, mode: int | None) -> None:
        last = len(self._sizes) - 1
        self._fixed = None if mode is None else checks.whole("mode", mode, self._slowest, last)

    @property
    def has_room(self) -> bool:
        return self.outbox.held_bytes < self._queue_bytes

    def send(self, packet: bytes, now: float) -> bool:
        """False if the queue is full. The packet is then counted as refused."""
        if len(packet) > MAX_PACKET_BYTES:
            raise ValueError(f"a packet may have {MAX_PACKET_BYTES:,} bytes, not {len(packet):,}")
        if has_room := self.has_room:
            self.outbox.add(packet, now)
        self.refused += not has_room
        return has_room

    def on_header(self, header: TrainHeader, now: float) -> None:
        if header.sender != self.peer.name or self.peer.inbox is None:
            return
        self.peer.last_heard = now
        if header.has_acknowledgement:
            self._requested = min(header.requested_mode, len(self._sizes) - 1)
            passed = header.acknowledged_frame, header.acknowledged_map, _HEADER_MAP_FRAMES
            self.frames.acknowledge(Acknowledgement(*passed), now)

    def on_frame(self, frame: HeardFrame, now: float) -> list[bytes]:
        """The packets that it completes."""
        try:
            report, pieces = (None, []) if frame.payload is None else unpack_frame(frame.payload)
        except ValueError:
            return []
        # The report in a frame that is sent again is old.
        if report is not None and not frame.redundancy_version:
            self._on_report(frame, report, now)
        if frame.sender != self.peer.name:
            return []
        self._measure(frame)
        if (inbox := self.peer.inbox) is None:
            return []
        packets = inbox.add(pieces, None if report is None else report.floor)
        has_passed = frame.payload is not None and packets is not None
        inbox.note_frame(frame.number, has_passed)
        if has_passed:
            self.peer.last_heard = now
        if pieces and frame.frames > _BUSY_FRAMES:
            self._busy_until = now + _BUSY * self._tick
        if pieces or not has_passed:
            wait = _TRAIN_WAIT if has_passed and frame.position + 1 < frame.frames else _ANSWER_WAIT
            self._report_due = min(self._report_due, now + wait * self._tick)
        return packets or []

    def next_train(self, now: float) -> OutgoingTrain | None:
        """What to send now, if anything."""
        self.frames.expire(now)
        is_gone = now - self.peer.last_heard > self.lifetime
        self.outbox.give_up(now - self.lifetime, now - self.lifetime if is_gone else -math.inf)
        is_up = self.peer.is_up(now)
        if is_up and (run := self.frames.to_send_again(self._fastest(_RESEND_RATIO))):
            return self._train_again(run)
        waiting = self.outbox.waiting_bytes if is_up else 0
        is_busy = is_up and now < self._busy_until
        if not (waiting or is_busy) and now < self._report_due:
            return None
        most = _LONG_TRAIN_FRAMES if self.frames.are_mostly_passing else _TRAIN_FRAMES
        count = min(
            max(math.ceil(self._frames_for(waiting, self.mode)), 1), most, self._train_frames
        )
        # The slowest mode that takes no more frames is the safest.
        least = self._slowest
        if is_busy and count < _BUSY_FRAMES:
            count, least = _BUSY_FRAMES, max(self.mode - _BUSY_MODES_BELOW, least)
        modes = range(self.mode if waiting and self._fixed is not None else least, self.mode)
        mode = next((each for each in modes if self._frames_for(waiting, each) <= count), self.mode)

        failed_before = self.frames.failed

        def payload(index: int, now: float) -> bytes | None:
            is_failing = self.frames.failed - failed_before >= max(_CUT_FAILURES, index / 2)
            is_too_fast = mode > (self.mode if is_failing else self._fastest(_CUT_RATIO))
            is_long = count - index > _TRAIN_FRAMES / 2
            is_too_slow = is_long and self.mode > self._fastest(_CUT_RATIO, mode)
            if (is_too_fast or is_too_slow) and 0 < index <= count - _LEAST_FRAMES_SAVED:
                return None
            if index and self.frames.are_mostly_passing:
                self.frames.return_failed()
            return self._new_frame(mode, index % _FRAMES_PER_REPORT == 0 or not waiting, now)

        return OutgoingTrain(self._header(self.frames.next_number, count, mode, 0), payload)

    def _on_report(self, frame: HeardFrame, report: LinkReport, now: float) -> None:
        was_up = self.peer.is_up(now)
        if self.peer.consider(frame.sender, report, frame.number, now):
            self.frames.clear()
            self.outbox.start_again()
            self._requested, self.channel, self._report_due = 0, None, now
        if frame.sender == self.peer.name and self.peer.inbox is not None:
            if report.acknowledgement.passed:
                self.frames.acknowledge(report.acknowledgement, now)
            if not was_up:
                self._report_due = now

    def _measure(self, frame: HeardFrame) -> None:
        if (latest := frame.channel) is None:
            return
        has_passed = None if frame.redundancy_version else frame.payload is not None
        self._rates.add(latest.capacity, frame.mode, has_passed)
        pairs = zip(self.channel or latest, latest, strict=True)
        self.channel = ChannelReport(*(mean + _REPORT_GAIN * (new - mean) for mean, new in pairs))

    def _fastest(self, ratio: float, mode: int | None = None) -> int:
        """The fastest mode within `ratio` of `mode`, which is by default the present one."""
        limit = ratio * self._sizes[self.mode if mode is None else mode]
        return sum(size <= limit for size in self._sizes) - 1

    def _frames_for(self, waiting: int, mode: int) -> float:
        room = self._sizes[mode] - 1 - PIECE_BYTES
        frames = (waiting + REPORT_BYTES) / room if waiting else 0.0
        return frames * (1 + REPORT_BYTES / room / _FRAMES_PER_REPORT) if frames > 1 else frames

    def _train_again(self, run: list[AwaitedFrame]) -> OutgoingTrain:
        run = run[: self._train_frames]

        def payload(index: int, now: float) -> bytes:
            self.frames.add_again(run[index], now)
            # A new frame after it lets the peer's acknowledgement show whether it has failed.
            self._report_due = now
            return run[index].payload

        version = REDUNDANCY_VERSIONS[run[0].transmissions]
        return OutgoingTrain(self._header(run[0].number, len(run), run[0].mode, version), payload)

    def _new_frame(self, mode: int, with_report: bool, now: float) -> bytes:
        report, room = None, self._sizes[mode] - 1
        if with_report:
            inbox, room = self.peer.inbox, room - REPORT_BYTES
            acknowledgement = Acknowledgement(0, 0) if inbox is None else inbox.acknowledgement
            names = self._network, self.peer.name, self.outbox.skip_to
            report = LinkReport(*names, acknowledgement, self.channel or ChannelReport())
            self._report_due = now + _KEEP_ALIVE * self._tick
        pieces = self.outbox.take(room, now) if self.peer.is_up(now) else []
        payload = pack_frame(report, pieces)
        self.frames.add(mode, payload, [(start, start + len(data)) for start, data in pieces], now)
        return payload

    def _header(self, first: int, count: int, mode: int, version: int) -> TrainHeader:
        header = TrainHeader(
            sender=self.name,
            first_frame=first % FRAME_NUMBERS,
            frames=count,
            mode=mode,
            redundancy_version=version,
        )
        if (inbox := self.peer.inbox) is None:
            return header
        newest, passed, _ = inbox.acknowledgement
        return header._replace(
            has_acknowledgement=1,
            acknowledged_frame=newest % ACKNOWLEDGED_NUMBERS,
            acknowledged_map=passed % (1 << _HEADER_MAP_FRAMES),
            requested_mode=self._rates.best_mode(),
        )
