"""Segments, and putting packets and files together again."""

import io
import random
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.modem.format2.byte_ranges import ByteRanges
from gnuradio.tgp.modem.format2.file_assembler import FileAssembler
from gnuradio.tgp.modem.format2.packet_assembler import PacketAssembler
from gnuradio.tgp.modem.format2.segmenter import MIN_PAYLOAD_BYTES, Outgoing, Segmenter
from gnuradio.tgp.modem.format2.segments import Kind, PayloadSegment, unpack_segments

from modem_support import payload


def frames_of(packets, size, kind=Kind.PACKET, first=0):
    queue = (Outgoing(kind, first + n, io.BytesIO(data).read) for n, data in enumerate(packets))
    segmenter, frames = Segmenter(lambda: next(queue, None)), []
    while segmenter.has_more():
        frames.append(segmenter.payload(size).ljust(size, b"\0"))
    assert {len(frame) for frame in frames} <= {size}
    return frames


def packets_in(frames_by_sender, limit=1 << 20):
    assembler = PacketAssembler(limit)
    found = (
        assembler.add(sender, segment)
        for sender, frame in frames_by_sender
        for segment in unpack_segments(frame)
    )
    return [packet for packet in found if packet is not None]


def output_of(frames_by_sender, patience=4):
    output = io.BytesIO()

    def write(position, data):
        assert position >= output.tell()
        output.seek(position)
        output.write(data)

    assembler = FileAssembler(write, patience)
    for count, (sender, frame) in enumerate(frames_by_sender):
        for segment in unpack_segments(frame):
            assembler.add(sender, segment, count)
    before_closing = output.getvalue()
    assembler.close()
    return output.getvalue().ljust(assembler.end, b"\0"), assembler, before_closing


def of(sender, frames):
    return [(sender, frame) for frame in frames]


@given(st.lists(st.binary(max_size=400), max_size=12), st.integers(MIN_PAYLOAD_BYTES, 300))
def test_packets_of_any_size_come_back(packets, size):
    assert packets_in(of(1, frames_of(packets, size))) == packets


def test_small_packets_share_a_frame():
    assert len(frames_of([bytes(20)] * 40, 1000)) == 1


def test_a_segment_has_the_bytes_that_the_manual_gives():
    first, last = frames_of([bytes(range(30))], 24, first=0x010203)
    assert first == b"\x40\x01\x02\x03" + bytes(range(20))
    check = zlib.crc32(bytes(range(30))).to_bytes(4, "big")
    assert last == b"\x78\x01\x02\x03\x14" + check + b"\x0a" + bytes(range(20, 30)) + bytes(4)


@given(st.binary(max_size=60))
def test_any_payload_is_parsed_or_refused(data):
    try:
        packets_in(of(1, [data]))
        output_of(of(1, [data])) if b"\x80" not in bytes(b & 0x80 for b in data[4:]) else None
    except ValueError as error:
        assert "segment" in str(error) or "transfer" in str(error)


def test_a_lost_frame_costs_only_the_packets_in_it():
    packets = [payload(70, seed) for seed in range(6)]
    frames = frames_of(packets, 100)
    assert packets_in(of(1, frames[:1] + frames[2:])) == [packets[0], *packets[3:]]


def test_pieces_of_two_senders_are_never_joined():
    ours, theirs = (frames_of([payload(250, seed)], 100) for seed in (1, 2))
    assert packets_in(of(1, ours[:1]) + of(2, theirs[1:])) == []
    mixed = [each for pair in zip(of(1, ours), of(2, theirs), strict=True) for each in pair]
    assert packets_in(mixed) == [payload(250, 1), payload(250, 2)]
    # Two that were given one name are still kept apart, by the check of the whole packet.
    with pytest.raises(ValueError, match="failed the check"):
        packets_in(of(1, ours[:1] + theirs[1:]))
    assert packets_in(of(1, ours[:2] + theirs)) == [payload(250, 2)]


def test_a_packet_over_the_limit_is_refused_once():
    assembler, refusals = PacketAssembler(150), 0
    for frame in frames_of([bytes(500)], 100):
        try:
            assert assembler.add(1, next(unpack_segments(frame))) is None
        except ValueError:
            refusals += 1
    assert refusals == 1


@given(st.integers(0, 2**32), st.integers(20, 90), st.integers(20, 90))
def test_later_passes_fill_the_gaps_in_any_mode(seed, first_size, second_size):
    data, rng = payload(700), random.Random(seed)
    first = [frame for frame in frames_of([data], first_size, Kind.FILE) if rng.random() < 0.6]
    second = frames_of([data], second_size, Kind.FILE)
    rng.shuffle(second)
    output, assembler, early = output_of(of(1, first + second + second))
    assert output == early == data
    assert (assembler.transfers, assembler.gaps, assembler.failed_checks) == (1, [], 0)
    assert assembler.delivered_bytes == len(data)


def test_interleaved_files_follow_each_other_in_the_output():
    files = [payload(400, seed) for seed in (1, 2)]
    frames = [of(n, frames_of([data], 50, Kind.FILE)) for n, data in enumerate(files)]
    output, _, _ = output_of([each for pair in zip(*frames, strict=True) for each in pair])
    assert output == files[0] + files[1]


def test_gaps_are_zeros_and_are_listed():
    data = payload(500)
    frames = frames_of([data], 105, Kind.FILE)
    output, assembler, _ = output_of(of(1, [frames[0], frames[2], frames[3]]))
    assert [(gap.start, gap.stop) for gap in assembler.gaps] == [(101, 201), (399, None)]
    assert output == data[:101] + bytes(100) + data[201:399]


def test_a_stream_does_not_wait_for_a_gap_for_ever():
    data = payload(2000)
    frames = frames_of([data], 105, Kind.STREAM)
    output, _, early = output_of(of(1, frames[:1] + frames[2:]))
    assert early == output == data[:101] + bytes(100) + data[201:]


def test_a_file_with_a_foreign_piece_fails_its_check():
    ours, theirs = (frames_of([payload(250, seed)], 100, Kind.FILE) for seed in (1, 2))
    assert output_of(of(1, ours[:1] + theirs[1:]))[1].failed_checks == 1


def test_an_empty_file_is_a_transfer():
    (frame,) = frames_of([b""], 50, Kind.FILE)
    assert list(unpack_segments(frame)) == [PayloadSegment(Kind.FILE, 0, 0, b"", True)]


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(0, 8)), max_size=12))
def test_byte_ranges_are_a_set(spans):
    ranges, held = ByteRanges(), set()
    for start, size in spans:
        assert ranges.holds(start, start + size) == (set(range(start, start + size)) <= held)
        ranges.add(start, start + size)
        held |= set(range(start, start + size))
