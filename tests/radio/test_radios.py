"""GNU Radio's real Soapy blocks on a loopback driver, UHD on a mock, and the examples."""

import math
import os
import runpy
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gnuradio
import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.runtime.pdus import to_pdu
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tagged_resampler import TaggedResampler
from gnuradio.tgp.blocks.runtime.tags import RX_TIME
from gnuradio.tgp.files.recordings import open_samples
from gnuradio.tgp.station.station import Station

from grc_support import compile_example, run_script
from modem_support import BURST, RATE, command, heard, joined, sent
from station_support import free_ports
from support import error_db, finish, run_tgp, source

DATA, SAMPLES = sent(3, is_named=True)
SOAPY = "soapy:driver=loopback"


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    folder = tmp_path_factory.mktemp("driver")
    code = Path(__file__).with_name("loopback.cpp")
    build = [os.environ.get("CXX", "c++"), "-std=c++17", "-shared", "-fPIC", code, "-lSoapySDR"]
    subprocess.run([*build, "-o", folder / "libloopback.so"], check=True)
    return folder


@pytest.fixture
def air(driver, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SOAPY_SDR_PLUGIN_PATH", str(driver))
    monkeypatch.setenv("TGP_LOOPBACK", str(tmp_path / "air"))
    (tmp_path / "in").write_bytes(DATA)
    return tmp_path / "air"


def noted(air, what):
    lines = air.with_suffix(".log").read_text().splitlines()
    return [line.split()[1] for line in lines if line.startswith(what)]


def test_a_file_crosses_between_two_soapy_radios(air):
    run_tgp("tx", "in", SOAPY, "--frequency", 915e6, "--gain", 12, "--padding", 500, timeout=60)
    assert [float(noted(air, what)[0]) for what in ("frequency", "gain")] == [915e6, 12]
    samples = np.fromfile(air, np.complex64)
    assert (samples[samples != 0] == SAMPLES[SAMPLES != 0]).all()
    assert not samples[-(131_072 + 500) :].any()
    done = run_tgp(
        "rx", SOAPY, "out", "--frequency", 915e6, "--antenna", "RX", "--json", timeout=60
    )
    assert '"complete": true' in done.stdout
    assert Path("out").read_bytes() == DATA


def test_channel_plays_a_recording_and_records_a_radio(air):
    (4 * SAMPLES).tofile("loud.cf32")
    clean = "--channel", "awgn", "--frequency", 1e9
    assert "clipped" in run_tgp("channel", "loud.cf32", SOAPY, *clean, timeout=60).stderr
    run_tgp("channel", SOAPY, "heard.cf32", *clean, "--duration", 0.05, timeout=60)
    expected = np.pad((4 * SAMPLES).view(np.float32).clip(-1, 1), (0, 2 * (96_000 - len(SAMPLES))))
    assert (np.fromfile("heard.cf32", np.float32) == expected).all()


def recorded(air):
    """What left the antenna, at the waveform's rate."""
    rate = float(noted(air, "rate")[-1])
    with open_samples(air, RATE, sample_format="cf32", recorded_rate=rate) as reader:
        return np.concatenate(list(reader))


@pytest.mark.parametrize(
    ("model", "rate"), [("hackrf", "2000000"), ("airspy", "2500000"), ("n210", "1923076.92")]
)
def test_a_rate_that_the_radio_lacks_is_resampled(air, monkeypatch, model, rate):
    monkeypatch.setenv("TGP_LOOPBACK_MODEL", model)
    for line in (("tx", "in", SOAPY), ("rx", SOAPY, "out")):
        assert f"so it runs at {rate} " in run_tgp(*line, "--frequency", "1G", timeout=60).stderr
    assert Path("out").read_bytes() == DATA
    assert error_db(recorded(air)[: BURST - 20], SAMPLES[: BURST - 20]) < -40


@pytest.mark.parametrize("model", ["hackrf", "lime"])
def test_the_last_sample_leaves_a_radio_that_queues(air, monkeypatch, model):
    monkeypatch.setenv("TGP_LOOPBACK_MODEL", model)
    data, samples = sent(100)
    samples.tofile("long.cf32")
    run_tgp("channel", "long.cf32", SOAPY, "--channel", "awgn", "--frequency", "1G", timeout=60)
    assert joined(heard(recorded(air))) == data


@pytest.mark.parametrize(
    ("model", "flags", "cause"),
    [
        ("ideal", "--frequency 433.92", "it tunes from 1000000 to 6e+09 Hz, and --frequency is"),
        ("pluto", "--frequency 144M", "did not take --frequency 144000000 Hz, and is at 2.45e+09"),
        ("ideal", "--frequency 1G --gain 70", "from 0 to 60"),
        ("fixed-gain", "--frequency 1G --gain 10", "did not take --gain 10 dB, and is at 40"),
        ("hackrf", "--frequency 1G --sample-rate 10M", "give --sample-rate 8000000"),
    ],
)
def test_a_setting_that_the_radio_did_not_take_is_refused(air, monkeypatch, model, flags, cause):
    monkeypatch.setenv("TGP_LOOPBACK_MODEL", model)
    assert cause in run_tgp("tx", "in", SOAPY, *flags.split(), status=2, timeout=60).stderr
    assert not air.exists()


def test_a_rounded_gain_is_reported_and_the_lead_in_is_silent(air):
    done = run_tgp("tx", "in", SOAPY, "--frequency", "1G", "--gain", 11, "--lead-in", "1k")
    assert "rounds the gain to 10 dB" in done.stderr
    bursts = np.fromfile(air, np.complex64)[: 3 * (1000 + BURST)].reshape(3, -1)
    assert np.array_equal(bursts, np.pad(SAMPLES.reshape(3, -1), ((0, 0), (1000, 0))))


def test_a_radio_that_fails_ends_the_run_with_the_cause(air, tmp_path):
    """The runs mostly wait, so they run side by side."""
    SAMPLES.tofile(air)
    tgp_line = [sys.executable, "-m", "gnuradio.tgp"]
    transmit = [*tgp_line, "tx", "in", SOAPY, "--frequency", "1G"]
    receive = [*tgp_line, "rx", SOAPY, "out", "--frequency", "1G", "--duration", "100"]
    example = [sys.executable, compile_example("soapy_receiver", tmp_path), "--driver", "loopback"]
    with udp_socket() as listener, ExitStack() as closing:
        example += ["--port", str(listener.getsockname()[1])]
        cases = [
            ("busy", transmit, "did not start", 1),
            ("busy", receive, "did not start", 1),
            ("busy", example, "did not start", 1),
            ("unplugged", transmit, "stopped after 0 samples", 1),
            ("hung", transmit, "stopped after 0 samples", 1),
            ("unplugged", receive, f"stopped after {len(SAMPLES):,} samples", 1),
        ]
        runs = []
        for model, line, _, _ in cases:
            environment = os.environ | {"TGP_LOOPBACK_MODEL": model}
            runs.append(subprocess.Popen(line, env=environment, stderr=subprocess.PIPE, text=True))
            closing.callback(runs[-1].kill)
        for run, (_, _, cause, status) in zip(runs, cases, strict=True):
            said = run.communicate(timeout=90)[1]
            assert cause in said
            assert "Sent" not in said
            assert run.returncode == status, said
    assert Path("out").read_bytes() == DATA


def test_the_sink_block_waits_for_a_radio_that_queues(air, monkeypatch):
    monkeypatch.setenv("TGP_LOOPBACK_MODEL", "hackrf")
    SAMPLES.tofile("in.cf32")
    script = f"""
from gnuradio import blocks, gr, tgp
graph = gr.top_block()
graph.connect(blocks.file_source(8, "in.cf32"), tgp.radio_sink("{SOAPY}", {RATE}, 1e9))
graph.run()
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=60)
    assert joined(heard(recorded(air))) == DATA


@pytest.fixture
def uhd(monkeypatch, tmp_path):
    """Stands in for gnuradio.uhd, so that no device is ever looked for."""

    def device(block):
        made = mock.Mock(spec=SETTERS)
        for name in "to_basic_block", "nitems_read", "nitems_written":
            setattr(made, name, getattr(block, name))
        made.get_samp_rate = lambda: module.rate
        made.get_center_freq = lambda _: min(made.set_center_freq.call_args.args[0], 4.4e9)
        made.get_gain = lambda _: made.set_gain.call_args.args[0]
        return made

    module = mock.Mock(sent=blocks.vector_sink_c(), rate=RATE, device=device)
    module.usrp_sink.return_value = device(module.sent)
    module.usrp_source.return_value = device(source(np.pad(SAMPLES, (0, 5000))))
    monkeypatch.setitem(sys.modules, "gnuradio.uhd", module)
    monkeypatch.setattr(gnuradio, "uhd", module, raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return module


SETTERS = ["set_samp_rate", "set_center_freq", "set_gain", "set_antenna"]


def test_uhd_is_wired_as_it_expects(uhd, capfd):
    command("tx in uhd:serial=1 --frequency 1e9 --gain 5 --antenna TX/RX", 0, capfd)
    uhd.usrp_sink.assert_called_once_with("serial=1", uhd.stream_args.return_value, "packet_len")
    calls = [getattr(uhd.usrp_sink.return_value, name).call_args.args for name in SETTERS]
    assert calls == [(RATE,), (1e9, 0), (5, 0), ("TX/RX", 0)]
    lengths = [t for t in uhd.sent.tags() if pmt.symbol_to_string(t.key) == "packet_len"]
    assert [(t.offset, pmt.to_long(t.value)) for t in lengths] == [
        (i * BURST, BURST) for i in range(3)
    ]
    assert (np.array(uhd.sent.data(), np.complex64) == SAMPLES).all()
    command("rx uhd:serial=2 out --frequency 1e9", 0, capfd)
    assert Path("out").read_bytes() == DATA


def test_a_carrier_that_uhd_clipped_is_refused(uhd):
    with pytest.raises(ValueError, match=r"is at 4\.4e\+09"):
        tgp.radio_source("uhd:", RATE, 5.8e9)


def test_bursts_keep_their_tags_at_the_rate_of_an_n210(uhd):
    """With no length tag, UHD's sink clears the time of the burst before at each `tx_sob`."""
    uhd.rate = 100e6 / 52
    graph, transmitter = gr.top_block(), tgp.packet_transmitter(tgp.Waveform(), lead_in=100)
    with pytest.warns(UserWarning, match="resampled"):
        graph.connect(transmitter, tgp.radio_sink("uhd:", RATE, 1e9))
    assert uhd.usrp_sink.call_args.args[2] == ""
    time = pmt.make_tuple(pmt.from_uint64(5), pmt.from_double(0.25))
    timed = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), time)
    for port, message in [
        ("pdus", to_pdu(timed, b"timed")),
        ("pdus", to_pdu(pmt.PMT_NIL, b"at once")),
        ("system", pmt.cons(pmt.intern("done"), pmt.from_long(1))),
    ]:
        transmitter.to_basic_block()._post(pmt.intern(port), message)
    finish(graph)
    length = math.ceil((100 + BURST) * uhd.rate / RATE)
    assert len(uhd.sent.data()) == 2 * length
    assert {(tag.offset, str(tag.key), str(tag.value)) for tag in uhd.sent.tags()} == {
        (0, "tx_time", str(time)),
        *((i * length, "packet_len", str(length)) for i in range(2)),
        *((i * length, "tx_sob", "#t") for i in range(2)),
        *((i * length - 1, "tx_eob", "#t") for i in (1, 2)),
    }


