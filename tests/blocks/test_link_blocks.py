import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp

from support import (
    VECTORS,
    error_db,
    finish,
    gaussian,
    qpsk,
    small_waveform,
    stream,
    tag,
    values_of,
    vector,
)

WAVEFORM = small_waveform()
LENGTH, SIZE, RATE = WAVEFORM.frame_samples, WAVEFORM.symbols_per_frame, WAVEFORM.sample_rate


def receiver(waveform=WAVEFORM, **options):
    return tgp.zak_demodulator(waveform), tgp.dd_equalizer(waveform, **options)


@pytest.mark.parametrize("chunk", [None, 1, 97, 2600])
@pytest.mark.parametrize("name", VECTORS)
def test_reference_vectors_whatever_the_chunking(name, chunk):
    waveform, arrays, limit = vector(name)
    samples, tags = stream(arrays["symbols"], tgp.zak_modulator(waveform), chunk=chunk)
    assert error_db(samples, arrays["samples"]) < limit
    assert tags == [(0, "packet_len", 2600)]

    channel = tgp.dd_channel(waveform.sample_rate, arrays["paths"])
    received, _ = stream(arrays["samples"], channel, chunk=chunk)
    assert len(received) >= 2600 - 32
    assert error_db(received, arrays["received"][: len(received)]) < -60

    grid, _ = stream(received, tgp.zak_demodulator(waveform), chunk=chunk)
    assert error_db(grid, arrays["demodulated"]) < limit


@pytest.mark.parametrize("frames", [0, 1, 130])
@pytest.mark.parametrize("fading", ["continuous", "per-frame"])
def test_every_frame_of_a_finite_run_comes_out(fading, frames):
    symbols = qpsk(frames * SIZE + 50)
    channel = tgp.dd_channel(RATE, None, "veh-a", 300, 1e-7, fading=fading)
    found, tags = stream(symbols, tgp.zak_modulator(WAVEFORM), channel, *receiver())
    assert len(found) == frames * SIZE
    assert list(values_of(tags, "capacity")) == list(range(0, frames * SIZE, SIZE))
    assert not frames or error_db(found, symbols[: len(found)]) < -30


def test_frames_larger_than_any_buffer():
    waveform = tgp.Waveform(delay_bins=512, doppler_bins=320, doppler_period=1e3)
    symbols = qpsk(2 * waveform.symbols_per_frame)
    channel = tgp.dd_channel(1.92e6, [(1, 1e-6, 20)], noise_power=1e-4)
    found, _ = stream(symbols, tgp.zak_modulator(waveform), channel, *receiver(waveform))
    assert error_db(found, symbols) < -30


def test_the_channel_keeps_tags_on_their_samples():
    tags = [tag(offset, "mark", offset) for offset in (0, 95, 96, 400)] + [tag(96, "packet_len", 7)]
    channel = tgp.dd_channel(RATE, [(2j, 1e-6, 1000)], noise_power=0.25)
    _, found = stream(np.ones(500), channel, tags=tags, chunk=97)
    assert values_of(found, "mark") == {0: 0, 95: 95, 96: 96, 400: 400}
    truths = values_of(found, "channel")
    assert list(truths) == [0, 96]
    assert truths[96]["gain"] == pytest.approx([2j * np.exp(2j * np.pi * 1000 * 96 / RATE)])
    assert (truths[96]["delay"], truths[96]["doppler"], truths[96]["noise_power"]) == (
        1e-6,
        1000,
        0.25,
    )


@pytest.mark.parametrize("options", [{}, {"frame_samples": LENGTH, "fading": "per-frame"}])
def test_a_stream_with_no_tags_runs_back_to_back(options):
    symbols = qpsk(9 * SIZE)
    channel = tgp.dd_channel(RATE, None, "eva", 300, 1e-7, **options)
    found, _ = stream(WAVEFORM.modulate(symbols), channel, *receiver())
    assert error_db(found, symbols) < -30


