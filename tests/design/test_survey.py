"""A pulse's survey, against theory and against frames of random data."""

import numpy as np
import pytest

from gnuradio import tgp
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.design.survey import Survey, mean_ambiguity

SMALL = {"delay_bins": 16, "doppler_bins": 16, "doppler_period": 30e3}


def frames_of(waveform, count):
    symbols = Modulation("qpsk").random(np.random.default_rng(1), count * 256)
    return waveform.modulate(symbols).reshape(count, -1)


def test_a_chirped_tgps_ambiguity_is_the_gaussian_of_its_fisher_information():
    gamma, alpha, beta, duration, bandwidth = 1.5, 200, 8, 0.35 * 3.2e-3, 0.35 * 480e3
    area = duration * bandwidth
    in_delay = (16 + (2 * alpha * gamma) ** 2 + (area * beta) ** 2) / (gamma * duration**2)
    in_doppler = gamma * (16 + (area * (beta - 2)) ** 2) / bandwidth**2
    found = mean_ambiguity(tgp.Waveform(tgp.TunableGaussian(gamma, alpha, beta)))
    tau, nu = found.delays, found.dopplers[:, None]
    form = in_delay * tau**2 + 4 * alpha * gamma * (beta - 2) * tau * nu + in_doppler * nu**2
    np.testing.assert_allclose(found.magnitude, np.exp(-np.pi / 16 * form), atol=1e-4)


def test_the_mean_ambiguity_is_the_mean_over_frames():
    waveform = tgp.Waveform(tgp.RootRaisedCosine(), **SMALL)
    found, frames = mean_ambiguity(waveform), frames_of(waveform, 150)
    for row, column in [(72, 79), (72, 90), (90, 72), (66, 76)]:
        path = Paths.of([(1, found.delays[column], found.dopplers[row])])
        overlap = sum(np.vdot(path.apply(frame, waveform.sample_rate), frame) for frame in frames)
        assert abs(overlap) / frames.shape[0] / 256 == pytest.approx(
            found.magnitude[row, column], abs=0.02
        )


def test_the_sinc_has_the_textbook_lobes():
    waveform = tgp.Waveform(tgp.Sinc(), **SMALL)
    summary = Survey.of(waveform).summary(25)
    assert summary["delay_resolution"] * waveform.bandwidth == pytest.approx(0.886, abs=0.01)
    assert summary["doppler_resolution"] * waveform.duration == pytest.approx(0.886, abs=0.01)
    assert summary["delay_sidelobe_db"] == pytest.approx(-13.26, abs=0.3)
    assert summary["doppler_sidelobe_db"] == pytest.approx(-13.26, abs=0.1)


def test_the_tgps_spectrum_and_peaks_are_those_of_its_frames():
    waveform = tgp.Waveform(**SMALL)
    summary, frames = Survey.of(waveform).summary(25), frames_of(waveform, 300)
    power = (abs(np.fft.fft(frames)) ** 2).mean(axis=0)
    beyond = abs(np.fft.fftfreq(len(power))) * 1.92e6 > 0.625 * waveform.occupied_bandwidth
    expected = 10 * np.log10(power[beyond].sum() / power.sum())
    assert summary["out_of_band_db"] == pytest.approx(expected, abs=0.3)
    peaks = (abs(frames) ** 2).max(axis=1) / (abs(frames) ** 2).mean(axis=1)
    assert summary["papr_db"] == pytest.approx(10 * np.log10(np.median(peaks)), abs=0.3)
    assert summary["delay_sidelobe_db"] is summary["doppler_sidelobe_db"] is None
