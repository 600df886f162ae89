import numpy as np
import pytest
import scipy.signal
import scipy.stats

from gnuradio import tgp
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.sensing.clutter import NoClutterFilter
from gnuradio.tgp.sensing.detector import CfarDetector
from gnuradio.tgp.sensing.search import Stages

from radar_support import WAVEFORM, bins, frames_of, signals
from support import PULSES, gaussian, ideal_channel, small_waveform

FIVE = [(45, 2.2, 1.5), (35, 7.7, -6.3), (30, 9.4, -5.1), (25, 18.1, 10.4), (20, 27.5, -17.8)]


def assert_finds(scene, expected, waveform=WAVEFORM, seeds=8, frames=1, within=0.25, **options):
    estimator = tgp.Estimator(waveform, false_alarm_rate=1e-5, **options)
    for seed in range(seeds):
        found = bins(waveform, estimator.estimate(*signals(waveform, scene, frames, seed)))
        assert np.array(sorted(found.tolist())) == pytest.approx(
            np.array(expected)[:, 1:], abs=within
        )


@pytest.mark.parametrize("pulse", [*PULSES.values(), tgp.TunableGaussian(alpha=3)], ids=repr)
def test_a_target_50_db_under_the_leakage_is_found_with_no_ghosts(pulse):
    scene = [(70, 0.3, 0), (20, 5.3, 2.2)]
    assert_finds(scene, scene, tgp.Waveform(pulse), seeds=4)
    assert_finds(scene, scene[1:], tgp.Waveform(pulse), seeds=4, remove_clutter=True)


@pytest.mark.parametrize("oversampling", [2, 4])
@pytest.mark.parametrize("name", PULSES)
def test_an_echo_with_no_noise_is_not_split(name, oversampling):
    waveform = tgp.Waveform(PULSES[name], sample_rate=oversampling * 480e3)
    estimator = tgp.Estimator(waveform, false_alarm_rate=1e-3)
    sent = frames_of(waveform)
    for delay in np.linspace(0, 11e-6, 9):
        paths = [(1, delay, 700)]
        emulated = Paths.of(paths).apply(sent, waveform.sample_rate, 64)
        for echo in (ideal_channel(sent, paths, waveform.sample_rate), emulated):
            gains = [abs(target.gain) for target in estimator.estimate(sent, echo)]
            assert gains == pytest.approx([1], abs=0.01)


@pytest.mark.parametrize("response", [[0.1, 1, 0.1], [0.25, 0.6, 1, 0.6, 0.25], [0.1j, 1, -0.1j]])
def test_a_radios_own_response_does_not_split_a_strong_echo(response):
    scene = [(60, 2.1, 1), (25, 9, 3)]
    sent, echo = signals(WAVEFORM, scene, noise=0)
    echo = np.convolve(echo, response / np.sum(response), "same") + gaussian(len(sent))
    targets = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5).estimate(sent, echo)
    assert bins(WAVEFORM, targets) == pytest.approx(np.array(scene)[:, 1:], abs=0.15)
    assert 10 * np.log10(targets[0].snr) == pytest.approx(60, abs=1)


def test_two_targets_one_and_a_half_bins_apart_are_resolved():
    scene = [(25, 5.3, 2.2), (25, 6.8, 2.2)]
    assert_finds(scene, scene, seeds=30)


def test_each_of_five_targets_meets_its_bound():
    estimator, errors, bounds = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-6), [], []
    sent, clean = signals(WAVEFORM, FIVE, noise=0)
    for seed in range(300):
        targets = estimator.estimate(sent, clean + gaussian(len(sent), seed))
        errors.append(bins(WAVEFORM, targets) - np.array(FIVE)[:, 1:])
        bounds.append([(target.delay_crlb, target.doppler_crlb) for target in targets])
    in_bins = np.square([WAVEFORM.bandwidth, WAVEFORM.duration])
    alone = np.array([tgp.crlb(WAVEFORM, snr_db, sent) for snr_db, *_ in FIVE])
    assert np.abs(10 * np.log10(np.mean(np.square(errors), 0) / in_bins / alone)).max() < 1.5
    assert np.mean(bounds, axis=0) == pytest.approx(alone, 0.1, 0)