@given(st.integers(1, 700), st.integers(0, 999))
def test_a_resampled_time_tag_keeps_the_clock(size, index):
    resampler, found, count = TaggedResampler(2.5e6, RATE), [], 0
    stamp = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(index / 2.5e6))
    for start in range(0, 1100, size):
        tags = [Tag(index - start, RX_TIME, stamp)] if 0 <= index - start < size else []
        for samples, moved in resampler.process(np.ones(size, np.complex64), tags):
            found += [(count + tag.offset, sum(pmt.to_python(tag.value))) for tag in moved]
            count += len(samples)
    ((offset, seconds),) = found
    assert seconds - offset / RATE == pytest.approx(7, abs=1e-12)


@contextmanager
def udp_socket():
    with socket.socket(type=socket.SOCK_DGRAM) as made:
        made.bind(("127.0.0.1", 0))
        made.settimeout(30)
        yield made


@contextmanager
def running(example, folder, *arguments):
    line = [sys.executable, compile_example(example, folder), *map(str, arguments)]
    with subprocess.Popen(line, cwd=folder) as process:
        try:
            yield
        finally:
            process.terminate()
            process.wait(30)


@contextmanager
def sending(example, folder, *arguments):
    """Run a transmitter, and give it DATA as one datagram once it listens."""
    with udp_socket() as spare:
        address = spare.getsockname()
    with running(example, folder, "--port", address[1], *arguments), udp_socket() as sender:
        sender.connect(address)
        deadline = time.monotonic() + 60
        while True:
            assert time.monotonic() < deadline
            sender.send(DATA)
            time.sleep(0.1)
            if not sender.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                break
        yield


