"""The model-based estimate and the iterative equaliser, against exact paths."""

import numpy as np
import pytest

from gnuradio.tgp.link.delay_model import DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.link.frame_layout import FrameLayout, StripGrid
from gnuradio.tgp.link.train_equalizer import TrainEqualizer
from gnuradio.tgp.link.train_frame import Belief

from support import error_db, gaussian, qpsk

GRID = StripGrid(96, 16, 5, 1, 14)
PATHS = [(0.8, -0.9, 2.1e-3), (0.5j, 0.3, -1.4e-3), (-0.33, 1.2, 0.4e-3)]  # in symbols
NOISE = 0.01


def pulse(t):
    return np.sinc(t) * np.exp(-0.03 * t**2)


def wire(t):
    return (t == 0).astype(float)


DELAYS = DelayModel(pulse, wire, 16, 1.3, 1.2)


def train(layout, frames, paths=PATHS, noise=NOISE):
    """The data of each frame, and a sampler that evaluates the paths directly."""
    data = [qpsk(GRID.data_symbols, seed).astype(np.complex64) for seed in range(frames)]
    rows = layout.pilot_rows(layout.pilot_gains(frames))
    for index, symbols in enumerate(data):
        rows[index * layout.pitch :][: layout.rows] += layout.data_rows(symbols)
    sent = np.pad(rows.ravel(), 200)
    hiss = np.sqrt(noise) * gaussian(2 * len(sent), 9)

    def sample(firsts, length):
        times = np.array(firsts)[:, None, None] + np.arange(length) + np.array([[0], [0.5]])
        near = np.floor(times).astype(int)[..., None] + np.arange(-18, 19)
        echoes = (
            gain
            * np.exp(2j * np.pi * doppler * times)
            * (sent[near + 200] * pulse(times[..., None] - delay - near)).sum(axis=-1)
            for gain, delay, doppler in paths
        )
        return (sum(echoes) + hiss[np.round(2 * times).astype(int) + 400]).astype(np.complex64)

    return data, sample


def taps_of(fit):
    """[knot, branch, lag], for a frame that is one tile."""
    (weights,), responses, _ = fit.filter
    return np.tensordot(weights, responses, 1)


def true_taps(fit, start):
    times = start + fit.filter.stride * np.arange(len(taps_of(fit)))[:, None, None]
    lags = np.arange(-DELAYS.reach, DELAYS.reach + 1) + np.array([[0], [0.5]])
    return sum(g * np.exp(2j * np.pi * nu * times) * pulse(lags - tau) for g, tau, nu in PATHS)


def test_pilots_find_the_paths_and_the_data_refines_them():
    layout = FrameLayout(GRID, np.ones((16, 96), np.complex64), 16)
    equalizer, (data, sample) = TrainEqualizer(layout, DELAYS), train(layout, 3)
    frame = equalizer.observe(sample, 1, 3, {})
    from_pilots = equalizer.estimate(frame, NOISE, DELAYS.prior)
    refined = equalizer.refine(frame, from_pilots, from_pilots, Belief(data[1], 0))
    truth = true_taps(from_pilots, 16 * 96 - 2 * DELAYS.reach)[3:-3]
    errors = [error_db(taps_of(fit)[3:-3], truth) for fit in (from_pilots, refined)]
    assert errors[0] < -24
    assert errors[1] < errors[0] - 5
    # The estimate knows its own error.
    claimed = from_pilots.error_energy / from_pilots.energy
    assert 10 * np.log10(claimed) == pytest.approx(errors[0], abs=2.5)
    power, _, profile = equalizer.measure(frame, refined, Belief(data[1], 0))
    assert power == pytest.approx(NOISE, rel=0.1)
    mean = sum(abs(gain) ** 2 * delay for gain, delay, _ in PATHS)
    assert profile.moments()[0] == pytest.approx(mean, abs=0.1)


def test_a_still_channel_is_averaged_for_longer():
    layout = FrameLayout(GRID, np.ones((16, 96), np.complex64), 16)
    equalizer, widths = TrainEqualizer(layout, DELAYS), []
    for paths in (PATHS, [(gain, delay, 0) for gain, delay, _ in PATHS]):
        frame = equalizer.observe(train(layout, 3, paths)[1], 1, 3, {})
        widths.append(equalizer.estimate(frame, NOISE, DELAYS.prior).time.width)
    assert 2.1e-3 * 96 < widths[0] < 1.5 * 2.1e-3 * 96
    assert widths[1] < 0.01


@pytest.mark.parametrize("is_known", [False, True])
def test_overlapped_frames_give_unbiased_symbols_with_their_true_variance(is_known):
    times = np.arange(-12 * 96, 12 * 96).reshape(24, 96) / (16 * 96)
    layout = FrameLayout(GRID, np.exp(-5 * times**2).astype(np.complex64), 16)
    equalizer, (data, sample) = TrainEqualizer(layout, DELAYS), train(layout, 3)
    frame = equalizer.observe(sample, 1, 3, {0: Belief(data[0], 0)} if is_known else {})
    symbols, variance, _ = equalizer.equalize(
        frame, equalizer.estimate(frame, NOISE, DELAYS.prior), NOISE
    )
    assert np.vdot(data[1], symbols) / len(symbols) == pytest.approx(1, abs=0.04)
    assert np.mean(np.abs(symbols - data[1]) ** 2) == pytest.approx(variance, rel=0.25)
    assert (variance < 0.1) == is_known


def test_the_window_moves_to_hold_a_weak_late_path():
    delays = np.arange(-60, 60.5, 0.5)
    powers = np.exp(-2 * (delays - 2) ** 2) + 0.01 * np.exp(-2 * (delays - 40) ** 2)
    profile = DelayProfile(delays, powers * (powers > 1e-3))
    assert profile.best_timing(20, centring=1) == pytest.approx(21, abs=0.5)
    assert 18.5 < profile.best_timing(20, centring=0) < 21
    assert profile.extent(0.002) == pytest.approx(38, abs=1.5)
