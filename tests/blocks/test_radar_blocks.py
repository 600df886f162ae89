import time

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.blocks.runtime.retuning import waveform_tag

from radar_support import RATE, SIZE, WAVEFORM, bursts, estimates, frames_of, messages_from, signals
from support import finish, gaussian, ideal_channel, qpsk, source, tag

TARGET = 5.3 / WAVEFORM.bandwidth, 2.2 / WAVEFORM.duration
CFAR = {"false_alarm_rate": 1e-6}
CARRIER = 5.8e9


def assert_target(records):
    assert records
    for record in records:
        assert record["delay"] == pytest.approx([TARGET[0]], abs=0.2e-6)
        assert record["doppler"] == pytest.approx([TARGET[1]], abs=40)


def echo_of(air, late=0.0):
    paths = [(300, late / RATE, 0), (3, late / RATE + TARGET[0], TARGET[1])]
    return ideal_channel(air, paths, RATE) + gaussian(len(air))


def time_tag(offset, key, seconds):
    whole = 1_800_000_000 + int(seconds)
    return tag(offset, key, pmt.make_tuple(pmt.from_uint64(whole), pmt.from_double(seconds % 1)))


def scene_graph(scene, frames, **options):
    graph, modulator = gr.top_block(), tgp.zak_modulator(WAVEFORM)
    estimator = tgp.dd_estimator(WAVEFORM, carrier_frequency=CARRIER, **CFAR, **options)
    graph.connect(source(qpsk(frames * WAVEFORM.symbols_per_frame)), modulator, (estimator, 0))
    graph.connect(modulator, tgp.dd_channel(RATE, scene, noise_power=1), (estimator, 1))
    return graph, estimator


def test_the_output_is_the_same_for_any_chunks_and_threads():
    both = signals(WAVEFORM, [(60, 0.3, 0), (25, 5.3, 2.2)], frames=9)
    runs = [
        estimates(tgp.dd_estimator(WAVEFORM, threads=threads, **CFAR), *both, chunk=chunk)
        for threads, chunk in [(1, None), (1, 97), (3, None)]
    ]
    assert [(each["frame"], len(each["delay"])) for each in runs[0]] == [(k, 2) for k in range(9)]
    assert runs[0] == runs[1] == runs[2]


@pytest.mark.parametrize("options", [{}, CFAR, {"remove_clutter": True}])
def test_bad_samples_spoil_only_their_own_frame(options):
    sent, echo = signals(WAVEFORM, [(30, 5.3, 2.2)], frames=6)
    sent[2 * SIZE - 60], echo[3 * SIZE + 5000] = np.nan, np.inf
    records = estimates(tgp.dd_estimator(WAVEFORM, **options), sent, echo)
    assert [len(record["delay"]) for record in records] == [1, 0, 1, 0, 1, 1]
    assert_target([records[k] for k in (0, 2, 4, 5)])


def test_integration_accounts_for_every_frame_and_leaves_out_a_spoiled_one():
    sent, echo = signals(WAVEFORM, [(11, 5.3, 2.2)], frames=25)
    echo[3 * SIZE + 5000] = np.nan
    records = estimates(tgp.dd_estimator(WAVEFORM, 20e-6, 1e3, integrate=12, **CFAR), sent, echo)
    assert [record["integrated"] for record in records] == ([0] * 11 + [12]) * 2 + [0]
    assert_target(records[11::12])
    assert records[11]["time"] == pytest.approx(5.5 * WAVEFORM.frame_duration)


def test_doubled_and_foreign_tags_change_nothing():
    both = signals(WAVEFORM, [(30, 5.3, 2.2)], frames=3)
    tags = [tag(k * SIZE, "packet_len", SIZE) for k in (0, 1, 1, 2)]
    junk = [
        tag(100 * k + 7, key, value)
        for k, key in enumerate(["packet_len", "rx_time", "tx_time", "channel", "waveform"])
        for value in (5, -1, "text", (1, 2, 3), 2.5)
    ]
    plain = estimates(tgp.dd_estimator(WAVEFORM), *both)
    assert_target(plain)
    assert estimates(tgp.dd_estimator(WAVEFORM), *both, tags + junk, junk) == plain


