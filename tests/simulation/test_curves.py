import numpy as np
import pytest
from scipy import stats

from gnuradio.tgp import Waveform
from gnuradio.tgp.simulation import intervals
from gnuradio.tgp.simulation.curves import SensingExperiment, run_curves
from gnuradio.tgp.simulation.link_experiments import LinkExperiment
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import WorkerPool

WAVEFORM = Waveform(delay_bins=8, doppler_bins=8, doppler_period=60e3)
CHANNEL = ChannelScenario("veh-a", 815)


def curve(experiment, snrs_db, frames, workers=1):
    steps = []
    with WorkerPool(workers) as pool:
        records = list(run_curves([experiment], snrs_db, frames, 3, pool, steps.append))
    assert sum(steps) == frames * len(snrs_db)
    return records


def test_a_point_stops_at_the_first_batch_with_enough_errors_on_any_workers():
    stopping = LinkExperiment(WAVEFORM, CHANNEL, errors=700)
    noisy, middling, clean = records = curve(stopping, [0, 14, 40], 520)
    assert (noisy["frames"], clean["frames"]) == (50, 520)
    assert 50 < middling["frames"] < 520
    fixed = LinkExperiment(WAVEFORM, CHANNEL)
    assert curve(fixed, [14], middling["frames"]) == [middling]
    assert curve(fixed, [14], middling["frames"] - 50)[0]["bit_errors"] < 700
    assert middling["bit_errors"] >= 700
    assert curve(stopping, [0, 14, 40], 520, workers=2) == records


def test_sensing_stops_once_the_mse_is_known_and_its_interval_holds_the_bound():
    (point,) = curve(SensingExperiment(WAVEFORM, 2.3e-6, 900, tolerance_db=1), [30], 5000)
    assert 100 <= point["frames"] <= 300
    for name in ("delay", "doppler"):
        assert point[f"{name}_mse_tolerance_db"] <= 1
        assert point[f"{name}_mse_low"] < point[f"{name}_crlb"] < point[f"{name}_mse_high"]


def coverage(truth, interval_of, draw):
    rng = np.random.default_rng(5)
    ends = np.array([interval_of(draw(rng)) for _ in range(1000)])
    return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))


@pytest.mark.parametrize("fades", [False, True])
def test_the_error_rates_interval_covers_the_truth(fades):
    def draw(rng):
        snr = 10 * rng.exponential(size=200) if fades else np.full(200, 4)
        return rng.binomial(1000, stats.norm.sf(np.sqrt(2 * snr)))

    def interval_of(errors):
        return intervals.error_rate_interval(200, 200_000, errors.sum(), errors @ errors)

    truth = (1 - np.sqrt(10 / 11)) / 2 if fades else stats.norm.sf(np.sqrt(8))
    assert 0.93 < coverage(truth, interval_of, draw) < 0.98


def test_the_intervals_on_means_cover_the_truth():
    def draw(rng):
        return rng.normal(size=100)

    def on_square(x):
        return intervals.mean_square_interval(100, x @ x, (x**4).sum())

    assert 0.93 < coverage(0, lambda x: intervals.mean_interval(100, x.sum(), x @ x), draw) < 0.97
    assert 0.92 < coverage(1, on_square, draw) < 0.97


def test_intervals_at_the_edges():
    assert intervals.error_rate_interval(10, 1000, 0, 0) == pytest.approx((0, 1 - 0.025**0.001))
    assert intervals.mean_interval(1, 3, 9) == (None, None)
    assert intervals.mean_square_interval(0, 0, 0) == (None, None)


@pytest.mark.parametrize(
    ("frames", "snr_db"), [(20, 25), (100, 15), (100, 25), (100, 35), (2000, 35), (2000, 45)]
)
def test_the_error_rates_interval_covers_rare_deep_fades(frames, snr_db):
    """QPSK in flat Rayleigh fading, whose error rate has a closed form."""
    snr, bits = 10 ** (snr_db / 10), 3072
    truth = (1 - np.sqrt(snr / (2 + snr))) / 2

    def interval(errors):
        sums = errors.sum(), errors @ errors
        return intervals.error_rate_interval(frames, frames * bits, *sums, fades=True)

    def draw(rng):
        return rng.binomial(bits, stats.norm.sf(np.sqrt(rng.exponential(snr, frames))))

    assert coverage(truth, interval, draw) > 0.94


def test_a_run_without_errors_claims_less_in_fading():
    (steady,), (fading,) = (
        curve(LinkExperiment(WAVEFORM, ChannelScenario(name)), [60], 50)
        for name in ("awgn", "flat")
    )
    assert steady["bit_errors"] == fading["bit_errors"] == 0
    assert steady["ber_high"] == pytest.approx(-np.log(0.025) / steady["bits"], rel=0.01)
    assert fading["ber_high"] == pytest.approx(-np.log(0.025) * 0.1817 / 50, rel=0.01)