@pytest.mark.parametrize("model", ["pluto", "airspy"])
def test_the_soapy_examples(air, tmp_path, monkeypatch, model):
    monkeypatch.setenv("TGP_LOOPBACK_MODEL", model)
    with sending("soapy_transmitter", tmp_path, "--driver", "loopback"):
        deadline = time.monotonic() + 60
        while air.stat().st_size < 8 * (3 * BURST + 131_072):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert joined(heard(recorded(air))) == DATA
    assert float(noted(air, "bandwidth")[0]) > 1.5e6
    with udp_socket() as listener:
        port = listener.getsockname()[1]
        with running("soapy_receiver", tmp_path, "--driver", "loopback", "--port", port):
            assert listener.recv(10_000) == DATA
    whole, fraction = tgp.read_log(tmp_path / "bursts.jsonl")[1][1]["rx_time"]
    assert whole + fraction == pytest.approx(100.25 + BURST / RATE, abs=1e-6)


def test_the_stream_examples_on_soapy(air, tmp_path):
    radio = "--driver", "loopback"
    run_script(compile_example("stream_soapy_transmitter", tmp_path), *radio, "--frames", 4)
    assert np.abs(np.fromfile(air, np.float32)).max() < 1
    log, deadline = tmp_path / "stream.jsonl", time.monotonic() + 60
    with running("stream_soapy_receiver", tmp_path, *radio):
        while not log.exists() or log.read_text().count("\n") < 5:
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert [record["bit_errors"] for record in tgp.read_log(log)[1]] == [0] * 4


