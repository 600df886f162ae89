"""Strong echoes through imperfect radios. The radios do not use the package's models."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.kernels import native

from radar_support import RATE, WAVEFORM, bins, bursts, frames_of, paths_of
from support import gaussian, ideal_channel, qpsk

BURSTS = [burst / np.sqrt(np.vdot(burst, burst).real / 1536) for burst in bursts(4)]
LEAKAGE, TARGET = (75, 0.3, 0), (24, 9.3, 2.2)
RADIOS = {
    "compression": {"backoff_db": 10},
    "hard compression": {"backoff_db": 5},
    "receiver compression": {"receiver_backoff_db": 15},
    "transmitter image": {"transmitter_image": 0.03},
    "receiver image": {"receiver_image": 0.04j},
    "phase noise": {"linewidth": 1},
    "all": {"backoff_db": 12, "transmitter_image": 0.02, "receiver_image": 0.03, "linewidth": 0.1},
}


def compressed(samples, backoff_db):
    """A tanh curve: neither the emulator's amplifier, nor a polynomial."""
    amplitudes = np.abs(samples) + 1e-30
    level = np.sqrt(np.sum(amplitudes**4) / np.sum(amplitudes**2) / 2) * 10 ** (backoff_db / 20)
    return samples * level * np.tanh(amplitudes / level) / amplitudes


def echo_through(
    sent,
    scene,
    seed,
    backoff_db=200,
    receiver_backoff_db=200,
    transmitter_image=0,
    receiver_image=0,
    linewidth=0,
):
    radiated = compressed(sent + transmitter_image * sent.conj(), backoff_db)
    echo = ideal_channel(radiated, paths_of(WAVEFORM, scene, seed), RATE)
    steps = np.random.default_rng(seed).normal(0, np.sqrt(2 * np.pi * linewidth / RATE), len(echo))
    echo = compressed(echo + gaussian(len(echo), seed), receiver_backoff_db) * np.exp(
        1j * steps.cumsum()
    )
    return echo + receiver_image * echo.conj()


def assert_only(targets, scene, within=0.25):
    found = np.array(sorted(bins(WAVEFORM, targets).tolist()))
    assert found == pytest.approx(np.array(sorted(each[1:] for each in scene)), abs=within)


@pytest.mark.parametrize("remove_clutter", [True, False])
@pytest.mark.parametrize("radio", RADIOS)
def test_distorted_leakage_gives_no_false_target_and_hides_no_real_one(radio, remove_clutter):
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=remove_clutter)
    for seed, sent in enumerate([*BURSTS[:2], frames_of(WAVEFORM)]):
        targets = estimator.estimate(
            sent, echo_through(sent, [LEAKAGE, TARGET], seed, **RADIOS[radio])
        )
        assert_only(targets, [TARGET] if remove_clutter else [LEAKAGE, TARGET])
        assert 10 * np.log10(targets[-1].snr) > TARGET[0] - 4.5


@pytest.mark.parametrize("radio", ["compression", "receiver image", "phase noise"])
@pytest.mark.parametrize("clutter", [[], [LEAKAGE, (65, 3.1, 0), (60, 20.5, 0)]])
def test_a_strong_moving_target_has_no_ghosts_either(radio, clutter):
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=bool(clutter))
    moving = [(55, 5.3, -4), TARGET]
    for seed, sent in enumerate(BURSTS[:3]):
        echo = echo_through(sent, clutter + moving, seed, **RADIOS[radio])
        assert_only(estimator.estimate(sent, echo), moving)


def test_the_false_alarm_rate_holds_with_every_fault():
    estimator = tgp.Estimator(WAVEFORM, 40e-6, 3e3, false_alarm_rate=0.1, remove_clutter=True)
    echoes = (
        (sent, echo_through(sent, [LEAKAGE], seed, **RADIOS["all"]))
        for seed, sent in enumerate(BURSTS * 12)
    )
    # A Poisson count with a mean of 4.8 is over 12 once in 700 runs.
    assert sum(len(estimator.estimate(*each)) for each in echoes) <= 12


