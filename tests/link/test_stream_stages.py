"""Pilots, the channel estimate and detectors, on arrays."""

import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.coding.recognition import recognise

from stream_support import (
    NARROW,
    PointPilot,
    narrow_format,
    samples_of,
    symbol_error_rate,
    symbols_for,
)
from support import error_db, gaussian, ideal_channel, small_waveform

SMALL = small_waveform()
PATHS = [(0.8, 0.3e-6, 500), (0.5j, 1.4e-6, -700), (-0.3, 2.5e-6, 120)]


def heard(frames, symbols, noise_power, paths=PATHS, seed=1):
    """One frame's grid, through paths that are applied in the frequency domain."""
    samples = ideal_channel(samples_of(frames, symbols), paths, frames.waveform.sample_rate)
    return frames.waveform.demodulate(samples + noise_power**0.5 * gaussian(len(samples), seed))


@pytest.mark.parametrize("name", ["narrow", "5mhz", "hf", "underwater"])
def test_a_plans_frames_have_its_data_symbols_and_unit_power(name):
    plan = tgp.Plan.load(name)
    frames = plan.frame_format()
    assert frames.data_symbols == plan.data_symbols
    assert np.mean(np.abs(frames.insert(symbols_for(frames, 4))) ** 2) == pytest.approx(1, abs=0.02)


def test_the_known_values_are_those_of_the_manual():
    m, n, guard = 233, 14, 3
    bits = np.unpackbits(
        np.frombuffer(hashlib.shake_128(b"gr-tgp stream 1 pilot").digest(816), "u1")
    )
    sequence = ((1 - 2.0 * bits[: 2 * m * n]).view(complex) / np.sqrt(2)).reshape(n, m).T
    expected, first = 0.2 * sequence, (m - 7 + 1) // 2
    expected[first : first + 7] = 0
    chirp = np.exp(1j * np.pi * np.arange(n) ** 2 / n)
    expected[first + guard] = np.sqrt(0.08 * (m - 7)) * np.fft.fft(chirp) / np.sqrt(n)
    for pilot, values, count in ("strip", expected, 3164), ("spread", 10**-0.35 * sequence, m * n):
        found = NARROW.waveform.as_grid(narrow_format(pilot).insert(np.zeros(count)))
        assert error_db(found, values * np.sqrt(m * n / (count + np.sum(abs(values) ** 2)))) < -100


@pytest.mark.parametrize("domain", ["delay-doppler", "time"])
def test_the_sparse_channel_is_modulator_paths_and_demodulator(domain):
    paths, symbols = [(1, 2e-6, 900), (0.5j, 9e-6, -2100)], gaussian(SMALL.symbols_per_frame)
    expected = SMALL.demodulate(ideal_channel(SMALL.modulate(symbols), paths, SMALL.sample_rate))
    matrix, shape = tgp.Equalizer(SMALL).matrix(paths, domain), (SMALL.doppler_bins, -1)
    if domain == "time":
        symbols, expected = (
            np.fft.ifft(x.reshape(shape), axis=0).ravel() for x in (symbols, expected)
        )
    assert error_db(matrix @ symbols, expected) < -50
    assert matrix.nnz < matrix.shape[0] ** 2 * (0.1 if domain == "time" else 0.6)


class DenseLmmse(tgp.Detector):
    def detect(self, frame):
        h = frame.channel.toarray()
        weights = h.conj().T @ np.linalg.inv(h @ h.conj().T + frame.noise_covariance.toarray())
        return weights @ frame.received / np.mean(np.diag(weights @ h))


@pytest.mark.parametrize("pilot", ["strip", "spread"])
def test_lmmse_is_the_textbook_formula_on_the_observation(pilot):
    frames = tgp.FrameFormat(SMALL, 2.5e-6, 700, pilot)
    grid = heard(frames, symbols_for(frames, 1), 0.02)
    ours, dense = (
        frames.remove(
            tgp.Equalizer(SMALL, detector=each, frame_format=frames).equalize(grid, PATHS, 0.02)[0]
        )
        for each in ("lmmse", DenseLmmse)
    )
    # The gain is sampled with one random frame.
    gain = np.vdot(dense, ours) / np.vdot(dense, dense)
    assert gain == pytest.approx(1, abs=0.03)
    assert error_db(ours, gain * dense) < -40


