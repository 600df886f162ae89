"""The packet blocks with a plan."""

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp

from format2_support import RATE, delivered, narrow, reports_of, through
from modem_support import payload
from packet_support import DONE, as_pdu, listen, post, received, transmitted, wait_for
from support import finish, stored, values_of

PLAN = narrow("tgp")


def test_packets_of_any_size_share_the_frames_of_one_burst():
    packets = [payload(size, size) for size in (0, 1, 40, 3000, 17, 900)]
    transmitter = tgp.packet_transmitter(PLAN, mode=9, sender=77)
    samples, tags = transmitted(transmitter, *map(as_pdu, packets))
    frames = -(-sum(map(len, packets)) // PLAN.modes[9].frame_bytes)
    assert values_of(tags, "packet_len") == {0: len(samples)}
    assert (
        list(values_of(tags, "train_frame").values()) == [round(PLAN.frame_period * RATE)] * frames
    )

    heard = through(PLAN, samples, 20, 7e3, profile="veh-a", max_doppler=815)
    pdus, metrics, *_ = received(heard, waveform=PLAN)
    assert [data for _, data in pdus] == packets
    assert [(m["sender"], m["mode"], m["transfer"]) for m, _ in pdus] == [
        (77, 9, n) for n in range(6)
    ]
    assert [each["frame_number"] for each in metrics] == list(range(frames))
    assert all(each["capacity_bits_per_frame"] > 0 for each in metrics)


def test_a_lone_short_packet_is_one_short_burst():
    samples, _ = transmitted(tgp.packet_transmitter(PLAN), as_pdu(b"ping"))
    assert len(samples) / RATE < 2.5 * PLAN.frame_period
    assert [data for _, data in received(samples, waveform=PLAN)[0]] == [b"ping"]


def test_a_timed_packet_begins_a_burst_of_its_own():
    time = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.25))
    timed = pmt.cons(
        pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time), pmt.cdr(as_pdu(b"b"))
    )
    _, tags = transmitted(tgp.packet_transmitter(PLAN), as_pdu(b"a"), timed, as_pdu(b"c"))
    _, second = values_of(tags, "packet_len")
    assert values_of(tags, "tx_time") == {second: (5, 0.25)}


def test_a_packet_longer_than_a_train_arrives():
    data = payload(70 * PLAN.modes[3].frame_bytes)
    samples, tags = transmitted(tgp.packet_transmitter(PLAN, mode=3), as_pdu(data))
    assert len(values_of(tags, "packet_len")) == 2
    assert [each for _, each in received(samples, waveform=PLAN)[0]] == [data]


def test_the_pulse_and_the_mode_change_while_it_runs():
    graph, receiver = gr.top_block(), tgp.packet_receiver(PLAN)
    transmitter, planned = tgp.packet_transmitter(PLAN), PLAN.waveform.pulse
    graph.connect(transmitter, tgp.dd_channel(RATE, noise_power=1e-4), receiver)
    pdus, metrics = listen(graph, receiver)
    graph.start()
    settings = [(round(planned.beta - step, 2), mode) for step, mode in ((0, 4), (0.5, 10), (1, 2))]
    for count, (beta, mode) in enumerate(settings, 1):
        assert transmitter.set_pulse(tgp.TunableGaussian(planned.gamma, 1, beta))
        assert not transmitter.set_pulse(tgp.TunableGaussian(planned.gamma, 0, planned.beta + 1))
        transmitter.set_mode(mode)
        post(transmitter, "pdus", as_pdu(bytes([count])))
        wait_for(lambda count=count: len(pdus()) == len(metrics()) == count)
    graph.stop()
    graph.wait()
    assert [(each["beta"], each["mode"]) for each in metrics()] == settings


def test_two_transmitters_take_different_names():
    bursts = [transmitted(tgp.packet_transmitter(PLAN), as_pdu(b"x"))[0] for _ in range(2)]
    reports = reports_of(PLAN, np.concatenate(bursts))
    assert delivered(reports) == [0, 0]
    assert reports[0].train.sender != reports[1].train.sender


def test_arguments_of_the_other_format_are_refused():
    with pytest.raises(ValueError, match="give mode"):
        tgp.packet_transmitter(PLAN, "16qam")
    with pytest.raises(ValueError, match="needs a Plan"):
        tgp.packet_transmitter(tgp.Waveform(), mode=3)


def test_link_and_radar_are_joined_frame_by_frame():
    graph, store, waveform = gr.top_block(), blocks.message_debug(), PLAN.waveform
    transmitter, receiver = tgp.packet_transmitter(PLAN, mode=3), tgp.packet_receiver(PLAN)
    radar, joined = tgp.dd_estimator(waveform, 30e-6, 1e3), tgp.burst_metrics(waveform)
    graph.connect(transmitter, tgp.dd_channel(RATE, noise_power=1e-3), receiver)
    graph.connect(transmitter, (radar, 0))
    graph.connect(
        transmitter, tgp.dd_channel(RATE, [(1, 10.3e-6, 700)], noise_power=0.05), (radar, 1)
    )
    graph.msg_connect(receiver, "metrics", joined, "link")
    graph.msg_connect(radar, "targets", joined, "targets")
    graph.msg_connect(joined, "metrics", store, "store")
    post(transmitter, "pdus", as_pdu(payload(int(69.5 * PLAN.modes[3].frame_bytes))))
    post(transmitter, "system", DONE)
    finish(graph)
    records = stored(store)
    assert [each["frame_number"] for each in records] == list(range(70))
    assert all(each["ok"] for each in records)
    assert [each["delay"] for each in records] == pytest.approx([10.3e-6] * 70, abs=1e-7)
    assert [each["doppler"] for each in records] == pytest.approx([700] * 70, abs=15)
