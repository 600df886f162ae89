import time

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp

from support import error_db, qpsk, small_waveform, stream, values_of

WAVEFORM = small_waveform()
LENGTH, SIZE, RATE = WAVEFORM.frame_samples, WAVEFORM.symbols_per_frame, WAVEFORM.sample_rate
PATHS = [(1, 0, 100), (0.5, 1e-5, -200)]


def receiver():
    return tgp.zak_demodulator(WAVEFORM), tgp.dd_equalizer(WAVEFORM)


@pytest.mark.parametrize("is_tagged", [True, False])
def test_tags_stay_true_while_the_doppler_drifts(is_tagged):
    symbols = qpsk(40 * SIZE)
    channel = tgp.dd_channel(RATE, [(1, 0, 100, 900), (0.5, 0, 0)], None, 0, 1e-6, doppler_rate=600)
    chain = [tgp.zak_modulator(WAVEFORM)][:is_tagged]
    items = symbols if is_tagged else WAVEFORM.modulate(symbols)
    found, tags = stream(items, *chain, channel, *receiver())
    assert error_db(found, symbols) < -40
    assert len(values_of(tags, "capacity")) == 40
    t, last = 39 * WAVEFORM.frame_duration, values_of(tags, "channel")[39 * SIZE]
    assert last["doppler"] == pytest.approx([100 + 1500 * t, 600 * t])
    assert last["gain"][0] == pytest.approx(np.exp(2j * np.pi * (100 * t + 750 * t**2)))


def changed_at(channel, sample, change):
    """Calls `change` on the block's own thread, once it has taken `sample` samples."""
    take, changes = channel._take, [change]

    def taking(port, items, tags):
        take(port, items, tags)
        if channel._next >= sample and changes:
            changes.pop()()

    channel._take, channel._wants = taking, lambda port: 100
    return channel


def test_new_paths_begin_with_the_next_frame():
    symbols, channel = qpsk(5 * SIZE), tgp.dd_channel(RATE, PATHS, noise_power=1e-6)
    changed_at(channel, 2.3 * LENGTH, lambda: channel.set_paths([(0.3j, 4e-5, -500)]))
    found, tags = stream(symbols, tgp.zak_modulator(WAVEFORM), channel, *receiver())
    assert error_db(found, symbols) < -35
    assert [len(each["gain"]) for each in values_of(tags, "channel").values()] == [2, 2, 2, 1, 1]


def test_new_paths_begin_at_once_where_there_are_no_frames():
    channel = tgp.dd_channel(RATE, [(1, 0, 0)])
    changed_at(channel, 300, lambda: channel.set_paths([(2, 0, 0)]))
    found, tags = stream(np.ones(900), channel)
    _, change = values_of(tags, "channel")
    assert 300 <= change < 400
    assert (found == np.where(np.arange(900) < change, 1, 2)).all()


def pair(key, value):
    return pmt.cons(
        pmt.intern(key), value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    )


def after(*messages, paths=PATHS):
    """The first `channel` tag of a block that has had these messages."""
    channel = tgp.dd_channel(RATE, paths)
    for message in messages:
        channel._handle_message("paths", message)
    return values_of(stream(np.ones(100), channel)[1], "channel")[0]


@pytest.mark.parametrize(
    ("message", "key", "expected"),
    [
        (pair("delay1", 3e-5), "delay", [0, 3e-5]),
        (pair("doppler[0]", 7), "doppler", [7, -200]),
        (pair("gain_db_1", -20.0), "gain", [1, 0.1]),
        (pair("gain0", 2j), "gain", [2j, 0.5]),
        (pair("doppler", pmt.init_f32vector(2, [1, 2])), "doppler", [1, 2]),
        (pair("gain", pmt.init_c32vector(2, [1j, 2])), "gain", [1j, 2]),
        (pair("noise_power", 0.5), "noise_power", 0.5),
        (pair("doppler_rate", 30.0), "doppler_rate", [30, 30]),
        (pair("doppler_rate0", 30.0), "doppler_rate", [30, 0]),
        (pair("paths", [(3, 0, 0)]), "gain", [3]),
        (pmt.to_pmt([(1, 0, 5)] * 3), "doppler", [5, 5, 5]),
        (pmt.to_pmt({"gain": [4], "delay": [0], "doppler": [0]}), "gain", [4]),
    ],
)
def test_messages_change_the_channel(message, key, expected):
    found = after(message)[key]
    if key == "gain":  # less the phase that keeps a delayed path from jumping
        found = np.r_[found[0], np.abs(found[1:])]
    assert found == pytest.approx(expected)


def test_messages_add_up_and_a_lone_path_needs_no_index():
    found = after(pair("delay", 1e-5), pair("doppler", 50.0), paths=[(1, 0, 0)])
    assert (found["delay"], found["doppler"]) == (1e-5, 50)


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (pair("delay", 1e-5), "delay0 to delay1"),
        (pair("delay2", 1e-5), "2 fixed paths"),
        (pair("delay0", -1.0), "delay of paths"),
        (pair("gain0", "loud"), "gain of paths"),
        (pair("gain", [1, 1, 1]), "number of paths"),
        (pair("speed", 1.0), "'speed' is none of"),
        (pair("max_doppler", 1.0), "fading profile"),
        (pair("paths", "paths.csv"), "must be a list"),
        (pmt.from_double(3), "not a dict"),
    ],
)
def test_a_bad_message_is_skipped_with_its_cause(message, cause, capfd):
    assert after(message)["delay"] == pytest.approx([0, 1e-5])
    assert cause in capfd.readouterr().err


def test_a_stock_sender_reaches_the_port_while_it_runs():
    graph, channel, probe = gr.top_block(), tgp.dd_channel(RATE), blocks.probe_signal_c()
    widget = blocks.var_to_msg_pair("gain")
    graph.connect(blocks.vector_source_c([1] * 64, True), channel, probe)
    graph.msg_connect(widget, "msgout", channel, "paths")
    graph.start()
    widget.variable_changed(0.25)
    deadline = time.monotonic() + 30
    while probe.level() != 0.25 and time.monotonic() < deadline:
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert probe.level() == 0.25
