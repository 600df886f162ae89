"""The chain from Pilot Inserter to Pilot Remover, behind channels that tell it nothing."""

import numpy as np
import pytest

import pmt
from gnuradio import blocks, channels, gr, tgp

from stream_support import (
    NARROW,
    RATE,
    VEH_A,
    narrow_format,
    noise_at,
    samples_of,
    symbol_error_rate,
    symbols_for,
)
from support import error_db, finish, gaussian, source, stored, stream, tag, values_of

WAVEFORM, FRAMES = NARROW.waveform, narrow_format()
LENGTH, DATA = WAVEFORM.frame_samples, NARROW.data_symbols


def transmitter(pilot=None):
    return tgp.pilot_inserter(NARROW, pilot), tgp.zak_modulator(WAVEFORM)


def receiver(pilot=None, **equalizer):
    return (
        tgp.frame_synchronizer(NARROW, pilot),
        tgp.zak_demodulator(WAVEFORM),
        tgp.dd_channel_estimator(NARROW, pilot),
        tgp.dd_equalizer(WAVEFORM, **equalizer),
        tgp.pilot_remover(NARROW, pilot),
    )


@pytest.mark.parametrize("pilot", ["strip", "spread"])
def test_behind_the_stock_channel_model(pilot, capfd):
    frames = narrow_format(pilot)
    sent = symbols_for(frames, 12)
    voltage = noise_at(samples_of(frames, sent), 25) ** 0.5
    model = channels.channel_model(voltage, 4e3 / RATE, 1 + 10e-6, [0.8, 0, 0.4j, 0, -0.3], 1)
    found, tags = stream(sent, *transmitter(pilot), model, *receiver(pilot))
    assert len(found) == len(sent)
    assert symbol_error_rate(found, sent) < 1e-3
    last = list(values_of(tags, "sync").values())[-1]
    assert last["frequency_offset"] == pytest.approx(4e3, abs=150)
    assert last["clock_offset_ppm"] == pytest.approx(-10, abs=3)
    assert len(values_of(tags, "capacity")) == 12
    assert not capfd.readouterr().err


def test_behind_a_stock_fader():
    sent = symbols_for(FRAMES, 8)
    fader = channels.selective_fading_model(
        8, 300 / RATE, False, 4, 0, (0, 1.2, 3), (1, 0.6, 0.3), 8
    )
    found, _ = stream(sent, *transmitter(), fader, *receiver())
    assert len(found) == len(sent)
    assert symbol_error_rate(found, sent) < 1e-2


def test_veh_a_from_a_file(tmp_path):
    sent = symbols_for(FRAMES, 20)
    samples = samples_of(FRAMES, sent)
    emulator = tgp.Emulator(RATE, noise_power=noise_at(samples, 25), seed=3, **VEH_A)
    emulator.process(np.pad(samples, (7777, 0)))[0].tofile(tmp_path / "heard.cf32")
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    file = blocks.file_source(gr.sizeof_gr_complex, str(tmp_path / "heard.cf32"))
    graph.connect(file, *receiver(), sink)
    finish(graph)
    assert len(sink.data()) == len(sent)
    assert symbol_error_rate(np.array(sink.data()), sent) < 1e-3


def test_any_chunking_gives_the_same_output():
    samples = np.pad(samples_of(FRAMES, symbols_for(FRAMES, 3)), (3000, 0))
    heard = tgp.Emulator(RATE, noise_power=0.01, **VEH_A).process(samples)[0]
    (whole, tags), *others = (stream(heard, *receiver(), chunk=n) for n in (None, 61, 5000))
    assert len(whole) == 3 * DATA
    for found, their_tags in others:
        assert np.array_equal(found, whole)
        assert values_of(their_tags, "capacity") == values_of(tags, "capacity")


def test_noise_alone_gives_no_frame_and_a_hint(capfd):
    found, _ = stream(gaussian(10 * LENGTH), *receiver())
    assert not len(found)
    assert "found no frame" in capfd.readouterr().err


def run_with_metrics(sent, channel, *chain, grids=False):
    """The records of `isac_metrics` on the data symbols, or on the whole grids."""
    graph, debug = gr.top_block(), blocks.message_debug()
    symbols, (inserter, modulator) = source(sent), transmitter()
    metrics = tgp.isac_metrics(WAVEFORM if grids else NARROW)
    graph.connect(symbols, inserter, modulator, channel, *chain, (metrics, 1))
    graph.connect(inserter if grids else symbols, metrics)
    graph.msg_connect(metrics, "metrics", debug, "store")
    finish(graph)
    return stored(debug)


