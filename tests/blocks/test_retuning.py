import time

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.runtime.pdus import to_pdu

from support import (
    error_db,
    finish,
    json_lines,
    qpsk,
    run_tgp,
    small_waveform,
    source,
    stored,
    stream,
    tag,
    values_of,
)


class Triangle(tgp.Pulse):
    def __init__(self, width):
        self.width = width

    def kernel(self, t, s, bandwidth, duration):
        window = np.exp(-((2 * s / duration) ** 4))
        return np.maximum(1 - np.abs(t - s) * bandwidth / self.width, 0) ** 2 * window


def pulses(count):
    """Of every kind, each unlike the one before."""
    rng = np.random.default_rng(0)
    others = [tgp.Gaussian(), tgp.RootRaisedCosine(), tgp.GaussianSinc(), tgp.Sinc()]
    for index in range(count):
        knobs = rng.uniform(0.8, 1.3), rng.choice([0, 20]), rng.choice([1, -1]) * rng.uniform(8, 10)
        yield tgp.TunableGaussian(*np.round(knobs, 2)) if index % 8 else others[index // 8 % 4]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


class Retuner(gr.sync_block):
    """Passes a frame of symbols, waits until the modulator has taken it, and changes the pulse."""

    def __init__(self, modulator, size, pulses):
        super().__init__("retuner", [np.complex64], [np.complex64])
        self.modulator, self.size, self.pulses = modulator, size, iter(pulses)
        self.accepted = []

    def work(self, inputs, outputs):
        passed = self.nitems_written(0)
        if passed % self.size == 0:
            wait_for(lambda: self.modulator.nitems_read(0) == passed if passed else True)
            self.accepted.append(self.modulator.set_pulse(next(self.pulses)))
        count = min(len(outputs[0]), self.size - passed % self.size)
        outputs[0][:count] = inputs[0][:count]
        return count


def test_every_block_follows_a_hundred_retunes():
    waveform, chosen = small_waveform(), list(pulses(100))
    chosen[50:52] = Triangle(1.4), Triangle(1.6)
    graph, symbols = gr.top_block(), source(qpsk(100 * 192))
    modulator, metrics = tgp.zak_modulator(waveform), tgp.isac_metrics(waveform)
    retuner, radar = Retuner(modulator, 192, chosen), tgp.dd_estimator(waveform)
    channel = tgp.dd_channel(waveform.sample_rate, [(1j, 12.3e-6, 150)], noise_power=1e-4)
    receiver, debug = (
        (tgp.zak_demodulator(waveform), tgp.dd_equalizer(waveform)),
        blocks.message_debug(),
    )
    graph.connect(symbols, retuner, modulator, channel, *receiver, (metrics, 1))
    graph.connect(symbols, metrics)
    graph.connect(modulator, radar)
    graph.connect(channel, (radar, 1))
    graph.msg_connect(radar, "targets", metrics, "targets")
    graph.msg_connect(metrics, "metrics", debug, "store")
    finish(graph)

    assert retuner.accepted == [True] * 100
    for pulse, record in zip(chosen, stored(debug), strict=True):
        assert record.get("beta") == getattr(pulse, "beta", None)
        assert record["bit_errors"] == 0
        assert record["delay"] == pytest.approx(12.3e-6, abs=5e-8)
        assert record["doppler"] == pytest.approx(150, abs=2)


def test_a_hundred_retunes_in_a_running_link_lose_no_packet():
    waveform, chosen = tgp.Waveform(), list(pulses(100))
    transmitter, receiver = tgp.packet_transmitter(waveform), tgp.packet_receiver(waveform)
    graph, packets, metrics = gr.top_block(), blocks.message_debug(), blocks.message_debug()
    channel = tgp.dd_channel(waveform.sample_rate, [(0.5j, 3.3e-6, 0)], noise_power=1e-5)
    graph.connect(transmitter, channel, receiver)
    graph.msg_connect(receiver, "pdus", packets, "store")
    graph.msg_connect(receiver, "metrics", metrics, "store")
    # Each PDU takes three bursts or more, and the next pulse comes while they are under way.
    sent = [np.random.default_rng(index).bytes(400) for index in range(100)]
    graph.start()
    try:
        for index, (pulse, data) in enumerate(zip(chosen, sent, strict=True)):
            assert transmitter.set_pulse(pulse)
            before = transmitter.nitems_written(0)
            post(transmitter, "pdus", to_pdu(pmt.PMT_NIL, data))
            wait_for(lambda: transmitter.nitems_written(0) > before)  # noqa: B023
            wait_for(lambda: packets.num_messages() >= index)  # noqa: B023
        wait_for(lambda: packets.num_messages() == 100)
    finally:
        graph.stop()
        graph.wait()
    assert [bytes(data) for _, data in stored(packets)] == sent
    assert receiver.counts()["packets_failed"] == receiver.counts()["packets_missing"] == 0
    firsts = [each.get("beta") for each in stored(metrics) if each["offset"] == 0]
    assert firsts == [getattr(pulse, "beta", None) for pulse in chosen]


def test_recordings_with_different_pulses_decode_in_one_go(tmp_path):
    flags = ["--beta -11 --gamma 0.7", "--pulse rrc --modulation 16qam", "--beta 12 --alpha 300"]
    parts, joined = [np.random.default_rng(seed).bytes(700) for seed in range(3)], b""
    for index, (part, pulse) in enumerate(zip(parts, flags, strict=True)):
        (tmp_path / "part").write_bytes(part)
        run_tgp("tx", tmp_path / "part", tmp_path / f"{index}.cf32", *pulse.split(), timeout=60)
        joined += (tmp_path / f"{index}.cf32").read_bytes()
    (tmp_path / "all.cf32").write_bytes(joined)
    done = run_tgp("rx", tmp_path / "all.cf32", tmp_path / "out", "--json", timeout=60)
    assert json_lines(done.stdout)[-1]["packets_failed"] == 0
    assert (tmp_path / "out").read_bytes() == b"".join(parts)


@pytest.mark.parametrize(
    ("message", "pulse"),
    [
        (pmt.to_pmt({"beta": 9, "gamma": 1.5}), tgp.TunableGaussian(1.5, 0, 9)),
        (pmt.cons(pmt.intern("beta"), pmt.from_double(-7)), tgp.TunableGaussian(beta=-7)),
        (pmt.to_pmt({"pulse": "gaussian", "a": 1.2}), tgp.Gaussian(1.2)),
    ],
)
def test_a_message_changes_the_pulse(message, pulse):
    modulator, symbols = tgp.zak_modulator(small_waveform()), qpsk(2 * 192)
    modulator._handle_message("pulse", message)
    samples, tags = stream(symbols, modulator)
    assert error_db(samples, small_waveform(pulse).modulate(symbols)) < -100
    assert list(values_of(tags, "waveform").values()) == [small_waveform(pulse).settings()] * 2


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        ({"beta": 40}, "does not fit the sample rate"),
        ({"beta": 11}, "does not fit the frame"),
        ({"beta": float("nan")}, "beta must be a finite"),
        ({"beta": "nine"}, "beta must be a finite"),
        ({"gamma": -1}, "gamma must be"),
        ({"bita": 9}, "no parameter bita"),
        ({"pulse": "square"}, "pulse must be one of"),
        ({"pulse": [1, 2]}, "pulse must be one of"),
        (9.0, "not a dict"),
    ],
)
def test_a_bad_request_is_logged_and_the_old_pulse_stays(capsys, message, cause):
    waveform, symbols = small_waveform(frame_samples=1300), qpsk(192)
    modulator = tgp.zak_modulator(waveform)
    modulator._handle_message("pulse", pmt.to_pmt(message))
    assert cause in capsys.readouterr().err
    assert error_db(stream(symbols, modulator)[0], waveform.modulate(symbols)) < -100


@pytest.mark.parametrize("make", [tgp.zak_modulator, tgp.packet_transmitter])
@pytest.mark.parametrize("pulse", [tgp.TunableGaussian(beta=40), "rrc", None])
def test_the_setter_refuses_without_raising(capsys, make, pulse):
    assert not make(tgp.Waveform()).set_pulse(pulse)
    assert "kept TunableGaussian" in capsys.readouterr().err


@pytest.mark.parametrize("value", [3, {"beta": 9}, tgp.Waveform().settings()])
def test_a_foreign_waveform_tag_is_ignored(value):
    waveform = small_waveform()
    samples = waveform.modulate(qpsk(2 * 192))
    grid, _ = stream(samples, tgp.zak_demodulator(waveform), tags=[tag(0, "waveform", value)])
    assert error_db(grid, waveform.demodulate(samples)) < -60
