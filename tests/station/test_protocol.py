"""The link's protocol on a simulated clock, with seeded loss, reordering and restarts."""

import heapq
import itertools
import math
import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.station.inbox import Inbox
from gnuradio.tgp.station.link_frame import (
    Acknowledgement,
    ChannelReport,
    LinkReport,
    Piece,
    pack_frame,
    unpack_frame,
)
from gnuradio.tgp.station.protocol import HeardFrame, LinkProtocol

PLAN = tgp.Plan.load("narrow")
PERIOD = PLAN.frame_period


class End:
    """A protocol that sends a head or a frame in each frame period."""

    def __init__(self, name, **options):
        self.link, self.received, self.train, self.index = (
            LinkProtocol(PLAN, name, **options),
            [],
            None,
            0,
        )
        self.information = {}

    def transmit(self, now):
        if self.train and self.index < self.train.header.frames:
            self.index += 1
            if (payload := self.train.payload(self.index - 1, now)) is not None:
                return self.train.header, self.index - 1, payload
        self.train, self.index = self.link.next_train(now), 0
        return self.train and (self.train.header, None, None)

    def hear(self, header, index, payload, snr_db, is_lost, now):
        """A frame passes once the capacities of its transmissions add up to what its mode needs."""
        if index is None:
            return None if is_lost else self.link.on_header(header, now)
        number, capacity = (header.first_frame + index) % 65536, math.log2(1 + 10 ** (snr_db / 10))
        key, version = (header.sender, number), header.redundancy_version
        total = self.information[key] = capacity * (not is_lost) + self.information.get(key, 0) * (
            version > 0
        )
        passes = total >= math.log2(1 + 10 ** (PLAN.modes[header.mode].snr_db / 10))
        channel = ChannelReport(snr_db, 1e-6, 100, capacity * (not is_lost))
        frame = header.sender, number, header.mode, version, payload if passes else None
        self.received += self.link.on_frame(HeardFrame(*frame, index, header.frames, channel), now)