def test_the_metrics_log_the_estimates_capacity_and_error():
    sent, path = symbols_for(FRAMES, 8), (0.5, 20e-6, 3e3)

    def channel():
        paths = [path, (0.4j, 21.1e-6, 3.6e3), (0.2, 22.4e-6, 2.5e3)]
        return tgp.dd_channel(RATE, paths, noise_power=0.004)

    estimated = run_with_metrics(sent, channel(), *receiver())
    # The synchroniser corrects the emulator's tag, so the true channel works behind it too.
    synchronizer, demodulator, _, equalizer, _ = receiver()
    true = run_with_metrics(sent, channel(), synchronizer, demodulator, equalizer, grids=True)
    assert len(estimated) == len(true) == 8
    for ours, truth in zip(estimated, true, strict=True):
        capacity = truth["capacity_bits_per_frame"]
        assert ours["capacity_bits_per_frame"] == pytest.approx(capacity, rel=0.05)
        assert ours["bits"] == truth["bits"] == 2 * DATA
        assert ours["evm"] == pytest.approx(truth["evm"], rel=0.1)
        assert -45 < ours["channel_error_db"] < -28
        assert ours["frequency_offset"] == pytest.approx(3e3, abs=400)
    assert true[-1]["mean_ber"] < 0.01


def test_a_stale_truth_is_not_compared_with():
    emulator, gain = tgp.dd_channel(RATE, noise_power=1e-3), blocks.multiply_const_cc(0.1j)
    sent = symbols_for(FRAMES, 2)
    found, tags = stream(sent, *transmitter(), emulator, gain, *receiver())
    assert symbol_error_rate(found, sent) == 0
    assert not values_of(tags, "channel_error_db")


def test_without_a_synchroniser_the_estimator_says_so(capfd):
    late = np.pad(samples_of(FRAMES, symbols_for(FRAMES, 3)), (4000, 0))
    _, tags = stream(late, *receiver()[1:])
    assert not values_of(tags, "capacity")
    assert "Frame Synchronizer before the demodulator" in capfd.readouterr().err


def test_the_pilot_blocks_undo_each_other_and_keep_tags():
    sent = gaussian(2 * DATA + 10)
    chain = tgp.pilot_inserter(NARROW), tgp.pilot_remover(NARROW)
    found, tags = stream(sent, *chain, tags=[tag(DATA + 5, "note", "hello")], chunk=1000)
    assert error_db(found, sent[: 2 * DATA]) < -120
    assert sorted(tags) == [
        (0, "packet_len", DATA),
        (DATA, "note", "hello"),
        (DATA, "packet_len", DATA),
    ]


def test_a_radios_time_is_moved_to_each_frame():
    samples = np.pad(samples_of(FRAMES, symbols_for(FRAMES, 2)), (9600, 0))
    time = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.5))
    _, tags = stream(samples, tgp.frame_synchronizer(NARROW), tags=[tag(0, "rx_time", time)])
    times = [sum(each) for each in values_of(tags, "rx_time").values()]
    assert times == pytest.approx([7.505, 7.505 + LENGTH / RATE], abs=3e-7)


class Slicer(tgp.Detector):
    def detect(self, frame):
        return frame.points[np.abs(frame.lmmse()[0][:, None] - frame.points).argmin(axis=1)]


@pytest.mark.parametrize("detector", ["ep", Slicer()])
def test_the_equaliser_takes_a_detector(detector):
    sent = symbols_for(FRAMES, 3, "16qam")
    channel = tgp.dd_channel(RATE, [(1, 0, 0), (0.3, 2e-6, 400)], noise_power=5e-4)
    chain = receiver(detector=detector, modulation="16qam")
    found, _ = stream(sent, *transmitter(), channel, *chain)
    assert symbol_error_rate(found, sent, "16qam") < 0.01
    assert error_db(found, sent) < -22


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tgp.pilot_inserter(WAVEFORM), "the whole plan"),
        (lambda: tgp.pilot_remover(NARROW, "comb"), "strip, spread"),
        (lambda: tgp.pilot_remover(FRAMES, "spread"), "its own pilot"),
        (lambda: tgp.frame_synchronizer(NARROW, max_offset=1e6), "max_offset"),
        (lambda: tgp.dd_channel_estimator(NARROW, modulation="8psk"), "modulation"),
        (lambda: tgp.dd_equalizer(WAVEFORM, detector="zf"), "lmmse, ep"),
    ],
)
def test_bad_arguments_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
