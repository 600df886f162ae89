"""Most of these call the command in this process, since a new one takes half a second to start."""

import json
import resource
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sigmf
from scipy.signal import resample_poly

from gnuradio import tgp
from gnuradio.tgp.files.recordings import create_samples

from modem_support import BURST, PACKET, RATE, command, payload, sent
from support import ROOT, error_db, gaussian, ideal_channel, tgp_command

DATA, SAMPLES = sent(6)


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").write_bytes(DATA)
    return lambda line, status=0: command(line, status, capfd)


def contents(name):
    with open(name, "rb") as file:  # noqa: PTH123
        return file.read()


def test_a_file_crosses_a_fading_channel(run):
    assert json.loads(run("tx in air.sigmf --json --beta 9").out)["packets"] == 6
    run("channel air.sigmf faded.sigmf --snr 15 --seed 1")
    summary = json.loads(run("rx faded.sigmf out --json --log bursts.csv").out)
    assert contents("out") == DATA
    assert [summary[f"packets_{each}"] for each in ("ok", "failed", "missing")] == [6, 0, 0]
    assert [record["beta"] for record in tgp.read_log("bursts.csv")[1]] == [9] * 6
    recording = sigmf.sigmffile.fromfile("faded.sigmf")
    recording.validate()
    assert recording.get_global_field("tgp:waveform")["beta"] == 9
    assert len(recording.get_annotations()) == 6


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.cfile", "a.cs16", "a.cs8", "a.cu8", "a.wav"])
def test_every_form_of_samples(run, name):
    run(f"tx in {name} --modulation 16qam --code 3/4")
    run(f"rx {name} out")
    assert contents("out") == DATA


def test_pipes():
    tx, channel, rx = (" ".join(tgp_command(name)) for name in ("tx", "channel", "rx"))
    line = f"set -o pipefail; {tx} - - | {channel} - - --snr 20 | {rx} - -"
    done = subprocess.run(["bash", "-c", line], input=DATA, capture_output=True)
    assert (done.returncode, done.stdout) == (0, DATA), done.stderr


def test_an_empty_file(run, tmp_path):
    (tmp_path / "in").write_bytes(b"")
    run("tx in a.cf32")
    run("rx a.cf32 out")
    assert contents("out") == b""


def test_sigmf_stores_the_lattice(run):
    run("tx in a.sigmf --grid 24x16 --doppler-period 5e3 --sample-rate 150e3 --pulse rrc")
    run("rx a.sigmf out")
    assert contents("out") == DATA


def test_another_tools_recording_is_resampled(run):
    with create_samples("a.sigmf", 2.4e6, sample_format="ci16_be") as writer:
        writer.write(resample_poly(SAMPLES, 5, 4) / 2)
    run("rx a.sigmf out")
    assert contents("out") == DATA


def test_recordings_of_different_pulses_joined(run, tmp_path):
    pulses = "--beta 10", "--pulse rrc --code 3/4", "--gamma 0.8 --alpha 2 --frame-samples 12000"
    for index, pulse in enumerate(pulses):
        run(f"tx in {index}.cf32 {pulse}")
    (tmp_path / "all.cf32").write_bytes(b"".join(contents(f"{i}.cf32") for i in range(3)))
    assert json.loads(run("rx all.cf32 out --json").out)["transfers"] == 3
    assert contents("out") == 3 * DATA


def test_a_recording_of_version_1_still_decodes(run):
    run(f"rx {ROOT}/tests/vectors/air_version_1.sigmf out")
    assert contents("out") == b"".join(b"gr-tgp air format 1, transfer %d\n" % i for i in range(4))


def test_missing_bytes_are_told_and_the_rest_keep_their_places(run):
    np.delete(SAMPLES, np.r_[:BURST, 2 * BURST + 2000 : 4 * BURST, 5 * BURST : 6 * BURST]).tofile(
        "a.cf32"
    )
    done = run("rx a.cf32 out --json", 1)
    summary = json.loads(done.out)
    assert summary["missing_bytes"] == [[0, PACKET], [2 * PACKET, 4 * PACKET], [5 * PACKET, None]]
    assert [summary[f"packets_{each}"] for each in ("ok", "failed", "missing")] == [2, 1, 4]
    assert "bytes 290 to 579" in done.err
    kept = [DATA[i * PACKET :][:PACKET] if i in (1, 4) else bytes(PACKET) for i in range(5)]
    assert contents("out") == b"".join(kept)