@pytest.mark.parametrize(
    ("frames", "modulation", "limit"),
    [
        (narrow_format(), "qpsk", -34),
        (narrow_format(), "bpsk", -34),
        (narrow_format("spread"), "qpsk", -34),
        (narrow_format("strip", "gaussian-sinc"), "16qam", -34),
        (narrow_format("strip", "rrc"), "qpsk", -34),
        (tgp.FrameFormat(tgp.Waveform(), 2.5e-6, 700, PointPilot), "qpsk", -30),
        (tgp.FrameFormat(tgp.Waveform(tgp.TunableGaussian(1, 20, 8)), 2.5e-6, 700), "qpsk", -30),
    ],
)
def test_the_estimated_paths_act_as_the_true_ones(frames, modulation, limit):
    waveform, estimator = frames.waveform, tgp.ChannelEstimator(frames)
    for seed in range(3):
        sent = symbols_for(frames, 1, modulation, seed)
        estimate = estimator.estimate(heard(frames, sent, 0.004, seed=seed))
    found, other = estimate.paths, gaussian(frames.data_symbols, 9)
    rows = list(zip(found.gains, found.delays, found.dopplers, strict=True))
    matrix = tgp.Equalizer(waveform).matrix(rows, "time")
    in_time = tgp.inverse_zak(waveform.as_grid(frames.insert(other)))
    expected = tgp.inverse_zak(waveform.as_grid(heard(frames, other, 0)))
    assert error_db(matrix @ in_time, expected) < limit
    assert estimate.noise_power == pytest.approx(0.004, rel=0.15)


def test_gaussian_data_needs_no_constellation():
    frames = narrow_format()
    estimator, equalizer = tgp.ChannelEstimator(frames), tgp.Equalizer(frames.waveform)
    grids = (heard(frames, gaussian(frames.data_symbols, n), 0.03, seed=n + 50) for n in range(10))
    capacities = [equalizer.capacity(*estimator.estimate(grid)[:2]) for grid in grids]
    assert np.mean(capacities[3:]) == pytest.approx(equalizer.capacity(PATHS, 0.03), rel=0.07)


@pytest.mark.parametrize("grid", [np.zeros(3262), np.full(3262, np.nan), gaussian(3262)])
def test_a_frame_without_the_pilot_has_no_paths(grid):
    assert not len(tgp.ChannelEstimator(narrow_format()).estimate(grid).paths)


@given(
    st.sampled_from(["bpsk", "qpsk", "16qam", "64qam"]), st.floats(0.02, 0.15), st.integers(0, 99)
)
def test_a_constellation_and_its_error_are_recognised(name, share, seed):
    points = np.array(tgp.constellation(name))
    variance = share * np.abs(points[1:] - points[0]).min() ** 2
    symbols = np.random.default_rng(seed).choice(points, 3000)
    found = recognise(symbols + variance**0.5 * gaussian(3000, seed + 100))
    assert found.modulation.name == name
    assert found.variance == pytest.approx(variance, rel=0.25)


def test_other_symbols_are_not_taken_for_qam():
    eight_psk = np.exp(2j * np.pi * np.arange(3000) / 8) + 0.05 * gaussian(3000)
    doubled = 2 * symbols_for(narrow_format(), 1)
    assert [recognise(each) for each in (gaussian(3000), eight_psk, doubled)] == [None] * 3


def test_a_stage_is_loaded_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from gnuradio import tgp\n"
        "class Matched(tgp.Detector):\n"
        "    def detect(self, frame):\n"
        "        return frame.channel.conj().T @ frame.received\n"
    )
    waveform = tgp.Waveform(tgp.RootRaisedCosine(), 16, 12)
    sent = np.random.default_rng(0).choice(np.array(tgp.constellation(), "c8"), 192)
    equalizer = tgp.Equalizer(waveform, detector=f"{tmp_path}/mine.py:Matched")
    found, _ = equalizer.equalize(waveform.demodulate(waveform.modulate(sent)), [(1, 0, 0)], 0.01)
    assert symbol_error_rate(found, sent) == 0


class Short(tgp.Detector):
    def detect(self, frame):
        return frame.received[:5]


class Transposed(tgp.Pilot):
    def pattern(self, delay_bins, doppler_bins, guard):
        return np.ones((doppler_bins, delay_bins)), np.ones((doppler_bins, delay_bins), bool)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tgp.Equalizer(SMALL, detector="nowhere.py:X"), "cannot be loaded.*FileNotFound"),
        (lambda: tgp.Equalizer(SMALL, detector="math:Nothing"), "no detector named 'Nothing'"),
        (lambda: tgp.Equalizer(SMALL, detector=tgp.StripPilot()), "must be a tgp.Detector"),
        (lambda: tgp.Equalizer(SMALL, detector=tgp.Detector), "cannot be made"),
        (lambda: tgp.Equalizer(SMALL, frame_format=narrow_format()), "another waveform"),
        (
            lambda: tgp.Equalizer(SMALL, detector=Short).equalize(
                np.ones(SMALL.symbols_per_frame), PATHS, 1
            ),
            "Short.detect must return",
        ),
        (lambda: NARROW.frame_format(Transposed), "two arrays of 233 x 14"),
        (lambda: tgp.FrameFormat(SMALL, 100e-6, 100), "leaves none for data"),
        (lambda: narrow_format().insert(np.ones(100)), "whole frames of 3164"),
    ],
)
def test_a_bad_stage_is_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()
