import numpy as np
import py3gpp
import pytest
import scipy.signal
import scipy.special

from gnuradio.tgp import Emulator
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.simulation.ofdm.link import Layout, OfdmLink, OfdmProblem, cell_gains, random_qpsk
from gnuradio.tgp.simulation.ofdm.numerology import Numerology
from gnuradio.tgp.simulation.ofdm.search import MCS_TABLE, best_ofdm
from gnuradio.tgp.simulation.ofdm.wiener import WienerEstimator

from support import gaussian


def vehicular(channel, snr_db):
    return OfdmProblem(690e3, 2.6e-6, 4e-3, channel, snr_db)


def symbols_for(link):
    return random_qpsk(np.random.default_rng(5), link.data_symbols)


@pytest.mark.parametrize(
    ("bandwidth", "duration", "carriers", "prefix"),
    [(4e3, 30, 60, 25), (690e3, 0.2, 10, 2), (690e3, 0.2, 47, 0), (18e6, 0.01, 1219, 72)],
)
def test_the_signal_has_the_bandwidth_and_the_power_that_it_states(
    bandwidth, duration, carriers, prefix
):
    problem = OfdmProblem(bandwidth, 0, duration, channel_model(), 10)
    link = OfdmLink(problem, Layout(carriers, prefix, 2, 2))
    samples, rate = link.transmit(symbols_for(link)), link.numerology.sample_rate
    hertz, density = scipy.signal.periodogram(samples, rate, return_onesided=False)
    below = np.cumsum(np.fft.fftshift(density)) / density.sum()
    low, high = np.interp([0.005, 0.995], below, np.fft.fftshift(hertz))
    assert high - low == pytest.approx(bandwidth, rel=0.003)
    assert np.mean(np.abs(samples) ** 2) == pytest.approx(link.numerology.power, rel=0.005)
    assert link.numerology.duration == pytest.approx(duration, rel=0.005)


def test_the_snr_is_that_within_the_band():
    link = OfdmLink(vehicular(channel_model(), 10), Layout(242, 6, 4, 242))
    sent = symbols_for(link)
    errors = [link.carry(sent, seed).estimates - sent for seed in range(10)]
    assert -10 * np.log10(np.mean(np.abs(errors) ** 2)) == pytest.approx(10, abs=0.15)


def test_the_receiver_knows_the_variance_of_its_errors():
    link = OfdmLink(vehicular(channel_model(None, "flat", 1500), 60), Layout(48, 12, 30, 8))
    sent = symbols_for(link)
    blocks = [link.carry(sent, seed) for seed in range(30)]
    ratios = [np.abs(estimates - sent) ** 2 / variances for estimates, variances in blocks]
    assert np.mean(ratios) == pytest.approx(1, abs=0.15)


def test_the_ici_is_that_of_theory():
    numerology = Numerology(200, 20, 690e3, 0.2, 0)
    sent = random_qpsk(np.random.default_rng(0), numerology.symbols * 200).reshape(-1, 200)
    paths = Emulator(1e6, None, "flat", 200).paths
    received = numerology.demodulate(paths.apply(numerology.modulate(sent), numerology.sample_rate))
    errors = received - sent * numerology.response * cell_gains(numerology, paths)
    theory = (np.pi * 200 / numerology.spacing) ** 2 / 6
    assert np.mean(np.abs(errors) ** 2) == pytest.approx(theory, rel=0.1)


def test_the_estimate_is_the_dense_wiener_filter():
    numerology = Numerology(15, 4, 690e3, 4e-4, 4e-6)
    rows, columns, noise = np.array([1, 6, 7, 12]), np.array([0, 5, 14]), np.linspace(0.01, 0.1, 15)
    estimator = WienerEstimator(numerology, rows, columns, 4e-6, 3000, noise, 2.0)
    delays = 4e-6 * (np.arange(2000) + 0.5) / 2000
    rays = numerology.response[:, None] * np.exp(
        -2j * np.pi * np.outer(numerology.frequencies, delays)
    )
    in_time = scipy.special.j0(2 * np.pi * 3000 * np.subtract.outer(*[numerology.times] * 2))
    covariance = 2 * np.kron(in_time, rays @ rays.conj().T / len(delays))
    pilots = (15 * rows[:, None] + columns).ravel()
    observed = covariance[np.ix_(pilots, pilots)] + np.diag(noise[pilots % 15])
    weights, values = covariance[:, pilots] @ np.linalg.inv(observed), gaussian((4, 3))
    assert np.allclose(estimator.estimate(values).ravel(), weights @ values.ravel(), atol=1e-4)
    errors = np.diag(covariance - weights @ covariance[pilots]).real
    assert np.allclose(estimator.error_variance.ravel(), errors, atol=1e-5)


def test_a_seed_gives_the_emulators_draw():
    ours = vehicular(channel_model(None, "veh-a", 815), 10).paths(7)
    theirs = Emulator(1.92e6, None, "veh-a", 815, seed=7).paths
    assert np.allclose(ours.gains, theirs.gains) and np.allclose(ours.dopplers, theirs.dopplers)


def test_the_modes_include_py3gpps_table():
    table = py3gpp.nrPDSCHMCSTables().QAM64Table
    assert {(table.Qm(row), table.Rate(row)) for row in range(29)} < set(MCS_TABLE)


def test_with_no_fading_it_is_within_three_decibels_of_shannon():
    """A common delay and Doppler shift cost nothing, as timing and carrier are granted."""
    result = best_ofdm(vehicular(channel_model([(1j, 30e-6, 20e3)]), 10), 10)
    assert np.log2(1 + 10**0.7) < result.goodput / 690e3 < np.log2(1 + 10)


@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (vehicular(channel_model(None, "veh-a", 4000), 14.4), 1.6),
        (OfdmProblem(4e3, 4e-3, 0.5, channel_model(None, "uniform", 2, delay_spread=4e-3), 26), 2),
    ],
)
def test_in_fading_it_is_strong_and_under_the_ergodic_capacity(problem, least):
    inverse = 10 ** (-problem.snr_db / 10)
    capacity = np.exp(inverse) * scipy.special.exp1(inverse) / np.log(2)
    assert least < best_ofdm(problem, 20).goodput / problem.bandwidth < capacity


def test_a_link_that_cannot_work_is_refused():
    with pytest.raises(ValueError, match="no room for a payload"):
        best_ofdm(OfdmProblem(1e3, 0, 1e-3, channel_model(), 10), 2)
    with pytest.raises(ValueError, match="no path"):
        best_ofdm(vehicular(channel_model([(0, 0, 0)]), 10), 2)
