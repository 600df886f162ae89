import math

import numpy as np
import pytest

from gnuradio.tgp import Equalizer, TunableGaussian
from gnuradio.tgp.design.short_frame import ShortFrame, is_short
from gnuradio.tgp.design.sweep import TgpParameters
from gnuradio.tgp.design.waveform_model import WaveformModel, quiet_waveform
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.waveform.lattice import Lattice


@pytest.mark.parametrize(("beta", "bits"), [(0, 6.8), (5, 89.9), (8, 115.2), (10, 120.2)])
def test_capacity_and_bounds_with_noise_alone(beta, bits):
    model = WaveformModel(ChannelScenario("awgn"), Lattice(16, 16, 5e3, 640e3))
    (point,) = model.evaluate(TgpParameters(1, 0, beta), [20])
    assert point["capacity_bits_per_frame"] == pytest.approx(bits, abs=0.15)
    if beta != 5:
        assert point["few_symbols"] == (beta == 0)
    if beta:
        information = 200 * math.pi / (8 * 1.12e-3**2) * (16 + (31.36 * beta) ** 2)
        assert point["delay_crlb"] * information == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize("beta", [2, 2.05])
def test_a_short_frames_capacity_is_the_equalisers(beta):
    waveform = quiet_waveform(Lattice(24, 24, 20e3, 480e3), TunableGaussian(1, 0, beta))
    (paths,) = ChannelScenario("veh-a", 815).draws()
    assert is_short(waveform)
    expected = Equalizer(waveform).capacity(paths, 0.03)
    assert ShortFrame(waveform).capacity(paths, 0.03) == pytest.approx(expected, rel=0.02)


def test_a_pulse_that_does_not_fit_is_refused_with_the_reason():
    points = WaveformModel(ChannelScenario("awgn"), Lattice()).evaluate(
        TgpParameters(0.01, 0, 10), [0, 20]
    )
    assert [point["capacity_bits_per_frame"] for point in points] == [None, None]
    assert "sample rate" in points[0]["refused"]


@pytest.mark.parametrize("channel", ["veh-a", "tdl-d", "uniform"])
def test_a_stretched_profile_has_the_rms_delay_asked_for(channel):
    draws = ChannelScenario(channel, 100, realisations=1500, rms_delay=2e-6).draw_array()
    powers, delays = abs(draws[..., 0]) ** 2, draws[..., 1].real
    variance = np.average((delays - np.average(delays, weights=powers)) ** 2, weights=powers)
    assert math.sqrt(variance) == pytest.approx(2e-6, rel=0.03)


def test_one_path_cannot_be_stretched():
    with pytest.raises(ValueError, match="flat has one path"):
        ChannelScenario("flat", rms_delay=1e-6)