@pytest.mark.parametrize(
    ("samples", "cause", "mend"),
    [
        (SAMPLES.conj(), "mirrored", "--conjugate"),
        ((SAMPLES.view("f4") * 3e4).astype("i2"), "sample format", "--format cs16"),
        (resample_poly(SAMPLES, 16, 15).astype("c8"), "sample rate", "--recorded-rate 2048000"),
        (SAMPLES[::2].copy(), "sample rate", "--recorded-rate 960000"),
        (SAMPLES[:0], "no samples", None),
        (SAMPLES[:100], "too few", None),
        (SAMPLES[:3000], "cut off", None),
        (0 * SAMPLES, "all zero", None),
        (gaussian(20_000), "no sign of a burst", None),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_when_nothing_decodes_the_cause_is_named(run, samples, cause, mend):
    samples.tofile("a.cf32")
    message = run("rx a.cf32 in", 1).err
    assert cause in message
    assert contents("in") == DATA
    if mend:
        assert mend in message
        run(f"rx a.cf32 out {mend}")
        assert contents("out") == DATA


def test_the_channel_is_as_stated(run):
    (3 * SAMPLES).tofile("a.cf32")
    run("channel a.cf32 b.cf32 --path 1,0,0 --path 0.5j,1.3e-6,700")
    expected = ideal_channel(3 * SAMPLES, [(1, 0, 0), (0.5j, 1.3e-6, 700)], RATE)
    assert error_db(np.fromfile("b.cf32", "c8"), expected) < -55
    run("channel a.cf32 b.cf32 --channel awgn --snr 13 --duration 0.02")
    assert error_db(np.fromfile("b.cf32", "c8"), 3 * SAMPLES[:38_400]) == pytest.approx(
        -13, abs=0.1
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx in in --format cf32", "also the input"),
        ("rx in ./in --format cf32", "also the input"),
        ("channel in in", "also the input"),
        ("tx absent a.cf32", "No such file"),
        ("tx in a.mp3", "does not say how"),
        ("tx in absent/a.cf32", "does not exist"),
        ("tx in - --json", "--json needs standard output"),
        ("tx in a.cf32 --max-delay 1", "guard columns"),
        ("tx in soapy:driver=loopback", "needs --frequency"),
        ("rx in out --format cf32 --log out", "also the output"),
        ("channel in a.cf32 --format cs8 --snr 1 --noise-power 1", "not both"),
        ("channel in a.cf32 --path 1,2", "GAIN,DELAY,DOPPLER"),
    ],
)
def test_bad_input(run, tmp_path, line, cause):
    assert cause in run(line, 2).err
    assert [path.name for path in tmp_path.iterdir()] == ["in"]
    assert contents("in") == DATA


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_tx_and_leaves_a_valid_recording(run, number):
    line = tgp_command("tx", "-", "a.sigmf", "--modulation", "64qam", "--format", "cs8")
    with subprocess.Popen(line, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(payload(100_000))  # returns once most of it has been read
        process.stdin.flush()
        process.send_signal(number)
        assert process.wait(30) == 130
        assert b"interrupted" in process.stderr.read()
    assert "unknown number of bytes" in run("rx a.sigmf out", 1).err
    assert payload(100_000).startswith(contents("out"))


def test_an_interrupted_rx_leaves_the_old_file():
    with subprocess.Popen(tgp_command("rx", "-", "in"), stdin=subprocess.PIPE) as process:
        process.stdin.write(sent(4, seed=1)[1].tobytes())
        process.stdin.flush()
        process.terminate()
        assert process.wait(30) == 130
    assert contents("in") == DATA


def test_a_closed_pipe():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(tgp_command("tx", "/dev/zero", "-"), **pipes) as process:
        process.stdout.read(10)
        process.stdout.close()
        assert process.wait(30) == 1
        assert process.stderr.read().decode().splitlines() == ["Error: the output pipe was closed"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk(run, tmp_path):
    SAMPLES.tofile("a.cf32")
    assert "No space left" in run("rx a.cf32 /dev/full", 1).err

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    line = tgp_command("tx", "in", "a.cf32", "--code", "none")
    done = subprocess.run(line, preexec_fn=limit, capture_output=True, text=True)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert contents("a.cf32") == SAMPLES.tobytes()
    assert len(list(tmp_path.iterdir())) == 2


def test_the_halves_of_two_files_are_not_taken_for_one(run):
    halves = []
    for seed, half in enumerate([slice(0, BURST), slice(BURST, None)]):
        Path("file").write_bytes(payload(2 * PACKET, seed))
        run("tx file whole.cf32")
        halves.append(np.fromfile("whole.cf32", np.complex64)[half])
    np.concatenate(halves).tofile("mixed.cf32")
    summary = json.loads(run("rx mixed.cf32 mixed --json", 1).out)
    assert (summary["transfers"], summary["complete"]) == (2, False)
