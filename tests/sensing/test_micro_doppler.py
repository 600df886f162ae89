"""The micro-Doppler picture of a rotor's blade, against the closed form of its Doppler."""

import functools
from unittest import mock

import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.plots import micro_doppler as plots
from gnuradio.tgp.sensing.micro_doppler import MicroDoppler, RangeGate

from format2_support import RATE, narrow, sent_frames
from modem_support import command
from support import json_lines

CARRIER, RANGE, RADIUS, TURNS, PHASE = 5.8e9, 1500, 0.8, 4, 0.1
WAVELENGTH = 299_792_458 / CARRIER
BLADE = RANGE, 0, 1, RADIUS, TURNS, PHASE
# It is as strong as the blade, and the picture must not show it.
CAR = 4000, -30, (4000 / RANGE) ** 4


def blade_doppler(times):
    return (
        -2 / WAVELENGTH * 2 * np.pi * TURNS * RADIUS * np.cos(2 * np.pi * (TURNS * times + PHASE))
    )


@functools.cache
def recordings():
    """What was sent, and its echo, with leakage 30 dB over the blade."""
    sent = sent_frames(narrow("tgp"), 40, 6)[1]
    scene = tgp.Scene([BLADE, CAR], CARRIER, reference_range=RANGE, leakage=10**1.5)
    channel = tgp.Emulator(RATE, scene, noise_power=0.1, bandwidth=1.6e6)
    echo = channel.process(sent, range(0, len(sent), 960))[0]
    return sent, np.append(echo, channel.flush()) / np.float32(10**1.5)


@pytest.fixture
def drawn(tmp_path, monkeypatch, capfd):
    """Runs a command in a folder with the recordings, and gives the picture that it drew."""
    monkeypatch.chdir(tmp_path)
    sent, echo = recordings()
    sent.tofile("sent.cf32")
    echo.tofile("echo.cf32")

    def run(line):
        with mock.patch.object(plots, "micro_doppler", wraps=plots.micro_doppler) as draw:
            command(f"{line} --plan narrow --micro-doppler picture.png", 0, capfd)
        assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
        return draw.call_args.args[0]

    return run


def assert_shows_the_blade(picture):
    power, times, dopplers = picture
    assert times[-1] - times[0] > 0.19
    errors = dopplers[power.argmax(axis=0)] - blade_doppler(times)
    is_outside_notch = np.abs(blade_doppler(times)) > 200
    assert np.sqrt(np.mean(errors[is_outside_notch] ** 2)) < 15  # of 778 Hz; a bin is 100 Hz
    assert 10 * np.log10(power.max()) == pytest.approx(-30, abs=1.5)
    is_far = np.abs(dopplers[:, None] - blade_doppler(times)) > 400
    assert np.mean(power[is_far]) < power.max() / 300


def test_the_scene_swings_as_the_closed_form_says():
    scene, rng = tgp.Scene([BLADE], CARRIER), np.random.default_rng(0)
    for time in np.linspace(0, 0.3, 7):
        now, later = scene.draw(rng, time), scene.draw(rng, time + 1e-6)
        assert now.dopplers[0] == pytest.approx(blade_doppler(time), abs=1e-6)
        turned = np.angle(later.gains[0] / now.gains[0]) / (2 * np.pi * 1e-6)
        assert turned == pytest.approx(blade_doppler(time), abs=1)


def test_the_radar_draws_the_blade(drawn):
    line = "radar sent.cf32 echo.cf32 --max-delay 40us --max-doppler 1600 --window 10ms"
    assert_shows_the_blade(drawn(f"{line} --at-range {RANGE}"))


def test_the_receiver_draws_the_blade_with_no_shared_clock(drawn, capfd):
    offsets = "--carrier-offset 20k --clock-offset-ppm 10 --snr 60 --channel awgn"
    command(f"channel echo.cf32 heard.cf32 --sample-rate {RATE} {offsets}", 0, capfd)
    assert_shows_the_blade(drawn(f"rx heard.cf32 copy --window 10ms --at-range {2 * RANGE}"))


def test_the_picture_follows_a_track(drawn, tmp_path):
    line = f"rx echo.cf32 copy --frequency {CARRIER}"
    drawn(f"{line} --at-range 0 --targets lines.jsonl")
    tracks = json_lines((tmp_path / "lines.jsonl").read_text())[-1]["tracks"]
    (car,) = [track for track in tracks if abs(track["bistatic_range"] - 2 * CAR[0]) < 30]
    assert car["bistatic_velocity"] == pytest.approx(2 * CAR[1], abs=0.5)
    power, _, dopplers = drawn(f"{line} --track {car['id']}")
    assert dopplers[power.argmax(axis=0)] == pytest.approx(2 * CAR[1] / WAVELENGTH, abs=15)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--micro-doppler a.png", "one of --at-range and --track"),
        ("--micro-doppler a.png --at-range 1 --track 1", "one of --at-range and --track"),
        ("--micro-doppler a.png --track 1", "give --frequency"),
        ("--micro-doppler a.png --at-range 1e6", "raise --max-delay"),
        ("--micro-doppler a.png --at-range 1 --window 1us", "--window"),
        ("--at-range 5", "--at-range does not apply without"),
    ],
)
@pytest.mark.parametrize("line", ["radar sent.cf32 echo.cf32", "rx echo.cf32 copy"])
def test_a_picture_that_cannot_be_drawn_is_refused_at_once(drawn, capfd, line, options, message):
    assert message in command(f"{line} --plan narrow {options}", 2, capfd).err


def test_a_long_run_with_a_pause_keeps_its_time_axis_in_bounded_memory():
    spectra, step = MicroDoppler(RangeGate(0, None), 0.016, 64, shrink=True), 1e-3
    for first in [*range(0, 2000, 50), *range(3000, 5000, 50)]:
        times = (first + np.arange(50) + 0.5) * step
        tone = np.exp(2j * np.pi * (125 if first < 2000 else -187.5) * times)
        response = np.outer(tone, np.arange(-8, 9) == 0).ravel()
        axes = {"time": times[0], "step": step, "range": list(range(-8, 9))}
        spectra.add(axes | {"weight": [1.0] * 50, "response": response})
    power, times, dopplers = spectra.picture()
    assert 32 <= len(times) <= 64
    assert times[0] < 0.1 < 4.8 < times[-1]
    assert set(dopplers[power.argmax(axis=0)][times < 1.9]) == {125}
    assert set(dopplers[power.argmax(axis=0)][times > 3.1]) == {-187.5}
    assert not power[:, (times > 2.1) & (times < 2.9)].any()
    assert power.max() == pytest.approx(1, abs=0.01)
