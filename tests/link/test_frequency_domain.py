"""The equaliser after a DFT over the frame, against dense matrices in time order."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.equalizer import KnownFrame, equalize_each
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.waveform.zak import inverse_zak, zak

from support import gaussian, qpsk

WAVEFORM = tgp.Waveform(delay_bins=64, doppler_bins=8, sample_rate=2.6e6)
EFFECTIVE = EffectiveChannel(WAVEFORM)


def paths_over(waveform, delay_bins, doppler_bins, seed=0):
    rng = np.random.default_rng(seed)
    delays = np.append(0, rng.uniform(0.8, 1, 3)) * delay_bins / waveform.bandwidth
    dopplers = rng.uniform(-1, 1, 4) * doppler_bins / waveform.duration
    return Paths(np.exp(2j * np.pi * rng.random(4)) / 2, delays, dopplers)


def narrowed(effective, paths, noise_power):
    [(band, dropped)] = effective.at_knots([NoisyPaths(paths, noise_power)])
    return band, FrequencyDomain(effective.colour).narrowed(band, dropped), dropped


@settings(max_examples=8)
@given(st.floats(20, 40), st.floats(0, 3), st.floats(-3, -1), st.integers(0, 99))
def test_it_is_the_dft_of_h_but_for_what_may_be_dropped(delay, doppler, log_noise, seed):
    paths = paths_over(WAVEFORM, delay, doppler, seed)
    in_time, in_frequency, dropped = narrowed(EFFECTIVE, paths, 10**log_noise)
    expected = np.fft.ifft(np.fft.fft(in_time.band().dense(), axis=0), axis=1)
    error = np.linalg.norm(in_frequency.band().dense() - expected) / np.linalg.norm(expected)
    assert error**2 < 1.05 * dropped + 1e-7


@pytest.mark.parametrize("pulse", [tgp.TunableGaussian(), tgp.GaussianSinc()], ids=repr)
@pytest.mark.parametrize("unbiased", [False, True])
def test_estimates_and_capacity_are_those_of_time_order(pulse, unbiased):
    waveform = tgp.Waveform(pulse, delay_bins=128, doppler_bins=16, sample_rate=5e6)
    effective, noise_power = EffectiveChannel(waveform), 0.03
    channels = [paths_over(waveform, *spread) for spread in [(40, 1), (40, 0), (2, 1), (40, 2)]]
    assert [bool(narrowed(effective, each, noise_power)[1]) for each in channels] == [1, 1, 0, 1]
    sent = waveform.modulate(qpsk(2048, 0))
    noise = noise_power**0.5 * gaussian(len(sent), 1)
    grids = [waveform.demodulate(each.apply(sent, 5e6, 32) + noise) for each in channels]
    frames = [
        KnownFrame(grid, NoisyPaths(paths, noise_power), 0, None)
        for grid, paths in zip(grids, channels, strict=True)
    ]
    found = equalize_each(tgp.Equalizer(waveform, unbiased=unbiased), frames)
    for grid, paths, symbols, capacity in zip(grids, channels, *found, strict=True):
        lmmse = Lmmse(effective.band(paths), effective.colour, noise_power)
        expected = zak(lmmse.estimate(inverse_zak(grid, 128)), 128) / (
            lmmse.gain if unbiased else 1
        )
        assert np.linalg.norm(symbols - expected) < 0.025 * np.linalg.norm(expected)
        assert capacity == pytest.approx(lmmse.capacity, 1e-3)


def test_the_diagonals_do_not_grow_with_the_bandwidth():
    widths = []
    for delay_bins in (256, 1024):
        waveform = tgp.Waveform(
            delay_bins=delay_bins, doppler_bins=12, sample_rate=4e4 * delay_bins
        )
        paths = tgp.Emulator(waveform.sample_rate, profile="veh-a", max_doppler=815).paths
        bands = narrowed(EffectiveChannel(waveform), paths, 0.03)[:2]
        widths.append([band.at_knots.shape[1] for band in bands])
    assert widths[1][0] > 3 * widths[0][0]
    assert widths[1][1] <= widths[0][1] <= 6
