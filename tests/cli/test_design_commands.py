"""`paper`, `sweep`, `tune` and `pulse`, and the stopping of `link` and `sense`."""

import csv
import json

import pytest
from click.testing import CliRunner

from gnuradio.tgp.cli.main import tgp
from gnuradio.tgp.files.pulse_table import PulseTable

from support import run_tgp

SMALL = "--grid 8x8 --doppler-period 60e3"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def printed(line):
    return (
        CliRunner().invoke(tgp, line.split(), catch_exceptions=False, standalone_mode=False).output
    )


def records(line):
    return [json.loads(each) for each in printed(f"{line} --json").splitlines() if each[0] == "{"]


def failure(line, status):
    done = run_tgp(*line.split(), status=status)
    assert done.stdout == ""
    return done.stderr


def test_sweep_takes_values_lists_and_ranges(tmp_path):
    axes = "--gamma log:0.1:10:3 --alpha lin:0:5:2 --beta 0:4:2,9 --frame-snr 0,20"
    line = f"sweep --grid 4x4 --closed-form --realisations 2 {axes}"
    points = records(f"{line} --csv points.csv --plot front.png")
    for key, values in [("gamma", [0.1, 1, 10]), ("alpha", [0, 5]), ("beta", [0, 2, 4, 9])]:
        assert sorted({point[key] for point in points}) == values
    assert len(points) == len((tmp_path / "points.csv").read_text().splitlines()) - 1 == 48
    assert 0 < sum(point["pareto"] for point in points) < 48
    assert (tmp_path / "front.png").stat().st_size


def test_sweep_on_air_with_fixed_paths_and_a_refused_pulse():
    line = f"sweep --model air {SMALL} --beta 10,90"
    plain, refused = records(f"{line} --channel awgn --snr 10")
    weaker, _ = records(f"{line} --path 0.1j,0,0 --snr 30")
    assert weaker["capacity_bits_per_frame"] == pytest.approx(
        plain["capacity_bits_per_frame"], 1e-3
    )
    assert "sample rate" in refused["refused"]
    assert "pulses refused: 1" in printed(f"{line} --channel awgn")


def test_tune_writes_a_table_that_agrees_with_its_answer(tmp_path):
    axes = "--table-delay-spreads 1e-7,2e-6 --table-doppler-spreads 815 --table-snrs 15"
    line = f"tune {SMALL} --channel tdl-a --delay-spread 1e-7 --realisations 2 --objective delay"
    (best,) = records(f"{line} --table table.json {axes} --workers 1")
    table = PulseTable.read("table.json")
    assert len(table.entries) == 10
    near, far = (table.entry(spread, 815, 15, "delay") for spread in (1e-7, 2e-6))
    assert (near["gamma"], near["beta"]) == pytest.approx((best["gamma"], best["beta"]), rel=0.02)
    assert far["capacity_bits_per_frame"] != near["capacity_bits_per_frame"]
    assert f"--gamma {best['gamma']:g} --alpha 0 --beta {best['beta']:g}" in printed(line)
    with pytest.raises(ValueError, match="--force"):
        printed(f"{line} --table table.json {axes}")


@pytest.mark.parametrize("option", ["sweep --out", "tune --force --table"])
def test_a_foreign_file_is_refused_and_kept(tmp_path, option):
    (tmp_path / "notes.txt").write_text("my notes\n")
    assert "notes.txt" in failure(f"{option} notes.txt", 2)
    assert (tmp_path / "notes.txt").read_text() == "my notes\n"


def test_limits_that_nothing_meets():
    assert "nearest limits" in failure(f"tune {SMALL} --max-bandwidth 1e4 --max-duration 1e-5", 1)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sweep --gamma 0", "gamma"),
        ("sweep --frame-snr 500", "SNR"),
        ("sweep --grid 100x100", "size"),
        ("sweep --sample-rate 1e6", "--sample-rate does not apply"),
        ("sweep --model air --closed-form", "--closed-form does not apply"),
        ("sweep --model air --beta 90", "sample rate"),
        ("sweep --path 1,0,0 --channel eva", "--channel does not apply"),
        ("sweep --gamma lin:1:2:200 --alpha 0:99:1 --beta 0:99:1", "limit"),
        ("sweep --workers 0", "workers"),
        ("tune --min-capacity 90", "min_capacity"),
        ("tune --max-duration -1", "max_duration"),
        ("tune --table-snrs 5", "without --table"),
        ("tune --channel awgn --table table.json", "no delay spread"),
        ("sense --tolerance 0", "tolerance"),
    ],
)
def test_bad_input_is_named(line, cause):
    with pytest.raises(ValueError, match=cause):
        printed(line)


def test_pulse_prints_and_draws_without_overwriting(tmp_path):
    (tmp_path / "pulse.png").write_text("mine")
    assert "under -80" in printed(f"pulse {SMALL} --alpha 9")
    assert (tmp_path / "pulse.png").read_text() == "mine"
    assert (tmp_path / "pulse-2.png").read_bytes().startswith(b"\x89PNG")


def test_frames_are_exact_unless_a_stop_is_asked_for():
    assert records(f"link {SMALL} --snr 0 --frames 120")[0]["frames"] == 120
    assert records(f"link {SMALL} --snr 0 --frames 120 --errors 9")[0]["frames"] == 50
    assert records(f"sense {SMALL} --frames 70")[0]["frames"] == 70
    assert records(f"sense {SMALL} --frames 700 --tolerance 3")[0]["frames"] == 50


def test_paper_says_that_it_is_thinned_and_gives_every_claim_and_figure(tmp_path, monkeypatch):
    monkeypatch.setattr("gnuradio.tgp.paper.study._THINNED", (2, 1, 2))
    monkeypatch.setattr("gnuradio.tgp.paper.study._SCATTERING_DRAWS", 20)
    monkeypatch.setattr("gnuradio.tgp.paper.study.REALISATIONS", 4)
    monkeypatch.setattr("gnuradio.tgp.cli.commands.paper._DPI", 30)
    notice, *lines, _ = printed("paper --out results --json").splitlines()
    assert "thinned to 4 of" in notice
    assert all({"name", "paper", "ours", "agrees"} <= json.loads(line).keys() for line in lines)
    assert len((tmp_path / "results" / "claims.csv").read_text().splitlines()) == 1 + len(lines)
    for name in ("conditioning", "crlb_vs_beta", "crlb_vs_snr", "capacity_vs_snr", "trade_off"):
        stem = tmp_path / "results" / name
        assert stem.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
        assert b"/Type3" not in stem.with_suffix(".pdf").read_bytes()
        rows = list(csv.DictReader(stem.with_suffix(".csv").read_text().splitlines()))
        assert {row["model"] for row in rows} == {"paper"}
    assert len(rows) == 4 * 6