@pytest.mark.parametrize("integrate", [1, 2])
def test_bursts_with_gaps_are_sensed(integrate):
    parts, tags = [], []
    for burst, gap in zip(bursts(6), [0, 0, 777, 5000, 150_000, 0], strict=True):
        tags.append(tag(sum(map(len, parts)) + gap, "packet_len", len(burst)))
        parts += [np.zeros(gap), burst]
    sent = np.concatenate(parts)
    block = tgp.dd_estimator(WAVEFORM, remove_clutter=True, integrate=integrate, **CFAR)
    records = estimates(block, sent, echo_of(sent), tags)
    assert len(records) == 6
    assert_target(records[integrate - 1 :: integrate])


def test_time_tags_align_bursts_across_gaps_and_an_overflow():
    sent, starts = bursts(4), [3000, 20_000, 60_000, 75_000]
    air, length = np.zeros(100_000, complex), len(sent[0])
    tags = []
    for k, (burst, start) in enumerate(zip(sent, starts, strict=True)):
        air[start : start + length] = burst
        tags += [
            tag(k * length, "packet_len", length),
            time_tag(k * length, "tx_time", 0.99 + start / RATE),
        ]
    echo = np.delete(echo_of(air, late=50.3), np.s_[40_000:52_345])
    times = [time_tag(0, "rx_time", 0.99), time_tag(40_000, "rx_time", 0.99 + 52_345 / RATE)]
    block = tgp.dd_estimator(WAVEFORM, remove_clutter=True, calibration="auto", **CFAR)
    records = estimates(block, np.concatenate(sent), echo, tags, times)
    assert len(records) == 4
    assert_target(records)
    assert records[2]["time"] - 1_800_000_000 == pytest.approx(0.99 + 60_000 / RATE, abs=1e-6)


@pytest.mark.parametrize("late", [50.3, 300_000.6])
@pytest.mark.parametrize("is_known", [False, True])
def test_a_hardware_delay_is_calibrated_away(late, is_known):
    scene = tgp.Scene([(1000, 30, 1)], CARRIER, leakage=30, hardware_delay=late / RATE)
    calibration = late / RATE if is_known else "auto"
    graph, block = scene_graph(scene, 34, calibration=calibration, remove_clutter=True)
    records = messages_from(graph, block, "targets")
    assert len(records) == 34 - round(late / SIZE)
    assert block.hardware_delay * RATE == pytest.approx(late, abs=0.01)
    for record in records:
        assert record["range"] == pytest.approx([1000], abs=15)
        assert record["velocity"] == pytest.approx([30], abs=0.7)
        assert record["doppler"][0] > 0


def test_calibration_without_a_direct_path_ends_the_run_with_the_reason():
    graph, block = gr.top_block(), tgp.dd_estimator(WAVEFORM, calibration="auto")
    for port, items in enumerate([frames_of(WAVEFORM), np.zeros(1000)]):
        graph.connect(blocks.vector_source_c(items, True), (block, port))
    finish(graph)
    assert "nothing of the sent signal" in str(block.failure)


def test_a_restart_carries_on():
    sent, echo = signals(WAVEFORM, [(30, 5.3, 2.2)], frames=3)
    graph, block = gr.top_block(), tgp.dd_estimator(WAVEFORM, threads=2, **CFAR)
    sources, debug = [source(sent), source(echo)], blocks.message_debug()
    for port, each in enumerate(sources):
        graph.connect(each, (block, port))
    graph.msg_connect(block, "targets", debug, "store")
    finish(graph)
    graph.msg_disconnect(block, "targets", debug, "store")
    for each in sources:
        each.rewind()
    records = messages_from(graph, block, "targets")
    assert [record["frame"] for record in records] == [3, 4, 5]
    assert_target(records)


def test_a_restart_calibrates_anew():
    graph, block = gr.top_block(), tgp.dd_estimator(WAVEFORM, calibration="auto")
    sent = frames_of(WAVEFORM, 3)
    sources = [source(sent), source(sent)]
    for port, each in enumerate(sources):
        graph.connect(each, (block, port))
    for late in (50.3, 911.8):
        sources[0].rewind()
        sources[1].set_data(echo_of(sent, late).tolist())
        finish(graph)
        assert block.hardware_delay * RATE == pytest.approx(late, abs=0.01)


def test_the_map_has_its_axes_in_metres_and_peaks_at_the_target():
    graph, block = scene_graph(
        tgp.Scene([(1500, -40, 9)], CARRIER), 4, output_map=True, integrate=2
    )
    sink = blocks.vector_sink_f()
    graph.connect(block, sink)
    finish(graph)
    tags = [(t.offset, from_message(t.value)) for t in sink.tags() if str(t.key) == "map_axes"]
    assert [axes["frame"] for _, axes in tags] == [1, 3]
    start, axes = tags[1]
    power = np.reshape(sink.data()[start:], (len(axes["velocity"]), len(axes["range"])))
    row, column = np.unravel_index(power.argmax(), power.shape)
    assert axes["range"][column] == pytest.approx(1500, abs=40)
    assert axes["velocity"][row] == pytest.approx(-40, abs=1)


