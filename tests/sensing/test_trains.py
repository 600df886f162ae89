"""The radar on the trains of air format 2."""

import numpy as np
import pytest

from gnuradio import tgp

from format2_support import RATE, narrow, sent_frames
from modem_support import command
from support import gaussian, ideal_channel, json_lines

DELAY, DOPPLER = 20.3e-6, 700.0


def bounds(sent, noise_power):
    """The CRLBs of a stretch with an unknown gain, from the derivatives of its echo."""
    delayed, slope = sent
    times = np.arange(len(delayed)) / RATE
    columns = np.stack([-slope, 2j * np.pi * times * delayed, delayed, 1j * delayed], axis=1)
    return np.diag(np.linalg.inv(2 * (columns.conj().T @ columns).real / noise_power))[:2]


@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_the_error_is_within_1_db_of_the_bound(pulse):
    plan = narrow(pulse)
    _, samples, frames = sent_frames(plan, 60, 12)
    echo = ideal_channel(samples, [(1, DELAY, DOPPLER)], RATE)
    delayed = ideal_channel(samples, [(1, DELAY, 0)], RATE)
    slope = np.fft.ifft(np.fft.fft(delayed) * 2j * np.pi * np.fft.fftfreq(len(delayed), 1 / RATE))
    estimator, noise_power, ratios = tgp.Estimator(plan.waveform, 40e-6, 1e3), 0.2, []
    for seed, (_, start, length) in enumerate(frames * 6):
        own, history = slice(start, start + length), estimator.history
        heard = echo[own] + np.sqrt(noise_power) * gaussian(length, seed)
        (target,) = estimator.estimate(samples[start - history : own.stop + 64], heard, history)
        errors = np.array([target.delay - DELAY, target.doppler - DOPPLER])
        ratios.append(errors**2 / bounds((delayed[own], slope[own]), noise_power))
    assert np.abs(10 * np.log10(np.mean(ratios, axis=0))).max() < 1


@pytest.mark.parametrize("pulse", ["tgp", "gaussian-sinc"])
def test_the_pilot_makes_no_false_targets(pulse, tmp_path, monkeypatch, capfd):
    """The search spans two periods of the pilot in delay and in Doppler, around a strong echo."""
    monkeypatch.chdir(tmp_path)
    plan = narrow(pulse)
    samples = sent_frames(plan, 10, 12)[1]
    echo = ideal_channel(samples, [(1, DELAY, DOPPLER)], RATE) + 0.02 * gaussian(len(samples))
    samples.tofile("sent.cf32")
    echo.astype(np.complex64).tofile("echo.cf32")
    line = f"radar sent.cf32 echo.cf32 --plan narrow --pulse {pulse} --json"
    records = json_lines(command(f"{line} --max-delay 800us --max-doppler 6k", 0, capfd).out)
    assert np.diff([each["time"] for each in records]) == pytest.approx(plan.frame_period)
    assert len(records) >= 10
    assert [len(each["targets"]) for each in records] == [1] * len(records)
    assert records[5]["targets"][0]["snr_db"] > 50
