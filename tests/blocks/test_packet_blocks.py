import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, pdu, tgp
from gnuradio.tgp.blocks import transmitter as transmitter_module

from modem_support import BURST, PACKET, RATE, WAVEFORM, heard, on_air, payload, sent
from packet_support import as_pdu, listen, post, received, transmitted, wait_for
from support import finish, stream, tag, values_of


def test_stock_pdus_cross_a_fading_channel_and_the_graph_ends():
    data, graph = payload(20 * 500), gr.top_block()
    packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    tagger = blocks.stream_to_tagged_stream(1, 1, 500, "packet_len")
    graph.connect(blocks.vector_source_b(list(data)), tagger, packets)
    transmitter, receiver = tgp.packet_transmitter(WAVEFORM), tgp.packet_receiver(WAVEFORM)
    graph.msg_connect(packets, "pdus", transmitter, "pdus")
    graph.connect(transmitter, tgp.dd_channel(RATE, None, "veh-a", 815, 1e-4), receiver)
    pdus, metrics = listen(graph, receiver)
    finish(graph)
    assert b"".join(each for _, each in pdus()) == data
    assert receiver.counts() == {"packets_ok": 80, "packets_failed": 0, "packets_missing": 0}
    assert {"snr_db", "evm", "frequency_offset", "delay_spread"} <= pdus()[0][0].keys()
    assert np.mean([each["doppler_spread"] for each in metrics()]) == pytest.approx(550, rel=0.2)
    assert all(5e3 < each["capacity_bits_per_frame"] < 2e4 for each in metrics())


def test_burst_and_time_tags_amplitude_and_padding():
    transmitter = tgp.packet_transmitter(WAVEFORM, amplitude=0.5, padding=1000)
    when = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25))
    timed = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when)
    second = pmt.cons(timed, pmt.init_u8vector(PACKET + 1, [9] * (PACKET + 1)))
    samples, tags = transmitted(transmitter, as_pdu(b""), second)
    starts = [0, BURST + 1000, 2 * BURST + 1000]
    assert values_of(tags, "packet_len") == dict(
        zip(starts, np.diff([*starts, len(samples)]), strict=True)
    )
    assert list(values_of(tags, "tx_sob")) == starts
    assert [end + 1 for end in values_of(tags, "tx_eob")] == [*starts[1:], 3 * BURST + 2000]
    assert values_of(tags, "tx_time") == {starts[1]: (7, 0.25)}
    assert 0.25 < np.abs(samples.view(np.float32)).max() <= 0.5
    assert not samples[-1000:].any()

    pdus, _, _ = received(samples, [tag(0, "rx_time", when), tag(5, "rx_time", "foreign")])
    assert [data for _, data in pdus] == [b"", b"\t" * (PACKET + 1)]
    assert pdus[1][0]["rx_time"] == (7, pytest.approx(0.25 + starts[2] / RATE))


def test_a_pdu_with_a_failed_burst_is_reported_and_not_delivered():
    messages = [as_pdu(payload(2 * PACKET, seed)) for seed in range(3)]
    samples, _ = transmitted(tgp.packet_transmitter(WAVEFORM), *messages)
    samples[2 * BURST + 3000 : 3 * BURST] = np.nan
    samples[4 * BURST + 250 : 4 * BURST + 1100] = 0
    pdus, metrics, receiver = received(samples)
    assert [data for _, data in pdus] == [payload(2 * PACKET)]
    assert [each["error"] for each in metrics if not each["ok"]] == [
        "the frame is damaged",
        "the header is damaged",
    ]
    assert metrics[4]["snr_db"] is None
    assert receiver.counts() == {"packets_ok": 4, "packets_failed": 2, "packets_missing": 2}


def test_the_symbols_output_is_the_constellation():
    samples = on_air(sent(3, "qpsk", "1/2")[1], 30, max_doppler=0, offset=2e4)
    symbols, tags = stream(samples, tgp.packet_receiver(WAVEFORM, symbols=True), chunk=1000)
    assert values_of(tags, "packet_len") == {0: 1200, 1200: 1200, 2400: 1200}
    assert np.std(np.abs(symbols.view(np.float32)) - np.sqrt(0.5)) < 0.1


def test_a_hundred_retunes_lose_no_packet():
    graph = gr.top_block()
    transmitter, receiver = tgp.packet_transmitter(WAVEFORM), tgp.packet_receiver(WAVEFORM)
    graph.connect(transmitter, receiver)
    pdus, metrics = listen(graph, receiver)
    betas = [round(7 + 0.03 * step, 2) for step in range(100)]
    graph.start()
    try:
        for index, beta in enumerate(betas):
            assert transmitter.set_pulse(tgp.TunableGaussian(beta=beta))
            post(transmitter, "pdus", as_pdu(bytes([index])))
            wait_for(lambda index=index: receiver.counts()["packets_ok"] > index)
        wait_for(lambda: len(pdus()) == len(metrics()) == 100)
    finally:
        graph.stop()
        graph.wait()
    assert [data[0] for _, data in pdus()] == list(range(100))
    assert [each["beta"] for each in metrics()] == betas
    assert receiver._sink._receiver._formats.cache_info().currsize <= 16


def test_a_pulse_by_message_and_one_that_does_not_fit(capfd):
    transmitter = tgp.packet_transmitter(WAVEFORM)
    post(transmitter, "pulse", pmt.to_pmt({"beta": 9.0}), pmt.to_pmt({"beta": 60.0}))
    samples, tags = transmitted(transmitter, as_pdu(b"a"))
    assert heard(samples)[0].report()["beta"] == values_of(tags, "waveform")[0]["beta"] == 9
    assert "refused" in capfd.readouterr().err
    assert transmitter.set_pulse("no pulse") is False


def test_wrong_messages_are_skipped(capfd):
    floats = pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(1, [1.0]))
    wrong = [pmt.PMT_NIL, pmt.intern("x"), floats, as_pdu(b"a", tx_time="soon")]
    samples, _ = transmitted(tgp.packet_transmitter(WAVEFORM), *wrong, as_pdu(b"right"))
    assert [burst.data for burst in heard(samples)] == [b"right"]
    assert capfd.readouterr().err.count("ignored a message") == 4


def test_the_queue_is_bounded(capfd, monkeypatch):
    monkeypatch.setattr(transmitter_module, "MAX_WAITING_PDUS", 3)
    samples, _ = transmitted(tgp.packet_transmitter(WAVEFORM), *[as_pdu(b"a")] * 10)
    assert len(samples) == 3 * BURST
    assert "faster than they can be sent" in capfd.readouterr().err


def test_stop_and_restart_lock_and_unlock():
    graph = gr.top_block()
    transmitter, receiver = tgp.packet_transmitter(WAVEFORM), tgp.packet_receiver(WAVEFORM)
    graph.connect(transmitter, receiver)
    pdus, _ = listen(graph, receiver)
    for index in range(4):
        graph.start()
        if index % 2:
            graph.lock()
            graph.unlock()
        post(transmitter, "pdus", as_pdu(bytes([index])))
        wait_for(lambda index=index: len(pdus()) > index)
        graph.stop()
        graph.wait()
    assert [data[0] for _, data in pdus()] == [0, 1, 2, 3]


@pytest.mark.parametrize("argument", ["waveform", "modulation", "code", "max_delay", "padding"])
def test_bad_arguments_are_named(argument):
    with pytest.raises(ValueError, match=argument):
        tgp.packet_transmitter(**{"waveform": WAVEFORM, argument: -1})