def test_detection_follows_a_change_of_pulse():
    waveforms = [WAVEFORM, WAVEFORM.with_pulse(tgp.TunableGaussian(beta=10)), WAVEFORM]
    parts, tags = [frames_of(each, seed=k) for k, each in enumerate(waveforms)], []
    for k, each in enumerate(waveforms):
        start = sum(map(len, parts[:k]))
        tags += [
            tag(start, "packet_len", len(parts[k])),
            tag(start, "waveform", waveform_tag(each).value),
        ]
    sent = np.concatenate(parts)
    block = tgp.dd_estimator(WAVEFORM, remove_clutter=True, **CFAR)
    records = estimates(block, sent, echo_of(sent), tags)
    assert len(records) == 3
    assert_target(records)
    assert records[1]["doppler_crlb"][0] < 0.7 * records[0]["doppler_crlb"][0]


def test_the_log_shows_each_tracks_error_against_its_bound(tmp_path):
    scene = tgp.Scene([(1000, 30, 1), (2000, -45, 4), (1500, 0, 50)], CARRIER, leakage=100)
    graph, estimator = scene_graph(scene, 80, remove_clutter=True)
    tracker = tgp.target_tracker()
    graph.msg_connect(estimator, "targets", tracker, "targets")
    graph.msg_connect(tracker, "tracks", tgp.metrics_logger(tmp_path / "tracks.csv"), "metrics")
    finish(graph)
    settings, records = tgp.read_log(tmp_path / "tracks.csv")
    assert settings["radar"]["carrier_frequency"] == CARRIER
    assert [record["id"] for record in records] == [[]] * 2 + [[1, 2]] * 78
    last = records[-1]
    truth = np.array([1000, 2000]) - np.array([30, -45]) * last["time"]
    assert last["range"] == pytest.approx(truth, abs=4)
    assert last["range_error"] == pytest.approx(last["range"] - truth, abs=1e-6)
    assert max(last["range_mse_over_crlb"]) < 0.3
    assert max(last["velocity_mse_over_crlb"]) < 1


@pytest.mark.parametrize(
    ("name", "port"), [("target_tracker", "tracks"), ("gr_radar_adapter", "radar")]
)
def test_wrong_messages_are_skipped_with_the_cause(capfd, name, port):
    keys = "range", "velocity", "range_crlb", "velocity_crlb", "power_db"
    good = {"time": 0.0} | {key: [1.0] for key in keys}
    wrong = [{"time": 0.0, "delay": [1.0]}, good | {"range": [np.nan]}, good | {"range": []}, {}]
    graph, block, debug = gr.top_block(), getattr(tgp, name)(), blocks.message_debug()
    graph.msg_connect(block, port, debug, "store")
    graph.start()
    for message in [pmt.intern("hello"), *map(to_message, [*wrong, good])]:
        block.to_basic_block()._post(pmt.intern("targets"), message)
    while not (debug.num_messages() or block.failure):
        time.sleep(0.01)
    graph.stop()
    graph.wait()
    assert (debug.num_messages(), block.failure) == (1, None)
    assert "give the estimator a carrier_frequency" in capfd.readouterr().err


def test_gr_radars_own_blocks_take_the_messages(tmp_path):
    radar = pytest.importorskip("gnuradio.radar")
    graph, estimator = scene_graph(tgp.Scene([(1000, 30, 4), (2000, -45, 4)], CARRIER), 6)
    adapter = tgp.gr_radar_adapter()
    graph.msg_connect(estimator, "targets", adapter, "targets")
    printer = radar.print_results(True, str(tmp_path / "results.txt"))
    graph.msg_connect(adapter, "radar", printer, "Msg in")
    stages = {
        "gate": radar.msg_gate(["range"], [500], [2500]),
        "doubled": radar.msg_manipulator(["range"], [0], [2]),
        "tracked": radar.tracking_singletarget(10, 10, 1, 1, 1e-6, 5, "kalman"),
    }
    sinks = {name: blocks.message_debug() for name in stages}
    for name, stage in stages.items():
        graph.msg_connect(adapter, "radar", stage, "Msg in")
        graph.msg_connect(stage, "Msg out", sinks[name], "store")
    finish(graph)

    def last(name, key):
        message = sinks[name].get_message(sinks[name].num_messages() - 1)
        entries = (pmt.nth(k, message) for k in range(pmt.length(message)))
        entry = next(each for each in entries if pmt.eq(pmt.car(each), pmt.intern(key)))
        return list(pmt.f32vector_elements(pmt.nth(1, entry)))

    assert last("gate", "velocity") == pytest.approx([30, -45], abs=1)
    assert last("gate", "power") == pytest.approx([4, 0.25], rel=0.25)
    assert last("doubled", "range") == pytest.approx([2000, 4000], abs=50)
    assert last("tracked", "range") == pytest.approx([1000], abs=10)
    assert "velocity:" in (tmp_path / "results.txt").read_text()


