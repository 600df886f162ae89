"""GNU Radio's real Soapy blocks on a loopback driver, UHD on a mock, and the examples."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import gnuradio
import pmt
from gnuradio import blocks, tgp

from grc_support import compile_example
from modem_support import BURST, RATE, command, heard, joined, sent
from support import run_tgp, source

DATA, SAMPLES = sent(3)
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


def test_a_rate_that_the_radio_cannot_give_is_refused(air):
    done = run_tgp("rx", SOAPY, "out", "--frequency", 1e9, "--sample-rate", 2.048e6, status=2)
    assert "give --sample-rate 2050000" in done.stderr


@pytest.fixture
def uhd(monkeypatch, tmp_path):
    """Stands in for gnuradio.uhd, so that no device is ever looked for."""

    def device(block):
        made = mock.Mock(spec=["to_basic_block", "get_samp_rate", *SETTERS])
        made.to_basic_block, made.get_samp_rate = block.to_basic_block, lambda: RATE
        return made

    module = mock.Mock(sent=blocks.vector_sink_c())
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


def test_the_soapy_examples(air, tmp_path):
    with sending("soapy_transmitter", tmp_path, "--driver", "loopback"):
        deadline = time.monotonic() + 60
        while air.stat().st_size < 8 * (3 * BURST + 16384):
            assert time.monotonic() < deadline
            time.sleep(0.05)
    assert joined(heard(np.fromfile(air, np.complex64))) == DATA
    with udp_socket() as listener:
        port = listener.getsockname()[1]
        with running("soapy_receiver", tmp_path, "--driver", "loopback", "--port", port):
            assert listener.recv(10_000) == DATA
    whole, fraction = tgp.read_log(tmp_path / "bursts.jsonl")[1][1]["rx_time"]
    assert whole + fraction == pytest.approx(100.25 + BURST / RATE, abs=1e-6)


def test_the_zeromq_examples_link_two_processes(tmp_path):
    address = "--address", f"ipc://{tmp_path}/air"
    with ExitStack() as closing:
        listener = closing.enter_context(udp_socket())
        port = listener.getsockname()[1]
        closing.enter_context(running("zmq_receiver", tmp_path, "--port", port, *address))
        closing.enter_context(sending("zmq_transmitter", tmp_path, *address))
        assert listener.recv(10_000) == DATA