def test_the_demodulator_follows_tags_over_gaps_and_past_foreign_ones():
    frames = WAVEFORM.modulate(gaussian(3 * SIZE)).reshape(3, -1)
    parts = [gaussian(77), frames[0], gaussian(3 * LENGTH), frames[1], frames[2]]
    starts = np.cumsum([len(part) for part in parts])[[0, 2, 3]]
    tags = [tag(start, "packet_len", LENGTH) for start in [*starts, starts[1]]]
    tags += [tag(starts[0] + 9, "packet_len", 40), tag(starts[1] + 9, "packet_len", "text")]
    tags += [tag(starts[2], key, "foreign") for key in ("channel", "waveform", "capacity")]
    tags.sort(key=lambda each: each.offset)
    found, _ = stream(np.concatenate(parts), *receiver(), tags=tags, chunk=500)
    assert error_db(found, gaussian(3 * SIZE)) < -40


def test_dropped_samples_spoil_only_their_frame():
    symbols = qpsk(3 * SIZE)
    samples = np.delete(WAVEFORM.modulate(symbols), slice(LENGTH + 500, LENGTH + 800))
    tags = [tag(start, "packet_len", LENGTH) for start in (0, LENGTH, 2 * LENGTH - 300)]
    found, _ = stream(samples, *receiver(), tags=tags)
    assert error_db(found.reshape(3, -1)[::2], symbols.reshape(3, -1)[::2]) < -40


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_bad_sample_spoils_only_its_frame(bad):
    symbols = qpsk(3 * SIZE)
    samples = WAVEFORM.modulate(symbols)
    samples[LENGTH + 700] = bad
    found, _ = stream(samples, tgp.dd_channel(RATE, None, "epa", 50, 1e-7), *receiver())
    assert error_db(found.reshape(3, -1)[::2], symbols.reshape(3, -1)[::2]) < -30


def test_tags_ride_through_to_their_frame():
    chain = tgp.zak_modulator(WAVEFORM), tgp.dd_channel(RATE), *receiver()
    _, tags = stream(qpsk(3 * SIZE), *chain, tags=[tag(SIZE + 5, "note", "hello")])
    assert values_of(tags, "note") == {SIZE: "hello"}
    assert values_of(tags, "packet_len") == {0: SIZE, SIZE: SIZE, 2 * SIZE: SIZE}


def test_threads_change_no_bit():
    outputs = [
        stream(
            qpsk(80 * SIZE),
            tgp.zak_modulator(WAVEFORM),
            tgp.dd_channel(RATE, None, "uniform", 300, 0.01, fading="per-frame"),
            *receiver(threads=threads),
        )[0]
        for threads in (1, 3)
    ]
    assert len(outputs[0]) == 80 * SIZE
    assert (outputs[0] == outputs[1]).all()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tgp.zak_modulator(None), "waveform"),
        (lambda: tgp.zak_demodulator("tgp"), "waveform"),
        (lambda: tgp.dd_equalizer(WAVEFORM, np.nan), "noise_power"),
        (lambda: tgp.dd_equalizer(WAVEFORM, threads=0), "threads"),
        (lambda: tgp.dd_channel(RATE, frame_samples=0), "frame_samples"),
        (lambda: tgp.isac_metrics(WAVEFORM, "8psk"), "modulation"),
        (lambda: tgp.metrics_logger("metrics.txt"), "path"),
        (lambda: tgp.metrics_logger("no/such/folder.csv"), "path"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize("chunk", [7, 10_000])
@pytest.mark.parametrize("missing", [0, 10])
def test_the_demodulator_keeps_every_tag_on_its_own_frame(chunk, missing):
    length, size = WAVEFORM.frame_samples, WAVEFORM.symbols_per_frame
    offsets = range(0, 3 * length - missing, 5)
    tags = [
        gr.tag_utils.python_to_tag((i, pmt.intern("index"), pmt.from_long(i), pmt.PMT_F))
        for i in offsets
    ]
    samples = blocks.vector_source_c([1] * (3 * length - missing), False, 1, tags)
    demodulator, graph, sink = tgp.zak_demodulator(WAVEFORM), gr.top_block(), blocks.vector_sink_c()
    demodulator._wants = lambda port: chunk
    graph.connect(samples, demodulator, sink)
    finish(graph)
    found = {pmt.to_long(tag.value): tag.offset for tag in sink.tags() if str(tag.key) == "index"}
    assert found == {i: i // length * size for i in offsets}
