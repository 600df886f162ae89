"""`tgp compare`, run as a user runs it, on a plan whose frames are small."""

import numpy as np
import pytest

from gnuradio.tgp import Plan

from support import json_lines, run_tgp

QUICK = ("compare", "--plan", "hf", "--realisations", 2, "--frames", 2, "--workers", 1)
STILL = (*QUICK, "--channel", "awgn")


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "points.jsonl"
    return path, json_lines(run_tgp(*STILL, "--snr", "4,12", "--out", path, "--json").stdout)


def test_both_links_lie_between_shannon_and_a_gap_under_it(stored):
    plan, (_, records) = Plan.load("hf"), stored
    points = [(record["link"], record["max_doppler"], record["snr_db"]) for record in records]
    assert points == [("zak-otfs", 0, 4), ("ofdm", 0, 4), ("zak-otfs", 0, 12), ("ofdm", 0, 12)]
    for record in records:
        snr = 10 ** (record["snr_db"] / 10)
        efficiency = record["goodput"] / plan.occupied_bandwidth
        assert 0.4 * np.log2(1 + snr / 2) < efficiency < np.log2(1 + snr)
        assert record["goodput"] <= record["peak_rate"] * (1 + 1e-9)
    assert records[0]["peak_rate"] == plan.modes[records[0]["mode"]].net_rate


def test_stored_points_are_reused_printed_and_plotted(stored, tmp_path):
    path, records = stored
    before, plot = path.read_bytes(), tmp_path / "goodput.svg"
    printed = run_tgp(*STILL, "--snr", "12,4", "--out", path, "--plot", plot).stdout
    assert path.read_bytes() == before
    assert f"{records[2]['goodput'] / records[3]['goodput']:.2f}" in printed
    assert "granted timing" in printed and "granted timing" in plot.read_text()


def test_a_file_from_another_plan_is_refused_and_kept(stored):
    path, before = stored[0], stored[0].read_bytes()
    result = run_tgp(*STILL, "--pulse", "rrc", "--snr", 4, "--out", path, status=2)
    assert "plan = Plan(" in result.stderr and path.read_bytes() == before


def test_a_channel_beyond_the_plan_is_named():
    paths = "--path", "1,1ms,30", "--path", "0.01,21ms,30"
    result = run_tgp(*QUICK, *paths, "--snr", 0, "--json")
    assert "delay spread reaches 0.02 s" in result.stderr and "Doppler reaches" not in result.stderr
    assert all(record["goodput"] > 0 for record in json_lines(result.stdout))


def test_a_plan_for_each_doppler_follows_a_channel_beyond_the_given_one():
    doppler = 4 * Plan.load("hf").max_doppler
    arguments = "--channel", "flat", "--max-doppler", doppler, "--snr", 5, "--replan", "--json"
    result = run_tgp(*QUICK, *arguments)
    ours, ofdm = json_lines(result.stdout)
    assert "beyond" not in result.stderr and ours["goodput"] > 0.3 * ofdm["goodput"] > 0
    assert ours["peak_rate"] != Plan.load("hf").modes[ours["mode"]].net_rate


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--max-doppler", "-5"), "max_doppler"),
        (("--max-doppler", "1e6"), "max_doppler"),
        (("--snr", "500"), "SNR"),
        (("--channel", "moon"), "profile must be one of"),
        (("--path", "1,0,0", "--max-doppler", "1"), "does not apply with --path"),
        (("--path", "0,0,0"), "no path"),
        (("--plan", "missing.json"), "no plan file"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, message):
    result = run_tgp(*QUICK, *arguments, "--out", tmp_path / "out", status=2)
    assert message in result.stderr and not list(tmp_path.iterdir())