def test_the_stream_examples_on_uhd(uhd, tmp_path):
    def graph_of(name, **parameters):
        return runpy.run_path(compile_example(name, tmp_path))[name](**parameters)

    uhd.rate = 1e6
    finish(graph_of("stream_uhd_transmitter", frames=3))
    heard = 0.01j * np.pad(np.array(uhd.sent.data()), 3000)
    heard *= np.exp(2j * np.pi * 0.03 * np.arange(len(heard)))
    uhd.usrp_source.return_value = uhd.device(source(heard))
    finish(graph_of("stream_uhd_receiver"))
    records = tgp.read_log("stream.jsonl")[1]
    assert [record["bit_errors"] for record in records] == [0] * 3
    assert records[-1]["frequency_offset"] == pytest.approx(30e3, abs=100)


def far_station(seconds):
    """A station's signal, in which it has not yet heard anyone."""
    station = Station(tgp.Plan.load("narrow"), name=77)
    return station, station.transmit(round(seconds * RATE))


def answers(station, samples):
    """Whether `samples` are from a station that has taken `station` as its peer."""
    station.receive(np.asarray(samples, np.complex64))
    return station.status()["is_up"]


def test_a_station_answers_on_uhd(uhd, tmp_path, capfd):
    far, signal = far_station(0.2)
    ports = ",".join(map(str, free_ports(2)))
    uhd.usrp_source.return_value = uhd.device(source(signal))
    carriers = "--rx-frequency 915M --tx-frequency 920M"
    command(f"station uhd:a uhd:b --ports {ports} {carriers}", 0, capfd)
    assert uhd.usrp_sink.return_value.set_center_freq.call_args.args == (920e6, 0)
    assert answers(far, uhd.sent.data())


def test_a_station_calls_on_soapy(air):
    ports, carriers = (
        ",".join(map(str, free_ports(2))),
        ("--rx-frequency", "1G", "--tx-frequency", "2G"),
    )
    run_tgp("station", SOAPY, SOAPY, "--ports", ports, *carriers, "--duration", 0.5, timeout=60)
    far = far_station(0)[0]
    far.receive(recorded(air))
    assert far.link.peer.name


def test_the_station_example_on_uhd(uhd, tmp_path):
    far, signal = far_station(0.2)
    uhd.usrp_source.return_value = uhd.device(source(signal))
    make = runpy.run_path(compile_example("station_uhd", tmp_path))["station_uhd"]
    graph = make(**dict(zip(("port_in", "port_out"), free_ports(2), strict=True)))
    graph.start()
    try:
        deadline = time.monotonic() + 60
        while len(uhd.sent.data()) < len(signal):
            assert time.monotonic() < deadline
            time.sleep(0.1)
    finally:
        graph.stop()
        graph.wait()
    assert answers(far, uhd.sent.data())


def test_the_zeromq_examples_link_two_processes(tmp_path):
    address = "--address", f"ipc://{tmp_path}/air"
    with ExitStack() as closing:
        listener = closing.enter_context(udp_socket())
        port = listener.getsockname()[1]
        closing.enter_context(running("zmq_receiver", tmp_path, "--port", port, *address))
        closing.enter_context(sending("zmq_transmitter", tmp_path, *address))
        assert listener.recv(10_000) == DATA