class Air:
    """Every end hears every other, and itself."""

    def __init__(self, *ends, loss=0.0, delay=0.005, jitter=0.0, seed=0):
        self.ends, self.loss, self.delay, self.jitter = list(ends), loss, delay, jitter
        self.rng, self.now, self.queue, self.order = random.Random(seed), 0.0, [], itertools.count()
        self.snr_db, self.is_out = 20, False

    def run(self, seconds, each_step=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            self.now += PERIOD
            each_step()
            for sent in filter(None, [end.transmit(self.now) for end in self.ends]):
                due = self.now + self.delay + self.jitter * self.rng.random()
                heapq.heappush(self.queue, (due, next(self.order), sent))
            while self.queue and self.queue[0][0] <= self.now:
                sent = heapq.heappop(self.queue)[2]
                for end in self.ends * (not self.is_out):
                    snr_db = self.rng.gauss(self.snr_db, 0.7)
                    end.hear(*sent, snr_db, self.rng.random() < self.loss, self.now)


def offer(end, count, now=0.0, seed=0, largest=1500):
    rng = random.Random(seed)
    packets = [rng.randbytes(rng.randrange(largest + 1)) for _ in range(count)]
    assert all(end.link.send(packet, now) for packet in packets)
    return packets


class Saturating:
    """Keeps an end's queue full of numbered packets."""

    def __init__(self, air, end):
        self.air, self.end, self.sent = air, end, []

    def __call__(self):
        while self.end.link.outbox.waiting_bytes < 60_000:
            self.sent.append(len(self.sent).to_bytes(4, "big") * 250)
            self.end.link.send(self.sent[-1], self.air.now)


@settings(max_examples=20, phases=[Phase.generate])
@given(st.integers(0, 1 << 30), st.floats(0, 0.35), st.floats(0, 0.3), st.floats(0, 0.05))
def test_packets_arrive_once_and_in_order(seed, loss, delay, jitter):
    a, b = End(1, lifetime=60), End(2, lifetime=60)
    from_a, from_b = offer(a, 60, seed=seed), offer(b, 20, seed=seed + 1, largest=9000)
    air = Air(a, b, loss=loss, delay=delay, jitter=jitter, seed=seed)
    while (a.link.outbox.held_bytes or b.link.outbox.held_bytes) and air.now < 60:
        air.run(0.5)
    assert (b.received, a.received) == (from_a, from_b)
    assert (a.link.outbox.acknowledged_packets, a.link.outbox.given_up) == (60, 0)


def goodput(air, receiver, seconds, source):
    before = len(receiver.received)
    air.run(seconds, source)
    return 8000 * (len(receiver.received) - before) / seconds


def rate_for(snr_db):
    return max(mode.net_rate for mode in PLAN.modes if mode.snr_db <= snr_db - 1)


@pytest.mark.parametrize("snr_db", [0, 12, 27])
def test_the_mode_follows_the_snr(snr_db):
    air = Air(a := End(1), b := End(2))
    air.snr_db, source = snr_db, Saturating(air, a)
    air.run(2, source)
    assert goodput(air, b, 3, source) > 0.85 * rate_for(snr_db)
    assert a.link.peer.channel.snr_db == pytest.approx(snr_db, abs=1)
    assert a.link.peer.channel.doppler_spread == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("event", ["drop", "outage"])
def test_it_recovers_within_half_a_second(event):
    air = Air(a := End(1), b := End(2))
    air.snr_db, source = 25, Saturating(air, a)
    air.run(2, source)
    if event == "drop":
        air.snr_db = 10
    else:
        air.is_out = True
        air.run(2, source)
        air.is_out = False
    air.run(0.5, source)
    assert goodput(air, b, 0.5, source) > 0.7 * rate_for(air.snr_db)
    assert b.received == source.sent[: len(b.received)]


def test_a_failed_frame_is_sent_again_with_other_parity_bits():
    air = Air(a := End(1, mode=20), b := End(2))
    air.snr_db = PLAN.modes[20].snr_db - 5
    sent = offer(a, 40)
    air.run(3)
    assert b.received == sent
    assert a.link.frames.sent_again > 10


def test_packets_are_given_up_and_counted_and_later_ones_pass():
    air = Air(a := End(1, lifetime=1), b := End(2))
    air.run(0.5)
    air.is_out = True
    offer(a, 500, air.now)
    air.run(1.5)
    assert (a.link.outbox.given_up, a.link.outbox.held_bytes) == (500, 0)
    air.is_out = False
    later = offer(a, 5, air.now, seed=1)
    air.run(1)
    assert b.received == later


def test_the_queue_is_bounded():
    link = LinkProtocol(PLAN, 1, queue_bytes=10_000)
    assert [link.send(bytes(998), 0) for _ in range(12)] == 10 * [True] + 2 * [False]
    assert link.refused == 2
    with pytest.raises(ValueError, match="65,535 bytes"):
        link.send(bytes(65_536), 0)


@settings(max_examples=10, phases=[Phase.generate])
@given(st.integers(0, 1 << 30), st.floats(0.1, 1.5), st.floats(0, 1))
def test_either_end_may_restart(seed, before, absence):
    air = Air(a := End(1), b := End(2), loss=0.1, jitter=0.01, seed=seed)
    source = Saturating(air, a)
    offer(b, 50)
    air.run(before, source)
    air.ends.remove(b)
    air.run(absence, source)
    air.ends.append(restarted := End(3))
    old, answers = len(a.received), offer(restarted, 10, air.now, seed=5)
    air.run(2.5, source)
    assert a.received[old:][-10:] == answers
    assert b.received == source.sent[: len(b.received)]
    first = source.sent.index(restarted.received[0])
    assert restarted.received == source.sent[first : first + len(restarted.received)]
    assert len(b.received) <= first <= len(b.received) + a.link.outbox.given_up


def test_other_stations_are_ignored():
    air = Air(a := End(1), b := End(2), loss=0.05)
    air.run(0.5)
    air.ends += [third := End(3), foreign := End(4, network=7)]
    offer(third, 20, seed=1), offer(foreign, 20, seed=2)
    sent = offer(a, 50)
    air.run(2)
    assert (b.received, a.received, third.received, foreign.received) == (sent, [], [], [])
    air.ends = [a, foreign]
    air.run(2)
    assert (a.link.peer.name, a.received) == (2, [])


def test_frame_numbers_and_offsets_wrap_around():
    air = Air(a := End(1), b := End(2), loss=0.1)
    a.link.frames.next_number = 65_500
    a.link.outbox.floor = a.link.outbox._sent = (1 << 32) - 20_000
    sent = offer(a, 200)
    air.run(4)
    assert b.received == sent
    assert a.link.frames.next_number > 65_600


def test_a_frame_has_the_bytes_that_the_manual_gives():
    channel = ChannelReport(17.5, 2e-10, 4e-3, 3.0)
    report = LinkReport(7, 0xABCDEF, 0x01020304, Acknowledgement(0x0506, 0b101), channel)
    packed = pack_frame(report, [Piece(0x0A0B0C0D, b"hi")])
    assert packed.hex() == "020007abcdef01020304050600000000000000054b0810300a0b0c0d00026869"
    assert unpack_frame(packed + bytes(9)) == (report, [Piece(0x0A0B0C0D, b"hi")])


@given(st.sampled_from([b"", b"\1", b"\2"]), st.binary(max_size=80))
def test_any_payload_is_parsed_or_refused(first, rest):
    try:
        report, pieces = unpack_frame(first + rest)
    except ValueError:
        return
    packets = Inbox(0, 0).add(pieces, report and report.floor)
    assert sum(map(len, packets or [])) <= len(rest)
