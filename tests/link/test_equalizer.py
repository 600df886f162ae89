import numpy as np
import pytest
from scipy.special import erfc

from gnuradio import tgp
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.simulation.link_trial import LinkTrial
from gnuradio.tgp.waveform.waveform import tables_of

from support import PULSES, error_db, gaussian, ideal_channel, small_waveform

pytestmark = pytest.mark.filterwarnings("ignore:.*few independent")
PATHS = [(0.8, 0, 210), (0.3 - 0.4j, 6.3e-6, -480), (0.2j, 17.9e-6, 735)]
SHAPES = PULSES | {
    "chirped": tgp.TunableGaussian(1.3, 25, 7),
    "negative": tgp.TunableGaussian(0.8, -10, -6),
}


def dense_receiver(waveform, noise_power, weakest):
    """A frame, and its dense LMMSE estimate and capacity, from the matched filter's directions
    down to `weakest` of the strongest."""
    shaping = waveform.modulate(np.eye(192)).reshape(192, -1).T.astype(complex)
    columns = ideal_channel(shaping, PATHS, waveform.sample_rate)
    received = columns @ gaussian(192) + noise_power**0.5 * gaussian(waveform.frame_samples, 1)
    directions, strengths, _ = np.linalg.svd(shaping, full_matrices=False)
    project = directions[:, strengths >= weakest * strengths[0]].conj().T
    channel = project @ columns
    covariance = channel @ channel.conj().T / noise_power + np.eye(len(channel))
    estimate = channel.conj().T @ np.linalg.solve(covariance, project @ received) / noise_power
    return waveform.demodulate(received), estimate, np.linalg.slogdet(covariance)[1] / np.log(2)


@pytest.mark.parametrize("noise_power", [0.1, 0.001])
@pytest.mark.parametrize("name", SHAPES)
def test_estimate_and_capacity_are_the_dense_ones(name, noise_power):
    waveform = small_waveform(SHAPES[name])
    grid, expected, bits = dense_receiver(waveform, noise_power, 0)
    symbols, capacity = tgp.Equalizer(waveform).equalize(grid, PATHS, noise_power)
    assert error_db(symbols, expected) < -35
    assert capacity == pytest.approx(bits, rel=2e-3)


@pytest.mark.parametrize("noise_power", [0.1, 0.001])
@pytest.mark.parametrize("beta", [0, 1, 2, 4])
def test_a_near_singular_pulse_keeps_its_directions_down_to_40_db(beta, noise_power):
    waveform, sent = small_waveform(tgp.TunableGaussian(beta=beta)), gaussian(192)
    grid, worst, least = dense_receiver(waveform, noise_power, 1e-2)
    most = dense_receiver(waveform, noise_power, 0)[2]
    symbols, capacity = tgp.Equalizer(waveform).equalize(grid, PATHS, noise_power)
    assert 0.998 * least < capacity < 1.002 * most
    assert error_db(symbols, sent) < error_db(worst, sent) + 0.05


@pytest.mark.parametrize("doppler", [0, 815, 6000])
@pytest.mark.parametrize("name", SHAPES)
def test_the_interpolated_channel_is_what_the_samples_go_through(name, doppler):
    waveform = tgp.Waveform(SHAPES[name])
    paths = channel_model(None, "etu", doppler).draw(np.random.default_rng(1))
    paths = Paths(paths.gains, paths.delays + 30e-6 * (doppler == 815), paths.dopplers)
    shaper, x = tables_of(waveform).shaper, gaussian((1, 1536))
    expected = shaper.match(paths.apply(shaper.shape(x)[0], 1.92e6)[None])[0]
    assert error_db(EffectiveChannel(waveform).band(paths) @ x[0], expected) < -60


