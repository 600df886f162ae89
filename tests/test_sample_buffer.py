"""The sliding buffer agrees with an array that holds the whole stream."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.sample_buffer import SampleBuffer, in_batches

INDEX = st.integers(-20, 300)


@given(st.lists(st.tuples(st.integers(0, 40), INDEX, INDEX, st.integers(0, 60)), max_size=12))
def test_reads_agree_with_the_whole_stream_and_stay_valid(steps):
    buffer, reads, first, end = SampleBuffer(np.int64), [], 0, 0
    for count, discard, start, length in steps:
        chunk = np.arange(end, end + count) + 1
        buffer.append(chunk)
        chunk[:] = -1  # the scheduler reuses its memory
        end += count
        expected = [i + 1 if first <= i < end else 0 for i in range(start, start + length)]
        reads.append((buffer.read(start, start + length), expected))
        reads.append((buffer.read(start, start + length, length + 3), [*expected, 0, 0, 0]))
        buffer.discard_before(discard)
        first = min(max(first, discard), end)
        assert (buffer.start, buffer.end) == (first, end)
        assert buffer.samples.tolist() == list(range(first + 1, end + 1))
    for read, expected in reads:
        assert read.tolist() == expected


def test_small_appends_rarely_move_a_long_buffer():
    buffer, moves = SampleBuffer(start=-5), 0
    buffer.append(np.ones(1000))
    for _ in range(5000):
        before = buffer.samples
        buffer.append([1j])
        buffer.discard_before(buffer.end - 1000)
        moves += not np.shares_memory(before, buffer.samples)
    assert moves <= 2
    assert buffer.end == 5995
    assert buffer.samples.base.size <= 5001


def test_long_strided_and_real_samples_arrive_as_they_are():
    values = np.arange(140_000) * (1 + 2j)
    singles = values.astype(np.complex64)
    parts = [singles[:9], singles[:0], singles[::-3], singles, values[:5], values.real[:7]]
    buffer = SampleBuffer()
    for part in parts:
        buffer.append(part)
    assert np.array_equal(buffer.samples, np.concatenate(parts))


def test_a_batch_never_waits_for_a_chunk():
    chunks, answers = np.split(np.arange(21), 7), iter([True, True, False, True, False, True])
    batches = list(in_batches(chunks, 8, lambda: next(answers)))
    assert [len(each) for each in batches] == [9, 3, 6, 3]
    assert np.array_equal(np.concatenate(batches), np.arange(21))