def test_twenty_equal_targets_are_all_found():
    scene = [(30, 1.5 * k + 1, (7 * k) % 40 - 20) for k in range(20)]
    assert_finds(scene, scene, seeds=2)


@pytest.mark.parametrize(
    ("limits", "options", "is_coloured"),
    [
        ((), {}, False),
        ((), {}, True),
        ((20e-6, 300), {}, False),
        ((), {"remove_clutter": True}, False),
    ],
)
def test_the_false_alarm_rate_is_the_one_set(limits, options, is_coloured):
    waveform = small_waveform()
    estimator = tgp.Estimator(waveform, *limits, false_alarm_rate=0.1, **options)
    sent, alarms = frames_of(waveform), 0
    for seed in range(600):
        noise = gaussian(len(sent), seed)
        if is_coloured:
            noise = np.convolve(noise, np.ones(3), "same")
        alarms += len(estimator.estimate(sent, noise))
    assert 30 <= alarms <= 120


def test_detection_is_within_1_db_of_theory():
    waveform, snr_db, count = small_waveform(), 12, 400
    estimator = tgp.Estimator(waveform, false_alarm_rate=1e-3)
    sent, clean = signals(waveform, [(snr_db, 5.4, 2.3)], noise=0)
    runs = (estimator.estimate(sent, clean + gaussian(len(sent), seed)) for seed in range(count))
    share = sum(len(targets) > 0 for targets in runs) / count
    # A steady target on one of MN cells, in noise of known power.
    level = np.log(waveform.symbols_per_frame / 1e-3)
    worse, better = scipy.stats.ncx2.sf(2 * level, 2, 2 * 10 ** ((snr_db + np.array([-1, 1])) / 10))
    assert worse < share < better


def test_dense_clutter_goes_with_the_radios_own_response_and_dc():
    sent, echo = signals(WAVEFORM, [(22, 9.3, -1.4)])
    clutter = scipy.signal.fftconvolve(sent, 100 * gaussian(120, 5))[: len(sent)]
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=True)
    targets = estimator.estimate(sent, echo + clutter + 300)
    assert bins(WAVEFORM, targets) == pytest.approx(np.array([[9.3, -1.4]]), abs=0.2)


def test_clutter_removal_alone_gives_the_strongest_moving_target():
    sent, echo = signals(WAVEFORM, [(60, 0, 0), (30, 5.3, 2.2), (25, 12, -4)])
    targets = tgp.Estimator(WAVEFORM, remove_clutter=True).estimate(sent, echo)
    assert bins(WAVEFORM, targets) == pytest.approx(np.array([[5.3, 2.2]]), abs=0.1)


def test_a_strong_target_beyond_the_limits_neither_shows_nor_hides():
    scene = [(20, 2, 1), (65, 15, 6)]
    assert_finds(scene, scene[:1], max_delay=10e-6, max_doppler=1e3)


def test_integration_finds_a_weak_target_and_a_slow_one():
    weak, slow = [(6, 5.3, 2.2)], [(70, 0.3, 0), (20, 0.3, 0.06)]
    options = {"max_delay": 20e-6, "max_doppler": 1e3, "remove_clutter": True}
    for scene in (weak, slow):
        one = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, **options)
        assert one.estimate(*signals(WAVEFORM, scene)) == []
    assert_finds(weak, weak, seeds=1, frames=16, **options)
    assert_finds(slow, slow[1:], seeds=1, frames=16, within=0.1, **options)


def test_a_users_own_stages_are_used():
    class ApproachingOnly(CfarDetector):
        def are_reported(self, residual):
            return residual.solution.positions[1] > 0

    class MeanRemover(NoClutterFilter):
        def clutter_in(self, samples):
            return np.full_like(samples, samples.mean())

    sent, echo = signals(WAVEFORM, [(30, 5, 3), (30, 9, -4), (30, 14, 0.3)])
    stages = Stages(MeanRemover, ApproachingOnly)
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=True, stages=stages)
    found = sorted(bins(WAVEFORM, estimator.estimate(sent, echo + 100)).tolist())
    assert np.array(found) == pytest.approx(np.array([[5, 3], [14, 0.3]]), abs=0.1)