def test_a_modulation_that_is_not_cancelled_raises_the_threshold():
    """The leakage's amplitude flickers, which no stage models."""
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=True)
    for seed, sent in enumerate(BURSTS):
        flicker = 5e-4 * np.random.default_rng(seed).normal(size=len(sent)).cumsum()
        leakage = ideal_channel(sent, paths_of(WAVEFORM, [(60, 0.3, 0)]), RATE)
        echo = leakage * (1 + flicker) + echo_through(sent, [TARGET], seed)
        assert_only(estimator.estimate(sent, echo), [TARGET])


@pytest.mark.parametrize("target", [(25, 0.3, 2), (45, 0.3, 1), (55, 0.8, 0.4), (25, 1.3, -1)])
def test_a_target_at_the_range_of_clean_leakage_is_not_taken_for_distortion(target):
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5, remove_clutter=True)
    for seed in range(3):
        sent = frames_of(WAVEFORM, seed=seed)
        assert_only(
            estimator.estimate(sent, echo_through(sent, [LEAKAGE, target], seed)), [target], 0.15
        )


def test_a_slow_target_keeps_its_doppler_under_phase_noise():
    sent, slow = frames_of(WAVEFORM), (65, 5, 0.4)
    estimator = tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5)
    for seed in range(3):
        assert_only(
            estimator.estimate(sent, echo_through(sent, [slow], seed, linewidth=0.1)), [slow], 0.03
        )


def test_a_slow_target_keeps_its_doppler_across_the_gaps_between_bursts():
    sent, slow = np.concatenate([np.pad(burst, (0, 9000)) for burst in BURSTS[:3]]), (60, 5, 0.16)
    scene = [slow, (60, 12, 0)]
    echo = echo_through(sent, scene, 0)
    assert_only(tgp.Estimator(WAVEFORM, false_alarm_rate=1e-5).estimate(sent, echo), scene, 0.01)


def test_one_period_of_a_continuous_signal_with_its_neighbours_echoes():
    waveform = tgp.Waveform(tgp.GaussianSinc())
    period, frames = (
        round(waveform.duration * RATE),
        waveform.modulate(qpsk(5 * 1536)).reshape(5, -1),
    )
    train = np.zeros(4 * period + waveform.frame_samples, complex)
    for k, frame in enumerate(frames):
        train[k * period :][: len(frame)] += frame
    echo = echo_through(train, [LEAKAGE, TARGET], 0, **RADIOS["all"])
    estimator = tgp.Estimator(waveform, false_alarm_rate=1e-5, remove_clutter=True)
    for start in (2 * period, 3 * period):
        sent = train[start - estimator.history : start + period + 64]
        assert_only(
            estimator.estimate(sent, echo[start : start + period], estimator.history), [TARGET]
        )


@settings(max_examples=15)
@given(st.floats(-8, -4), st.integers(0, 99))
def test_phase_noise_is_estimated_as_well_as_a_wiener_filter_allows(log_variance, seed):
    size, noise, variance = 8000, 1e-4, 10.0**log_variance
    linear = np.exp(2j * np.pi * np.random.default_rng(seed).random(size))
    phase = np.random.default_rng([seed, 1]).normal(0, variance**0.5, size).cumsum()
    echo = linear * np.exp(1j * (phase - phase.mean())) + noise**0.5 * gaussian(size, seed)
    # The smoother's error for a random walk in white noise, and the walk within one block.
    bound = np.sqrt(variance * noise / 2) / 2 + variance * 8 / 6
    assert np.var(native.phase_noise_of(echo, linear, 8) - phase) < 2 * bound


def test_noise_alone_is_seldom_taken_for_phase_noise():
    linear = np.ones(4000, complex)
    found = [
        native.phase_noise_of(linear + 0.01 * gaussian(4000, seed), linear, 8)
        for seed in range(100)
    ]
    assert sum(each is not None for each in found) <= 5
