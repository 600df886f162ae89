"""`tgp plan`, and --plan in the other commands."""

import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
import sigmf

from gnuradio import tgp

from modem_support import command, payload
from support import json_lines, tgp_command

REQUEST = "--bandwidth 690kHz --max-delay 2.6us --max-doppler 815 --sample-rate 1.92M"
DATA = payload(9000)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("file").write_bytes(DATA)
    return lambda line, status=0: command(line, status, capfd)


def test_plan_prints_the_link_the_modes_the_radar_and_the_other_pulses(run):
    shown = run(f"plan {REQUEST}").out
    for words in ("TunableGaussian(", "256-QAM", "Mbit/s", "Speed, m/s", "gaussian-sinc"):
        assert words in shown
    (summary,) = json_lines(run(f"plan {REQUEST} --pulse sinc --frequency 3GHz --json").out)
    assert summary["sample_rate"] == 1.92e6
    assert {"mode", "net_rate", "snr_db"} <= summary["modes"][0].keys()
    # A sinc's main lobe is 0.886 of a bin wide.
    radar, half_c = summary["radar"], 299_792_458 / 2
    assert radar["range_resolution"] == pytest.approx(0.886 * half_c / 690e3, rel=0.02)
    speed = 0.886 * half_c / 3e9 / summary["frame_period"]
    assert radar["velocity_resolution"] == pytest.approx(speed, rel=0.02)


def test_a_request_that_cannot_be_met_names_flags_that_can(run):
    refusal = run("plan --bandwidth 1M --max-delay 1us --max-doppler 10 --sample-rate 1M", 2).err
    assert "--sample-rate 1.25e+06, or --bandwidth 800000" in refusal
    assert "--max-doppler" in run("plan --bandwidth 1M", 2).err


def test_sigmf_carries_the_plan_through_the_channel(run):
    run(f"plan {REQUEST} --pulse gaussian-sinc --out link.json")
    (sent,) = json_lines(run("tx file air.sigmf-meta --plan link.json --mode 12 --json").out)
    run("channel air.sigmf-meta faded.sigmf-meta --snr 16 --carrier-offset 20k")
    (got,) = json_lines(run("rx faded.sigmf-meta copy --json --log log.jsonl").out)
    assert Path("copy").read_bytes() == DATA
    assert got["complete"]
    assert got["packets_ok"] == sent["packets"]
    recording = sigmf.sigmffile.fromfile("faded")
    recording.validate()
    assert recording.get_global_field("tgp:plan") == json.loads(Path("link.json").read_text())
    _, records = tgp.read_log("log.jsonl")
    assert len(records) == sent["packets"]
    assert all(each["capacity_bits_per_frame"] > 8 * sent["packet_bytes"] for each in records)
    assert "another plan" in run("rx faded.sigmf-meta other --plan narrow", 1).err
    assert "backlog" not in records[0]  # a file is not live
    run("rx faded.sigmf-meta alone --threads 1")
    assert Path("alone").read_bytes() == DATA
    assert "threads" in run("rx faded.sigmf-meta other --threads 999", 2).err


def test_a_raw_file_is_at_the_plans_rate_and_pipes_work(run):
    run("tx file air.cs16 --plan leo --pulse rrc --mode 15")
    run("rx air.cs16 copy --plan leo --pulse rrc")
    assert Path("copy").read_bytes() == DATA
    sender = tgp_command("tx", "-", "-", "--plan", "hf", "--mode", "0")
    samples = subprocess.run(sender, input=DATA[:2000], capture_output=True, check=True).stdout
    receiver = tgp_command("rx", "-", "-", "--plan", "hf")
    assert subprocess.run(receiver, input=samples, capture_output=True).stdout == DATA[:2000]


def test_a_file_sent_in_a_loop_fills_its_gaps(run):
    (sent,) = json_lines(run("tx file air.cf32 --plan narrow --mode 12 --repeat 2 --json").out)
    samples = np.fromfile("air.cf32", np.complex64)
    for share in (0.2, 0.85):
        samples[int(share * len(samples)) :][:9000] = 0
    samples.tofile("cut.cf32")
    (got,) = json_lines(run("rx cut.cf32 copy --plan narrow --json").out)
    assert Path("copy").read_bytes() == DATA
    assert (got["complete"], got["bytes"], got["packets_missing"]) == (True, len(DATA), 0)
    assert 2 <= got["packets_failed"] == sent["packets"] - got["packets_ok"]


def test_rx_says_which_spread_is_too_large(run):
    run("tx file air.sigmf --plan narrow --mode 14")
    run("channel air.sigmf fast.sigmf --max-doppler 4000 --snr 25")
    assert "Doppler spread is too large" in run("rx fast.sigmf copy", 1).err
    run("channel air.sigmf long.sigmf --path 1,0,0 --path 0.8,25us,0 --snr 25")
    assert "delay spread is too large" in run("rx long.sigmf copy", 1).err


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("tx file a.cf32 --mode 3", "--mode does not apply without --plan"),
        ("tx file a.cf32 --plan narrow --code 3/4", "use --mode"),
        ("tx file a.cf32 --plan narrow --mode 99", "mode must be from 0 to"),
        ("tx file a.cf32 --plan narrow --grid 8x8", "sets the lattice"),
        ("tx file a.cf32 --plan narrow --beta 12", "does not fit the plan: it occupies"),
        ("tx file a.cf32 --plan narow", "built-in plans are narrow"),
        ("tx file a.cf32 --plan file", "file is not"),
    ],
)
def test_options_that_do_not_fit_are_refused(run, line, reason):
    assert reason in run(line, 2).err
    assert not Path("a.cf32").exists()


def test_with_a_plan_the_snr_of_link_is_in_band(run):
    line = "link --plan narrow --pulse sinc --channel awgn --snr 10 --frames 1 --workers 1 --json"
    (point,) = json_lines(run(line).out)
    assert point["snr_db"] == 10
    assert point["capacity_bits_per_s_per_hz"] == pytest.approx(np.log2(11), rel=0.03)


@pytest.mark.parametrize(
    "line",
    [
        "demo --frames 2",
        "pulse",
        "sense --frames 2 --workers 1",
        "sweep --model air --gamma 1 --alpha 0 --beta 7 --workers 1 --realisations 1",
    ],
)
def test_other_commands_take_the_plans_waveform(run, line):
    record = json_lines(run(f"{line} --plan narrow --json").out)[0]
    if "delay_bins" in record:
        assert record["delay_bins"] == tgp.Plan.load("narrow").waveform.delay_bins
    assert record["occupied_bandwidth" if "sense" not in line else "delay_crlb"] > 0


def test_the_radar_limits_are_those_of_its_default_search(run):
    """The TGP's Doppler period is (beta - 2) / beta of the row rate, which would give 36 m/s."""
    (summary,) = json_lines(run("plan --plan narrow --json").out)
    assert summary["radar"]["max_velocity"] == pytest.approx(26.2, abs=0.1)
    assert summary["radar"]["max_range"] == pytest.approx(73.9e3, rel=0.01)
