"""`tgp demo`, `report`, `doctor`, `bench` and `grc`, run as a user runs them."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gnuradio import tgp
from gnuradio.tgp.bench.checkouts import find_checkout
from gnuradio.tgp.bench.side_by_side import Workload, speed_of

from support import json_lines, run_tgp, tgp_command

SMALL = ("--grid", "16x12", "--doppler-period", "5e3", "--sample-rate", "370e3")


def test_the_demo_and_its_report_agree(tmp_path):
    (demo,) = json_lines(run_tgp("demo", "--json", "--frames", 400, "--out", tmp_path / "o").stdout)
    assert (demo["frames"], demo["bits"]) == (400, 400 * 3072)
    assert demo["capacity_bits_per_frame"] == pytest.approx(5710, rel=0.05)
    assert 0.005 < demo["ber"] < 0.025
    assert demo["delay_crlb"] == pytest.approx(2.23e-15, rel=0.02, abs=0)
    assert 0.79 < demo["doppler_mse"] / demo["doppler_crlb"] < 1.26
    assert demo["realtime_factor"] > 0
    assert (tmp_path / "o/report.png").read_bytes().startswith(b"\x89PNG")

    done = run_tgp("report", tmp_path / "o/metrics.jsonl", "--json", "--out", tmp_path / "r.pdf")
    (report,) = json_lines(done.stdout)
    assert report == pytest.approx({key: demo[key] for key in report}, rel=1e-6, abs=0)
    assert (tmp_path / "r.pdf").read_bytes().startswith(b"%PDF")


def test_people_get_tables(tmp_path):
    printed = run_tgp("demo", *SMALL, "--frames", 5, cwd=tmp_path).stdout
    assert all(word in printed for word in ("Capacity", "Bit error rate", "Cramér-Rao bound"))
    assert len(tgp.read_log(tmp_path / "tgp-demo/metrics.jsonl")[1]) == 5


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_log_is_whole_after_a_signal(tmp_path, number):
    log, command = (
        tmp_path / "metrics.jsonl",
        tgp_command("demo", "--frames", 10**8, "--out", tmp_path),
    )
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as demo:
        while demo.poll() is None and not (log.exists() and log.stat().st_size > 20_000):
            time.sleep(0.02)
        demo.send_signal(number)
        assert demo.communicate()[1].strip() == "Error: interrupted"
    assert demo.returncode == 130
    records = tgp.read_log(log)[1]
    assert [record["frame"] for record in records] == list(range(max(len(records), 10)))


def test_a_full_disk_ends_the_run_with_a_valid_log(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    arguments = ("demo", *SMALL, "--frames", 10**8, "--out", tmp_path)
    done = run_tgp(*arguments, status=1, preexec_fn=limit_files)
    assert "metrics.jsonl: File too large" in done.stderr
    assert len(tgp.read_log(tmp_path / "metrics.jsonl")[1]) > 3000


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--beta", "nan"], "--beta"),
        (["--grid", "9999x9999"], "1024 x 1024 would work"),
        (["--grid", "32"], "32x48"),
        (["--sample-rate", "5e5"], "691000 or more would work"),
        (["--frame-samples", "3000"], "or more would work"),
        (["--pulse", "rrc", "--beta", "3"], "--beta tunes the TGP"),
        (["--channel", "moon"], "veh-a"),
        (["--delay", "-1e-6"], "delay"),
    ],
)
def test_bad_input_leaves_the_last_run_alone(tmp_path, arguments, cause):
    (tmp_path / "metrics.jsonl").write_text("last run")
    done = run_tgp("demo", "--out", tmp_path, *arguments, status=2)
    assert cause in done.stderr
    assert (tmp_path / "metrics.jsonl").read_text() == "last run"


def test_a_closed_pipe_is_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    command = tgp_command("link", *SMALL, "--frames", 2, "--json")
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr.strip()) == (1, "Error: the output pipe was closed")


def test_doctor_passes_and_names_a_fault():
    findings = json_lines(run_tgp("doctor", "--json").stdout)
    assert all(finding["ok"] for finding in findings if finding["required"])
    broken = run_tgp("doctor", "--json", status=1, env=os.environ | {"TGP_SIMD": "mmx"})
    kernels = next(each for each in json_lines(broken.stdout) if each["check"] == "Kernels")
    assert not kernels["ok"]
    assert "TGP_SIMD" in kernels["found"]


def test_bench_reports_both_sides():
    (result,) = json_lines(run_tgp("bench", "emulator", "--scale", 0.01, "--json").stdout)
    assert result["beside"] == "selective_fading_model"
    assert result["ratio"] == pytest.approx(result["ours"] / result["theirs"])


def test_bench_measures_another_checkout_in_the_same_run(tmp_path):
    package = Path(tgp.__file__).parent
    other = tmp_path / "other/python/gnuradio/tgp"
    shutil.copytree(package, other, ignore=shutil.ignore_patterns("_avx512*"))
    against = find_checkout(str(tmp_path / "other"))
    speed = speed_of(Workload("demo", 3, cores=1, checkout=against))
    assert speed.cores == 1
    assert speed.real_time == pytest.approx(speed.frames_per_second * 10142 / 1.92e6)

    (other / "flowgraphs/isac.py").write_text("raise SystemExit('the other one ran')")
    with pytest.raises(ValueError, match="failed in other: the other one ran"):
        speed_of(Workload("demo", 3, checkout=against))
    for name, reason in [(tmp_path, "not a checkout"), ("no-such-revision", "neither a folder")]:
        with pytest.raises(ValueError, match=reason):
            find_checkout(str(name))


def test_grc_links_the_blocks_for_a_user(tmp_path):
    home = {"HOME": str(tmp_path), "XDG_STATE_HOME": str(tmp_path / ".local/state")}
    run_tgp("grc", "--install", env=os.environ | home)
    findings = json_lines(run_tgp("doctor", "--json", env=os.environ | home).stdout)
    assert next(each for each in findings if each["check"] == "GRC")["ok"]
    script = "from gnuradio import tgp; print(tgp.Waveform().symbols_per_frame)"
    outside = subprocess.check_output([sys._base_executable, "-c", script], env=home, cwd=tmp_path)
    assert outside == b"1536\n"


def test_help_loads_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *tgp_command("--help")[1:]],
        capture_output=True,
        text=True,
    )
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "demo" in done.stdout
    assert not loaded & {"numpy", "scipy", "matplotlib", "dask", "gnuradio.gr", "rich"}