@pytest.mark.parametrize(
    ("beta", "bits"), [(0, 6.8), (5, 89.9), (7, 109.9), (8, 115.2), (10, 120.2)]
)
def test_capacity_on_the_papers_lattice(beta, bits):
    waveform = tgp.Waveform(tgp.TunableGaussian(beta=beta), 16, 16, 5e3, 400e3)
    assert tgp.Equalizer(waveform).capacity([(1, 0, 0)], 2.56) == pytest.approx(bits, abs=0.06)


@pytest.mark.parametrize(
    ("pulse", "error_rates", "faded_bits", "clear_bits"),
    [
        (tgp.TunableGaussian(beta=7), (9.0e-2, 3.2e-2, 6.9e-3), 5290, 6563),
        (tgp.TunableGaussian(), (6.6e-2, 1.9e-2, 3.0e-3), 5710, 7151),
        (tgp.TunableGaussian(beta=10), (5.1e-2, 1.3e-2, 1.8e-3), 6000, 7603),
        (tgp.Gaussian(), (8.6e-2, 3.1e-2, 6.6e-3), 5370, 6614),
        (tgp.GaussianSinc(), (3.9e-2, 7.7e-3, 7.7e-4), 6430, 7674),
        (tgp.RootRaisedCosine(), (3.7e-2, 7.6e-3, 7.4e-4), 6480, 7723),
    ],
)
def test_veh_a_figures(pulse, error_rates, faded_bits, clear_bits):
    waveform = tgp.Waveform(pulse)
    trial = LinkTrial(waveform, channel_model(None, "veh-a", 815, "per-frame"))
    for snr_db, expected, spread in zip((10, 15, 20), error_rates, (0.1, 0.2, 0.4), strict=True):
        found = trial.run(snr_db, 600, seed=0).summary(waveform)
        assert found["ber"] == pytest.approx(expected, rel=spread)
        if snr_db == 15:
            assert found["capacity_bits_per_frame"] == pytest.approx(faded_bits, rel=0.03)
    clear = tgp.Equalizer(waveform).capacity([(1, 0, 0)], 10**-1.5)
    assert clear == pytest.approx(clear_bits, rel=0.003)


@pytest.mark.parametrize(
    ("name", "snr_db"), [("bpsk", 4), ("qpsk", 7), ("16qam", 13), ("64qam", 19)]
)
def test_an_orthogonal_pulse_in_noise_has_the_textbook_error_rate(name, snr_db):
    waveform, bits = tgp.Waveform(tgp.RootRaisedCosine()), Modulation(name).bits
    snr, order = 10 ** (snr_db / 10), 2**bits
    expected = 2 / bits * (1 - order**-0.5) * erfc(np.sqrt(1.5 * snr / (order - 1)))
    if name == "bpsk":
        expected = erfc(np.sqrt(snr)) / 2
    found = LinkTrial(waveform, channel_model(), name).run(snr_db, 200, 0).summary(waveform)
    assert found["ber"] == pytest.approx(expected, rel=0.05)


def test_no_noise_no_paths_and_a_path_past_the_frame():
    waveform, symbols = small_waveform(), gaussian(192)
    equalizer, grid = tgp.Equalizer(waveform), waveform.demodulate(waveform.modulate(symbols))
    estimates, capacity = equalizer.equalize(grid, [(1, 0, 0)], 0)
    assert error_db(estimates, symbols) < -60
    assert capacity == np.inf
    for paths in ([], [(0, 0, 0)], [(1, 1.0, 0)]):
        estimates, capacity = equalizer.equalize(grid, paths, 0.1)
        assert not estimates.any()
        assert capacity == pytest.approx(0, abs=1e-6)


def test_a_lattice_of_half_a_million_symbols():
    waveform = tgp.Waveform(tgp.TunableGaussian(), 16384, 32, 30.0, 1.5e6)
    trial = LinkTrial(waveform, channel_model([(1, 0, 5), (0.3j, 2.2e-6, -9)]))
    tally = trial.run(25, 1, 0)
    assert (tally.bits, tally.bit_errors) == (2**20, 0)
