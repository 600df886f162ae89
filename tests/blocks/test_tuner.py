import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.burst_metrics import burst_metrics
from gnuradio.tgp.blocks.runtime.pdus import to_pdu
from gnuradio.tgp.files.pulse_table import PulseTable
from gnuradio.tgp.tuning.tuner import DEFAULT_TABLE, WINDOW

from support import finish, json_lines, run_tgp, stored

TABLE = PulseTable.read(DEFAULT_TABLE)
READING = {"snr_db": 15.0, "delay_spread": 0.85e-6, "doppler_spread": 580.0}


def answers(block, port, *messages):
    """What a block sends on `port`, given these (port, message) in order."""
    graph, debug = gr.top_block(), blocks.message_debug()
    graph.msg_connect(block, port, debug, "store")
    graph.start()
    for inlet, message in messages:
        block._handle_message(inlet, pmt.to_pmt(message) if isinstance(message, dict) else message)
    graph.stop()
    graph.wait()
    queue = debug.to_basic_block()
    return stored(debug) + [
        pmt.to_python(queue.delete_head_nowait(pmt.intern("store")))
        for _ in range(queue.nmsgs(pmt.intern("store")))
    ]


def betas(tuner, *messages):
    return [each["beta"] for each in answers(tuner, "pulse", *messages)]


def beta_for(objective):
    return TABLE.pulse(1e-6, 815, 15, objective).beta


@pytest.mark.parametrize(
    "demand",
    [pmt.intern("range"), {"range": 1}, pmt.cons(pmt.intern("demand"), pmt.intern("range"))],
)
def test_a_demand_comes_as_a_message(demand):
    tuner = tgp.pulse_tuner(tgp.Waveform())
    found = betas(tuner, *[("metrics", READING)] * WINDOW, ("demand", demand))
    assert found == [beta_for("rate"), beta_for("delay")]
    assert tuner.conditions() == pytest.approx(
        {"snr_db": 15, "delay_spread": 1e-6, "doppler_spread": 580 * 2**0.5}
    )


def test_wrong_messages_are_logged_and_change_nothing(capsys):
    wrong = [
        ("demand", pmt.intern("fast")),
        ("demand", pmt.from_long(2)),
        ("metrics", {"capacity": 1.0}),
        ("metrics", READING | {"snr_db": np.inf}),
        ("metrics", READING | {"delay_spread": "wide"}),
    ]
    headerless = ("metrics", dict.fromkeys(READING))
    messages = *wrong, headerless, *[("metrics", READING)] * WINDOW
    assert betas(tgp.pulse_tuner(tgp.Waveform()), *messages) == [beta_for("rate")]
    assert capsys.readouterr().err.count("ignored a message") == len(wrong)


def test_it_reads_a_users_table_and_refuses_what_is_none(tmp_path):
    PulseTable(TABLE.settings, [TABLE.entries[0] | {"beta": 9.5}]).write(tmp_path / "table.json")
    tuner = tgp.pulse_tuner(tgp.Waveform(), "speed", tmp_path / "table.json")
    assert betas(tuner, *[("metrics", READING)] * WINDOW) == [9.5]
    with pytest.raises(ValueError, match=r"test_tuner\.py"):
        tgp.pulse_tuner(tgp.Waveform(), table=__file__)


def test_burst_metrics_joins_by_time_and_loses_nothing():
    link = [("link", {"sample": sample, "ok": True}) for sample in (3, 38_402, 57_600)]
    radar = [("targets", {"time": time}) for time in (0.0, 0.01, 0.02)]
    found = answers(burst_metrics(tgp.Waveform()), "metrics", *link, *radar)
    joined = [(each["frame"], each.get("sample"), "delay" in each) for each in found]
    assert joined == [(0, 3, True), (1, None, True), (2, 38_402, True), (3, 57_600, False)]


def test_in_a_steady_channel_the_loop_retunes_once():
    waveform = tgp.Waveform()
    transmitter, receiver = tgp.packet_transmitter(waveform), tgp.packet_receiver(waveform)
    tuner, graph, debug = tgp.pulse_tuner(waveform), gr.top_block(), blocks.message_debug()
    channel = tgp.dd_channel(1.92e6, profile="veh-a", max_doppler=815, noise_power=0.13 / 32)
    graph.connect(transmitter, blocks.head(gr.sizeof_gr_complex, 3_000_000), channel, receiver)
    graph.msg_connect(receiver, "metrics", tuner, "metrics")
    graph.msg_connect(tuner, "pulse", transmitter, "pulse")
    graph.msg_connect(tuner, "pulse", debug, "store")
    transmitter.to_basic_block()._post(pmt.intern("pdus"), to_pdu(pmt.PMT_NIL, bytes(100_000)))
    finish(graph)
    assert [each["beta"] for each in stored(debug)] == [TABLE.pulse(370e-9, 815, 15, "rate").beta]
    assert receiver.counts()["packets_ok"] > 300


def test_within_a_plan_the_loop_retunes_once_and_loses_no_frame():
    plan = tgp.Plan.load("narrow")
    transmitter, receiver = tgp.packet_transmitter(plan, mode=4), tgp.packet_receiver(plan)
    tuner, graph = tgp.pulse_tuner(plan, "speed"), gr.top_block()
    choices, frames = blocks.message_debug(), blocks.message_debug()
    channel = tgp.dd_channel(plan.sample_rate, noise_power=0.005)
    graph.connect(transmitter, blocks.head(gr.sizeof_gr_complex, 2_400_000), channel, receiver)
    graph.msg_connect(receiver, "metrics", tuner, "metrics")
    graph.msg_connect(receiver, "metrics", frames, "store")
    graph.msg_connect(tuner, "pulse", transmitter, "pulse")
    graph.msg_connect(tuner, "pulse", choices, "store")
    transmitter.to_basic_block()._post(pmt.intern("pdus"), to_pdu(pmt.PMT_NIL, bytes(60_000)))
    finish(graph)
    (choice,), arrived = stored(choices), [each for each in stored(frames) if each["ok"]]
    assert [each["frame_number"] for each in arrived] == list(range(len(arrived)))
    assert arrived[-1]["beta"] == choice["beta"] > arrived[0]["beta"]


def test_the_drive_settles_in_every_leg(tmp_path):
    done = run_tgp("drive", "--leg-seconds", 1, "--log", tmp_path / "a.csv", "--json", timeout=100)
    city, ring_road, motorway = legs = json_lines(done.stdout)
    for leg in legs:
        assert 0 < leg["settled_after"] <= 50
        assert leg["packets_ok"] > 0.9 * leg["packets"]
    assert ring_road["packets"] > 2 * motorway["packets"]
    assert motorway["doppler_crlb"] < city["doppler_crlb"] / 2
    assert len(tgp.read_log(tmp_path / "a.csv")[1]) == sum(leg["packets"] for leg in legs)


def test_hold_goes_back_to_its_pulse():
    tuner = tgp.pulse_tuner(tgp.Waveform(), "hold", hold_pulse=tgp.TunableGaussian(beta=7))
    demands = [("demand", pmt.intern(name)) for name in ("range", "hold", "range")]
    sent = betas(tuner, *[("metrics", READING)] * WINDOW, *demands)
    assert sent == [7, beta_for("delay"), 7, beta_for("delay")]
    with pytest.raises(ValueError, match="hold_pulse must be"):
        tuner.set_hold_pulse(7)