def test_a_frame_that_an_overflow_cuts_is_spoiled_and_the_rest_are_true():
    sent = frames_of(WAVEFORM, 7)
    start, lost = round(2.6 * SIZE), SIZE + 40
    echo = np.delete(echo_of(sent), np.s_[start : start + lost])
    # A tag that only repeats the time is no loss.
    instants = {0: 0, SIZE + 5000: SIZE + 5000, start: start + lost}
    times = [time_tag(offset, "rx_time", instant / RATE) for offset, instant in instants.items()]
    block = tgp.dd_estimator(WAVEFORM, remove_clutter=True, **CFAR)
    records = estimates(block, sent, echo, echo_tags=times)
    assert [record["spoiled"] for record in records] == [0, 0, 1, 1, 0, 0, 0]
    assert records[2]["delay"] == records[3]["delay"] == []
    assert_target(records[:2] + records[4:])


def test_a_moving_target_is_not_calibrated_on(capfd):
    parts = bursts(4)
    sent = np.concatenate(parts)
    tags = [tag(k * len(parts[0]), "packet_len", len(parts[0])) for k in range(4)]
    echo = ideal_channel(sent, [(30, *TARGET)], RATE) + gaussian(len(sent))
    block = tgp.dd_estimator(WAVEFORM, calibration="auto")
    assert all(each["spoiled"] and not each["delay"] for each in estimates(block, sent, echo, tags))
    assert block.hardware_delay is None
    assert "could not calibrate" in capfd.readouterr().err


def test_a_mirrored_echo_is_named(capfd):
    sent, echo = signals(WAVEFORM, [(30, 5.3, 2.2)], frames=3)
    estimates(tgp.dd_estimator(WAVEFORM), sent, echo)
    assert not capfd.readouterr().err
    estimates(tgp.dd_estimator(WAVEFORM), sent, echo.conj())
    assert capfd.readouterr().err.count("Complex Conjugate") == 1

    graph, block = gr.top_block(), tgp.dd_estimator(WAVEFORM, calibration="auto")
    for port, items in enumerate([sent, echo_of(sent, late=3000).conj()]):
        graph.connect(source(items), (block, port))
    finish(graph)
    assert "Complex Conjugate" in str(block.failure)


@pytest.mark.parametrize("is_timed", [False, True])
def test_burst_metrics_joins_every_burst_also_after_a_restart(is_timed):
    parts = bursts(3)
    sent = np.concatenate([*parts, np.zeros(30_000)])
    tags = [tag(k * len(parts[0]), "packet_len", len(parts[0])) for k in range(3)]
    echo = ideal_channel(sent, [(300, 2e-6, 100)], RATE) + gaussian(len(sent))
    sources = source(sent, tags), source(echo, [time_tag(0, "rx_time", 0.5)] * is_timed)
    graph, join, debug = gr.top_block(), tgp.burst_metrics(WAVEFORM), blocks.message_debug()
    receiver, radar = tgp.packet_receiver(WAVEFORM), tgp.dd_estimator(WAVEFORM)
    graph.connect(sources[0], (radar, 0))
    graph.connect(sources[1], (radar, 1))
    graph.connect(sources[1], receiver)
    graph.msg_connect(receiver, "metrics", join, "link")
    graph.msg_connect(radar, "targets", join, "targets")
    graph.msg_connect(join, "metrics", debug, "store")
    for _ in range(3):
        finish(graph)
        for each in sources:
            each.rewind()
    records = [from_message(debug.get_message(k)) for k in range(debug.num_messages())]
    assert [(record.get("ok"), round(record.get("doppler", 0))) for record in records] == [
        (True, 100)
    ] * 9
