"""`tgp link`: its lists, a user's own stages, what it refuses, and its figure."""

import json

import click
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp import Plan
from gnuradio.tgp.cli.choice_lists import named_choices
from gnuradio.tgp.cli.main import tgp
from gnuradio.tgp.plots.link_curves import MEASURES, link_curves

from support import run_tgp

SMALL = "--grid 16x8 --doppler-period 30e3 --frames 2 --workers 1"
STAGES = """
import dataclasses
import numpy as np
from gnuradio import tgp

@dataclasses.dataclass
class Turned(tgp.Detector):
    quarters: int = 0

    def detect(self, frame):
        return frame.lmmse().means * 1j**self.quarters

class FirstColumns(tgp.Pilot):
    def pattern(self, delay_bins, doppler_bins, guard):
        values = np.zeros((delay_bins, doppler_bins))
        values[2, 0] = 6
        return values, np.indices(values.shape)[0] > 4
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(STAGES)


def printed(line):
    arguments = ["link", *line.split()]
    return CliRunner().invoke(tgp, arguments, catch_exceptions=False, standalone_mode=False).output


def records(line):
    return [json.loads(each) for each in printed(f"{line} --json").splitlines() if each[0] == "{"]


@pytest.mark.parametrize(
    ("line", "bit_errors"), [("", 591), ("--csi pilot --modulation 16qam --pilot-power-db 2", 2577)]
)
def test_the_released_links_keep_their_numbers(line, bit_errors):
    (record,) = records(f"{line} --frames 3 --snr 10 --workers 1")
    assert record["bit_errors"] == pytest.approx(bit_errors, abs=2)


def test_each_pulse_has_its_own_parameters():
    found = records(f"{SMALL} --pulse tgp:beta=9,gamma=1.1,TGP,rrc:delay-rolloff=20% --beta 7")
    assert [(each["beta"], each["gamma"]) for each in found[:2]] == [(9, 1.1), (7, 1)]
    assert found[2]["delay_rolloff"] == 0.2
    assert records(f"{SMALL} --beta 9 --gamma 1.1") == found[:1]


def test_a_plans_pulses_are_retuned_and_have_its_strip():
    found = records(
        "--plan narrow --pulse tgp,tgp:gamma=0.9 --pilot strip --csi perfect --frames 1"
    )
    assert found[0]["gamma"] != found[1]["gamma"] == 0.9
    assert {each["payload_bits_per_frame"] for each in found} == {
        2 * Plan.load("narrow").data_symbols
    }


@given(st.lists(st.dictionaries(st.sampled_from("abc"), st.floats(-1e9, 1e9)), min_size=1))
def test_a_list_reads_back_with_either_separator(parameters):
    for mark in ":,":
        texts = (
            mark.join(f"{key}={value!r}" for key, value in each.items()) for each in parameters
        )
        line = ",".join("f.py:Mine" + f":{text}" * bool(text) for text in texts)
        found = named_choices("--pilot", [line])
        assert [each[1:] for each in found] == [("f.py:Mine", each) for each in parameters]


@pytest.fixture(scope="module")
def many():
    lists = "--pulse tgp,rrc --pilot none,strip --detector lmmse,ep --ofdm"
    return records(f"{SMALL} {lists} --ebn0 0,5 --code-rate 3/4")


def test_there_is_a_curve_for_each_combination_and_ofdm_to_match(many):
    curves = [(each["pulse"], each["pilot"], each["csi"], each["detector"]) for each in many[::2]]
    assert curves[:3] == [
        ("tgp", "none", "perfect", "lmmse"),
        ("tgp", "none", "perfect", "ep"),
        ("tgp", "strip", "estimated", "lmmse"),
    ]
    assert len(set(curves)) == 10
    assert [each[:3] for each in curves[8:]] == [
        (None, "none", "perfect"),
        (None, "grid", "estimated"),
    ]
    assert {each["occupied_bandwidth"] for each in many[16:]} == {many[0]["occupied_bandwidth"]}
    assert [each["ebn0_db"] for each in many] == [0, 5] * 10


def test_the_figure_tells_every_curve_apart(many):
    figure = link_curves(many, "Title", "bit", ["ber", "bler"])
    (legend,) = figure.legends
    labels = [text.get_text() for text in legend.get_texts()]
    assert len(set(labels)) == 10 and "RRC, EP, strip pilot, estimated channel" in labels
    lines = figure.axes[0].lines
    looks = {(n.get_color(), n.get_marker(), n.get_mfc(), n.get_linestyle()) for n in lines}
    assert len(looks) == 10
    assert lines[0].get_xydata()[0].tolist() == [0, many[0]["ber"]]
    figure.draw_without_rendering()
    box = legend.get_window_extent()
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
    assert all(axis.get_tightbbox().y0 >= box.y1 for axis in figure.axes)


def test_a_figure_with_no_errors_and_every_panel_is_drawn(tmp_path):
    line = f"{SMALL} --channel awgn --snr 40,50 --modulation 16qam --panels {','.join(MEASURES)}"
    assert "Uncoded 16-QAM over AWGN" in printed(f"{line} --plot a.svg")
    picture = (tmp_path / "a.svg").read_text()
    assert "Uncoded 16-QAM over AWGN" in picture and "No errors" in picture


def test_the_title_names_the_code_and_the_channel():
    title = printed(f"{SMALL} --code-rate 3/4 --channel tdl-c --delay-spread 300ns").splitlines()[0]
    assert title.startswith("QPSK with rate 0.75 LDPC over TDL-C (delay spread 0.3 us) at 815 Hz")


def test_the_true_channel_can_be_used_while_a_pilot_is_sent():
    known, estimated = records(f"{SMALL} --pilot spread:power_db=-3dB --csi perfect,estimated")
    (bare,) = records(SMALL)
    assert known["capacity_bits_per_frame"] == bare["capacity_bits_per_frame"]
    assert known["capacity_bits_per_frame"] != estimated["capacity_bits_per_frame"]
    assert known["evm"] > bare["evm"]


def test_fixed_paths_come_from_flags_or_a_file(tmp_path):
    (tmp_path / "paths.csv").write_text("gain,delay,doppler\n1,0,0\n0.5,2e-6,300\n")
    line = f"{SMALL} --snr 3 --pilot strip --ofdm"
    given_paths = records(f"{line} --path 1,0,0 --path 0.5,2us,300")
    from_file = records(f"{line} --channel paths.csv")
    assert [each["ber"] for each in given_paths] == [each["ber"] for each in from_file]
    assert all(0.02 < each["ber"] < 0.3 for each in from_file)


def test_a_users_stages_run_on_workers():
    stages = (
        "--detector lmmse,mine.py:Turned,mine.py:Turned:quarters=2 --pilot mine.py:FirstColumns"
    )
    line = f"--grid 16x8 --doppler-period 30e3 --frames 2 --snr 8 {stages}"
    done = run_tgp("link", *line.split(), "--workers", 2, "--json")
    ours, same, negated = found = [json.loads(each) for each in done.stdout.splitlines()]
    assert found == records(f"{line} --workers 1")
    assert ours["ber"] == same["ber"] == pytest.approx(1 - negated["ber"])
    assert ours["payload_bits_per_frame"] == 2 * 11 * 8


def test_a_channel_beyond_the_plan_gets_a_warning():
    with pytest.warns(UserWarning, match="Doppler reaches 900 Hz"):
        records("--plan narrow --pilot strip --max-doppler 900 --frames 1")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("--snr 3 --ebn0 3", "--snr does not apply with --ebn0"),
        ("--csi estimated", "needs a pilot"),
        ("--csi genie", "perfect, estimated, pilot"),
        ("--csi pilot --pilot strip", "--pilot does not apply"),
        ("--csi pilot --detector ep", "--detector does not apply"),
        ("--pilot strip --pilot-power-db 3", "--pilot-power-db does not apply"),
        ("--pilot strip,Strip", "strip twice"),
        ("--pilot none:a=1", "none has no parameters"),
        ("--pilot strip,", "empty name"),
        ("--pilot none,strip --path 1,15us,0", "leaves none for data"),
        ("--pilot mine.py:Turned", "must be a tgp.Pilot"),
        ("--detector lmmse,zf", "lmmse, ep"),
        ("--detector lost.py:Mine", "cannot be loaded"),
        ("--detector ep:turns=2", "no parameter turns; it has rounds"),
        ("--pulse rrc:beta=2", "no parameter beta; it has delay_rolloff"),
        ("--pulse tgp:beta=high", "not a finite number"),
        ("--pulse tgp:beta=8:beta=9", "beta twice"),
        ("--pulse tgp:beta=9 --beta 7", "each TGP of --pulse has its own"),
        ("--pulse rrc --beta 7", "tunes the TGP"),
        ("--ofdm --linewidth 10", "--linewidth does not apply with --ofdm"),
        ("--path 1,0,0 --max-doppler 5", "--max-doppler does not apply with --path"),
        ("--path 0,0,0 --ofdm", "no path with a gain"),
        ("--code-rate 1", "at most 0.95"),
        ("--code-rate 1/0", "above 0"),
        ("--code-rate 0.01", "no room for a payload"),
        ("--panels ber", "without a plot"),
        ("--panels ser --plot a.png", "ber, bler"),
    ],
)
def test_what_makes_no_sense_is_refused_before_any_output(line, cause):
    arguments = f"link {SMALL} {line} --json".split()
    result = CliRunner().invoke(tgp, arguments, standalone_mode=False)
    assert isinstance(result.exception, ValueError | click.BadParameter)
    assert cause in str(result.exception) and "{" not in result.output
