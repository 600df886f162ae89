import subprocess
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from gnuradio import tgp

from support import error_db, run_tgp, tgp_command

DATA = np.random.default_rng(0).bytes(600)


@pytest.fixture(autouse=True)
def payload(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.bin").write_bytes(DATA)


@pytest.mark.parametrize(
    ("plan", "carrier", "path"), [("hf", 1500, "0.6,2ms,1"), ("underwater", 12000, "0.6,6ms,-3")]
)
def test_a_file_crosses_a_mono_wav(tmp_path, plan, carrier, path):
    audio = "--audio-carrier", carrier
    assert "clipped" not in run_tgp("tx", "in.bin", "air.wav", "--plan", plan, *audio).stderr
    faults = "--path", "0.7,0,0", "--path", path, "--snr", 15, "--carrier-offset", 8
    run_tgp("channel", "air.wav", "heard.wav", *audio, *faults)
    run_tgp("rx", "heard.wav", "out.bin", "--plan", plan, *audio)
    assert (tmp_path / "out.bin").read_bytes() == DATA

    for name in ("air.wav", "heard.wav"):
        with wave.open(name) as file:
            assert file.getparams()[:3] == (1, 2, 48000)
    sent = wavfile.read("air.wav")[1]
    assert len(wavfile.read("heard.wav")[1]) == pytest.approx(len(sent), abs=14)
    powers, hertz = np.abs(np.fft.rfft(sent)) ** 2, np.fft.rfftfreq(len(sent), 1 / 48000)
    in_band = np.abs(hertz - carrier) <= tgp.Plan.load(plan).bandwidth / 2
    assert powers[in_band].sum() > 0.98 * powers.sum()


def test_pipes_carry_bare_audio_and_a_stereo_file_gives_its_first_channel(tmp_path):
    link = "--plan", "hf", "--audio-carrier", "1.6kHz"
    rate = "--audio-rate", 8000
    sent = subprocess.run(
        tgp_command("tx", "in.bin", "-", *link, *rate), capture_output=True
    ).stdout
    found = subprocess.run(
        tgp_command("rx", "-", "-", *link, *rate), input=sent, capture_output=True
    )
    assert found.stdout == DATA

    left = np.frombuffer(sent, "<i2").astype(np.float32) / 2**15
    lower_sideband = left * (-1.0) ** np.arange(len(left), dtype=np.float32)
    wavfile.write("stereo.wav", 8000, np.stack([lower_sideband, 0 * left], 1))
    mirrored = "--plan", "hf", "--audio-carrier", 2400, "--conjugate"
    assert "first is used" in run_tgp("rx", "stereo.wav", "out.bin", *mirrored).stderr
    assert (tmp_path / "out.bin").read_bytes() == DATA


def test_the_channel_command_turns_audio_into_complex_samples():
    t = np.arange(4800) / 48000
    wavfile.write("tone.wav", 48000, (0.5 * np.cos(2 * np.pi * 1600 * t)).astype(np.float32))
    options = "--channel", "awgn", "--audio-carrier", 1500, "--sample-rate", 8000
    run_tgp("channel", "tone.wav", "out.sigmf", *options)
    expected = 0.5**0.5 * np.exp(2j * np.pi * 100 * t[::6])
    assert error_db(tgp.read_recording("out.sigmf").samples[150:-150], expected[150:-150]) < -60


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("tx", "in.bin", "o.wav", "--plan", "hf", "--audio-carrier", 900), "carrier from 1418"),
        (("tx", "in.bin", "o.sigmf", "--plan", "hf", "--audio-carrier", 1500), "for a .wav file"),
        (("rx", "mono.wav", "o.bin", "--plan", "hf"), "give --audio-carrier"),
        (("rx", "mono.wav", "o.bin", "--plan", "hf", "--audio-carrier", 3000), "to 2582"),
    ],
)
def test_what_does_not_fit_is_refused_and_nothing_is_written(tmp_path, arguments, cause):
    wavfile.write("mono.wav", 8000, np.zeros(100, np.int16))
    assert cause in " ".join(run_tgp(*arguments, status=2).stderr.split())
    assert not list(tmp_path.glob("o.*"))
