import numpy as np
import pytest
from click.testing import CliRunner

from gnuradio.tgp.cli.main import tgp as commands

from support import error_db, json_lines, run_tgp

SMALL = "--grid", "16x12", "--doppler-period", "5e3", "--sample-rate", "370e3"
VEH_A = "Delay (ns);Power (dB)\n0;0\n310;-1\n710;-9\n1090;-10\n1730;-15\n2510;-20\n"
PATHS = "gain,delay_us,doppler_hz\n1,0,0\n0.5j,2,300\n"
PATH_FLAGS = "--path", "1,0,0", "--path", "0.5j,2us,300"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "Road.csv").write_text(VEH_A, "utf-16")
    (tmp_path / "paths.csv").write_text(PATHS)
    (tmp_path / "pass.csv").write_text("gain,delay,doppler,drift (Hz/s)\n1,0,50,2000\n")


def records(*arguments):
    """From this process, which is quicker than a new one."""
    done = CliRunner().invoke(commands, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json_lines("\n".join(line for line in done.stdout.splitlines() if line[:1] == "{"))


def numbers(found, key):
    assert found
    return pytest.approx([record[key] for record in found], rel=1e-4)


def test_a_profile_from_a_file_reaches_the_workers():
    link = "link", *SMALL, "--frames", 4, "--snr", "5,10"
    found = json_lines(run_tgp(*link, "--channel", "Road.csv", "--workers", 2, "--json").stdout)
    key = "capacity_bits_per_frame"
    assert [record[key] for record in found] == numbers(records(*link, "--channel", "Veh-A"), key)


@pytest.mark.parametrize(
    ("file", "same"), [("Road.csv", ("--channel", "veh-a")), ("paths.csv", PATH_FLAGS)]
)
def test_a_sweep_takes_a_file(file, same):
    sweep = "sweep", "--gamma", 1, "--beta", 1, "--realisations", 2, "--workers", 1
    key = "capacity_bits_per_frame"
    found = records(*sweep, "--channel", file)
    assert [record[key] for record in found] == numbers(records(*sweep, *same), key)


def test_the_demo_takes_paths_that_drift():
    done = run_tgp("demo", *SMALL, "--frames", 20, "--channel", "pass.csv", "--snr", 20, "--json")
    assert json_lines(done.stdout)[0]["ber"] < 1e-3


def test_the_channel_command_takes_a_file_and_a_drift():
    np.ones(2000, np.complex64).tofile("in.cf32")
    rest = "--sample-rate", 1e4, "--channel", "pass.csv", "--doppler-rate", "-0.5kHz/s"
    run_tgp("channel", "in.cf32", "out.cf32", *rest)
    t = np.arange(2000) / 1e4
    expected = np.exp(2j * np.pi * (50 * t + 750 * t**2))
    assert error_db(np.fromfile("out.cf32", np.complex64), expected) < -90


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("link", "--channel", "paths.csv", "--max-doppler", 5), "--max-doppler does not apply"),
        (("link", "--channel", "pass.csv"), "cannot drift"),
        (("compare", "--channel", "pass.csv"), "cannot drift"),
        (("tune", "--channel", "lost.csv"), "no file lost.csv"),
    ],
)
def test_what_cannot_work_is_refused(arguments, cause):
    assert cause in " ".join(run_tgp(*arguments, status=2).stderr.split())
