"""What `tgp rx` says when a reception fails, and what it makes of several senders."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from interference_support import neighbour, tone
from modem_support import BURST, PACKET, RATE, command, payload
from support import gaussian, ideal_channel

DATA = payload(6 * PACKET)
FORMATS = {1: "", 2: "--plan narrow --sample-rate 1.92e6"}
both_formats = pytest.mark.parametrize("options", FORMATS.values(), ids=["format 1", "format 2"])


@pytest.fixture(autouse=True)
def run(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return lambda line, status=0: command(line, status, capfd)


def transmitted(run, options, data=DATA):
    """The samples at unit power, and in a little noise."""
    Path("in").write_bytes(data)
    run(f"tx in sent.cf32 {options}")
    samples = np.fromfile("sent.cf32", np.complex64)
    return samples / np.sqrt(np.mean(np.abs(samples) ** 2)) + 0.02 * gaussian(len(samples))


def received(run, samples, options="", status=1):
    samples.astype(np.complex64).tofile("air.cf32")
    return json.loads(run(f"rx air.cf32 out --json {options}", status).out)


def advice_works(run, samples, options, cause):
    advice = " ".join(re.findall(r"give (--[\w-]+ ?[\w.-]*)", cause))
    return received(run, samples, f"{options} {advice}", 0) and Path("out").read_bytes() == DATA


@both_formats
@pytest.mark.parametrize("offset", [-310e3, 520e3])
def test_a_far_carrier_is_measured_and_can_be_removed(run, options, offset):
    samples = transmitted(run, options)
    samples = samples * tone(len(samples), offset / RATE)
    cause = received(run, samples, options)["cause"]
    stated = float(re.search(r"the carrier is (\S+) Hz off", cause)[1])
    assert stated == pytest.approx(offset, abs=1000)
    assert advice_works(run, samples, options, cause)


@both_formats
@pytest.mark.parametrize(
    ("words", "spoil"),
    [
        ("mirrored", np.conj),
        ("the carrier is", lambda x: np.conj(x * tone(len(x), 0.2))),
        ("--recorded-rate 2048000", lambda x: resample_poly(x, 16, 15)),
        ("--recorded-rate 960000", lambda x: x[::2]),
    ],
)
def test_the_usual_mistakes(run, options, words, spoil):
    samples = spoil(transmitted(run, options))
    cause = received(run, samples, options)["cause"]
    assert words in cause
    assert advice_works(run, samples, options, cause)


@pytest.mark.parametrize(("true", "given"), [("cs16", "cf32"), ("cu8", "cs8")])
@pytest.mark.parametrize("options", ["--modulation 64qam", "--plan narrow --mode 20"])
def test_a_wrong_sample_format(run, options, true, given):
    Path("in").write_bytes(DATA)
    run(f"tx in air.{given} --format {true} {options}")
    plan = "--plan narrow" * ("plan" in options)
    assert f"give --format {true}" in run(f"rx air.{given} out {plan}", 1).err


@pytest.mark.parametrize("rate", [1.92e6, 2.4e6])
@pytest.mark.parametrize(
    ("options", "mode"), [(FORMATS[1], "--modulation 64qam"), (FORMATS[2], "--mode 20")]
)
def test_clipping_is_not_called_weak(run, options, mode, rate):
    samples = resample_poly(transmitted(run, f"{options} {mode}"), round(rate / 480e3), 4)
    parts = np.clip(5 * samples.astype(np.complex64).view(np.float32), -1, 1)
    np.rint(127.5 + 127.5 * parts).astype(np.uint8).tofile("air.cu8")
    message = run(f"rx air.cu8 out {options} --recorded-rate {rate}", 1).err
    stated = float(re.search(r"too strong: up to (\S+)% of its values are clipped", message)[1])
    assert 100 * np.mean(np.abs(parts) == 1) - 6 < stated < 95
    assert "weak" not in message


@both_formats
def test_interference_that_cannot_be_removed_is_named(run, options):
    samples = transmitted(run, options)
    rng = np.random.default_rng(0)
    samples = samples + sum(tone(len(samples), f, 25) for f in rng.uniform(-0.15, 0.15, 14))
    assert "carrier(s) in the band" in received(run, samples, options)["cause"]


@both_formats
def test_a_weak_signal_is_not_blamed_on_dc_or_on_a_harmless_neighbour(run, options):
    samples = 0.03 * transmitted(run, options)
    samples += gaussian(len(samples), 1) + 3 + neighbour(len(samples), 0.3, 0.4, 10)
    assert "too weak" in received(run, samples, options)["cause"]


def test_echoes_that_format_1s_header_cannot_carry(run):
    Path("in").write_bytes(DATA)
    assert "--max-delay is 2e-05 s" in run("tx in sent.cf32 --max-delay 20us").err
    samples = np.fromfile("sent.cf32", np.complex64)
    echoed = ideal_channel(samples, [(1, 0, 0), (0.9, 17e-6, 200)], RATE)
    assert re.search(
        r"echoes span about 1.[678]e-05 s, and the header", received(run, echoed)["cause"]
    )


def test_echoes_that_the_guard_cannot_hold(run):
    samples = transmitted(run, "--modulation 64qam --max-delay 0")
    echoed = ideal_channel(samples, [(1, 0, 0), (0.6, 9e-6, 200)], RATE)
    assert "more than the pilot's guard holds" in received(run, echoed)["cause"]


def test_files_with_the_same_start_that_take_turns_in_format_1(run):
    files = [DATA, DATA[: 2 * PACKET] + payload(4 * PACKET, 1)]
    bursts = np.stack([transmitted(run, "", each).reshape(-1, BURST) for each in files], axis=1)
    assert received(run, bursts.ravel(), status=0)["transfers"] == 2
    assert Path("out").read_bytes() == b"".join(files)


def test_halves_of_two_files_under_one_sender_in_format_2(run):
    options = f"{FORMATS[2]} --mode 3 --sender 7"
    first, second = (transmitted(run, options, DATA + payload(1000, seed)) for seed in (1, 2))
    middle = len(first) // 2
    summary = received(run, np.concatenate([first[:middle], second[middle:]]), FORMATS[2])
    assert (summary["complete"], summary["cause"]) == (False, None)
