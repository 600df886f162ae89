"""`tgp pair` and `tgp station`, with real sockets, pipes and TUN devices."""

import io
import itertools
import json
import subprocess

import pytest

from gnuradio import tgp
from gnuradio.tgp.cli.station_options import StationReporter
from gnuradio.tgp.station.station import Station

from modem_support import command, payload
from station_support import (
    crosses,
    free_ports,
    iperf3,
    joined_namespaces,
    may_make_namespaces,
    started,
    udp_listener,
)

PACKETS = [payload(size, size) for size in (0, 1, 1400, 9000, 60)]


def test_udp_crosses_the_pair_both_ways():
    a_in, a_out, b_in, b_out = ports = free_ports(4)
    flags = "--ports", ",".join(map(str, ports)), "--snr", 15, "--max-doppler", 300
    with udp_listener(a_out) as at_a, udp_listener(b_out) as at_b, started("pair", *flags) as pair:
        assert crosses(PACKETS, a_in, at_b)
        assert crosses(PACKETS[::-1], b_in, at_a)
        records = map(json.loads, pair.stdout)
        status = next(each["a"] for each in records if each["a"]["packets_delivered"] == 5)
    assert status["snr_db"] == pytest.approx(15, abs=3)
    assert status["packets_given_up"] == 0


def test_the_pair_prints_a_table_and_ends(capfd):
    ports = ",".join(map(str, free_ports(4)))
    lines = command(f"pair --ports {ports} --duration 0.3", 0, capfd).out.splitlines()
    assert [line.split()[1:4] for line in lines[1:]] == [["A", "to", "B"], ["B", "to", "A"]]
    assert "Frame loss" in lines[0]


def test_a_station_warns_of_each_kind_of_problem_once(capsys):
    plan, clock = tgp.Plan.load("narrow"), itertools.repeat(0.0)
    station = Station(plan, threads=1, live_clock=lambda: next(clock))
    reporter = StationReporter(station, True, io.StringIO())
    samples = tgp.PacketTransmitter(plan, sender=1).send(payload(2000))
    long_echo = tgp.Emulator(plan.sample_rate, [(1, 0, 0), (0.3, 12e-6, 0)], noise_power=1e-5)

    def warnings_after(samples):
        station.receive(samples)
        reporter.report({}, {})
        reporter.report({}, {})
        return capsys.readouterr().err.splitlines()

    (first,) = warnings_after(long_echo.process(samples)[0])
    clock = itertools.count()  # every step now takes a second
    (second,) = warnings_after(long_echo.process(samples)[0])
    assert "delay spread is too large" in first and "fell behind" in second


def test_ping_and_iperf3_between_two_namespaces():
    if not may_make_namespaces():
        pytest.skip("network namespaces or TUN devices are not allowed here")
    with joined_namespaces("--pulse", "gaussian-sinc", "--snr", 17, "--max-doppler", 300) as (
        a,
        b,
        _,
    ):
        ping = [*a, "ping", "-c", "3", "-i", "0.2", "-w", "60", "10.77.0.2"]
        assert " 3 received" in subprocess.run(ping, capture_output=True, text=True).stdout
        assert (
            iperf3(a, b, "--bytes", "200K", "--length", "8K", "--window", "32K")["bytes"] > 100_000
        )


def test_stations_on_pipes_start_in_any_order_and_restart(tmp_path):
    a_in, a_out, b_in, b_out = free_ports(4)
    up, down = tmp_path / "up", tmp_path / "down"
    far_end = "station", up, down, "--ports", f"{b_in},{b_out}"
    with (
        udp_listener(a_out) as at_a,
        udp_listener(b_out) as at_b,
        started("station", down, up, "--ports", f"{a_in},{a_out}", "--lifetime", 100),
    ):
        at_b.sendto(b"early", ("127.0.0.1", a_in))
        with started(*far_end):
            assert at_b.recv(100) == b"early"
            assert crosses(PACKETS, b_in, at_a)
        with started(*far_end):
            assert crosses(PACKETS, b_in, at_a)
            assert crosses(PACKETS, a_in, at_b)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pair", "either --ports"),
        ("pair --ports 1,2,3", "4 different"),
        ("pair --ports 1,2,3,x", "whole numbers"),
        ("pair --tun a,b --listen 127.0.0.1", "--listen does not apply"),
        ("pair --ports {0},{1},{2},70000", "a port must be"),
        ("pair --ports {0},{1},{2},{3} --mode 99", "mode"),
        ("pair --ports {used},{1},{2},{3}", "cannot listen on UDP port"),
        ("station file pipe --ports {0},{1}", "file is not a pipe"),
        ("station pipe pipe --ports {0},{1}", "its own pipe"),
        ("station soapy:driver=none pipe --ports {0},{1}", "both be radios"),
        ("station soapy:driver=none soapy:driver=none --ports {0},{1}", "--rx-frequency"),
        ("station up down --ports {0},{1} --rx-gain 3", "does not apply to pipes"),
    ],
)
def test_bad_input_is_named(line, cause, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").write_text("kept")
    with udp_listener(0) as used:
        line = line.format(*free_ports(4), used=used.getsockname()[1])
        assert cause in command(line, 2, capfd).err
    assert (tmp_path / "file").read_text() == "kept"
