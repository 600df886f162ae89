import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import j0

from gnuradio import tgp
from gnuradio.tgp.channel.models import channel_model
from gnuradio.tgp.channel.profiles import PROFILE_NAMES, named_profile
from gnuradio.tgp.sample_buffer import SampleBuffer

from support import error_db, gaussian, ideal_channel

RATE = 1e6


def through(emulator, samples, frame_starts=()):
    return np.concatenate([emulator.process(samples, frame_starts)[0], emulator.flush()])


def flat_gain(seed, samples=4000, **options):
    """The gain of one tap over time, at 50 samples to a cycle of the largest Doppler."""
    return through(tgp.Emulator(1e4, None, "flat", 200, seed=seed, **options), np.ones(samples))


@pytest.mark.parametrize(("bandwidth", "edge"), [(None, 0.3), (0.9 * RATE, 0.43)])
def test_the_gain_is_flat_at_every_fractional_delay(bandwidth, edge):
    n = np.arange(300)
    for delay in np.linspace(3, 4, 21):
        for frequency in np.linspace(-edge, edge, 13):
            emulator = tgp.Emulator(RATE, [(1, delay / RATE, 0)], bandwidth=bandwidth)
            found = through(emulator, np.exp(2j * np.pi * frequency * n))
            expected = np.exp(2j * np.pi * frequency * (n - delay))
            assert error_db(found[50:-50], expected[50:-50]) < -60


def test_paths_follow_the_definition():
    samples = tgp.Waveform().modulate(gaussian(1536))
    paths = [(0.5j, 0, -3e3), (1, 7.77e-6, 40e3), (0.3, 7.77e-6, 10), (-0.2, 20e-6, 815)]
    found = through(tgp.Emulator(1.92e6, paths), samples)
    assert error_db(found, ideal_channel(samples, paths, 1.92e6)) < -60


def test_whole_delays_are_exact_and_hold_nothing_back():
    samples = gaussian(100)
    assert (tgp.Emulator(RATE).process(samples)[0] == samples).all()
    delayed = tgp.Emulator(RATE, [(1, 5e-6, 0)]).process(samples)[0]
    assert (delayed == np.r_[np.zeros(5), samples[:-5]]).all()


@settings(max_examples=25)
@given(
    cuts=st.lists(st.integers(0, 900), max_size=12),
    fading=st.sampled_from(["continuous", "per-frame"]),
    profile=st.sampled_from(["etu", "uniform"]),
)
def test_chunking_changes_no_bit(cuts, fading, profile):
    samples, starts = gaussian(900), [0, 300, 305, 600]
    whole, cut = (tgp.Emulator(3e7, None, profile, 9e3, 0.1, 5, fading=fading) for _ in range(2))
    edges = [0, *sorted(cuts), 900]
    parts = [
        cut.process(samples[a:b], [s for s in starts if a <= s < b])[0]
        for a, b in itertools.pairwise(edges)
    ]
    assert (np.concatenate([*parts, cut.flush()]) == through(whole, samples, starts)).all()


@pytest.mark.parametrize("fading", ["continuous", "per-frame"])
def test_each_frames_paths_are_what_it_went_through(fading):
    waveform = tgp.Waveform()
    length, samples = waveform.frame_samples, waveform.modulate(gaussian(3 * 1536))
    emulator = tgp.Emulator(1.92e6, None, "veh-a", 815, fading=fading)
    output, truths = emulator.process(samples, range(0, 3 * length, length))
    assert [start for start, _ in truths] == [0, length, 2 * length]
    start, paths = truths[1]
    rows = zip(paths.gains, paths.delays, paths.dopplers, strict=True)
    expected = ideal_channel(samples[start : start + length], rows, 1.92e6)
    assert error_db(output[start + 64 : start + length - 64], expected[64:-64]) < -60


def test_phase_does_not_drift():
    emulator = tgp.Emulator(2**20, [(1, 0, 815.25)])
    emulator._given = start = 10**13  # 110 days in
    emulator._input = SampleBuffer(start=start)
    turns = [(start + i) * 3261 % 2**22 / 2**22 for i in range(500)]
    assert error_db(emulator.process(np.ones(500))[0], np.exp(2j * np.pi * np.array(turns))) < -110


def test_the_veh_a_power_profile():
    # At 100 MS/s each tap falls on a sample of its own.
    impulses = np.tile(np.eye(1, 300)[0], 4000)
    emulator = tgp.Emulator(1e8, None, "veh-a", 815, fading="per-frame")
    responses = through(emulator, impulses, range(0, len(impulses), 300)).reshape(-1, 300)
    powers = np.mean(np.abs(responses) ** 2, axis=0)
    expected = 10 ** (np.array([0, -1, -9, -10, -15, -20]) / 10)
    assert powers[[0, 31, 71, 109, 173, 251]] == pytest.approx(expected / expected.sum(), rel=0.06)
    assert powers.sum() == pytest.approx(1, rel=0.04)


@pytest.mark.parametrize(
    ("name", "nanoseconds"),
    [("veh-a", 370), ("epa", 43), ("eva", 357), ("etu", 991)]
    + [(f"tdl-{c}", 100) for c in "abcde"],
)
def test_profiles_have_their_published_delay_spread(name, nanoseconds):
    profile = named_profile(name)
    assert profile.powers.sum() + profile.direct_power == pytest.approx(1)
    spread = np.sqrt(profile.powers @ profile.delays**2 - (profile.powers @ profile.delays) ** 2)
    assert spread == pytest.approx(nanoseconds * 1e-9, rel=0.01)


@pytest.mark.parametrize("fading", ["continuous", "per-frame"])
@pytest.mark.parametrize("name", PROFILE_NAMES)
def test_every_profile_has_unit_power(name, fading):
    model, rng = channel_model(None, name, 100, fading), np.random.default_rng(0)
    power = np.mean([np.sum(np.abs(model.draw(rng).gains) ** 2) for _ in range(1500)])
    assert power == pytest.approx(1, rel=0.08)


def test_uniform_scattering_is_uniform():
    model = channel_model(None, "uniform", 100, "per-frame", delay_spread=4e-6)
    draws = [model.draw(np.random.default_rng(seed)) for seed in range(300)]
    assert stats.kstest(np.ravel([d.delays for d in draws]), "uniform", (0, 4e-6)).pvalue > 0.01
    assert stats.kstest(np.ravel([d.dopplers for d in draws]), "uniform", (-100, 200)).pvalue > 0.01


@pytest.mark.parametrize("k_factor", [0, 4])
def test_fading_is_rayleigh_or_rician(k_factor):
    envelope = np.abs([flat_gain(seed, k_factor=k_factor)[::20] for seed in range(60)]).ravel()
    law = stats.rice(np.sqrt(2 * k_factor), scale=np.sqrt(0.5 / (1 + k_factor)))
    assert stats.kstest(envelope, law.cdf).statistic < 0.02


def test_one_run_has_the_bessel_autocorrelation():
    gain, lags = flat_gain(3, 400_000), np.arange(0, 130, 5)
    found = [np.vdot(gain[: len(gain) - lag], gain[lag:]) / len(gain) for lag in lags]
    assert np.abs(found - j0(2 * np.pi * lags / 50)).max() < 0.02


def test_noise_is_gaussian_white_and_never_repeats():
    noise = tgp.Emulator(RATE, noise_power=0.5).process(np.zeros(400_000))[0]
    assert np.var(noise) == pytest.approx(0.5, rel=0.01)
    assert stats.kstest(noise.view(np.float32), "norm", (0, 0.5)).pvalue > 0.01
    assert np.sum(np.abs(noise) ** 2 > 0.5 * np.log(4000)) == pytest.approx(100, abs=35)
    assert np.abs(np.fft.ifft(np.abs(np.fft.fft(noise)) ** 2))[1:].max() < 0.01 * len(noise) * 0.5
    assert abs(np.mean(noise**2)) < 0.005
    assert len(np.unique(noise)) > 0.999 * len(noise)


def test_the_seed_fixes_fading_and_noise():
    assert (flat_gain(1, noise_power=1) == flat_gain(1, noise_power=1)).all()
    assert error_db(flat_gain(1), flat_gain(2)) > -3


@pytest.mark.parametrize("before", [0, 50])
def test_a_change_of_speed_is_smooth(before):
    emulator = tgp.Emulator(1e4, None, "flat", before)
    first = emulator.process(np.ones(1000))[0]
    emulator.set_max_doppler(200)
    second = emulator.process(np.ones(100_000))[0]
    assert abs(second[0] - first[-1]) < 0.1
    assert np.vdot(second[:-10], second[10:]) / len(second) == pytest.approx(
        j0(0.4 * np.pi), abs=0.03
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"sample_rate": 0}, "sample_rate"),
        ({"paths": [(1, -1e-6, 0)]}, r"delay of paths\[0\]"),
        ({"paths": [(1, 0, 0), (np.nan, 0, 0)]}, r"gain of paths\[1\]"),
        ({"paths": [(1, 0)]}, r"paths\[0\]"),
        ({"paths": "veh-a"}, "paths must be a list"),
        ({"paths": [(1, 60, 0)]}, "longest delay"),
        ({"paths": [(1, 0, 1e9)]}, "doppler"),
        ({"paths": [(1, 0, 0)] * 5000}, "limit of 4096"),
        ({"paths": [(1, 0, 0)], "profile": "eva"}, "not both"),
        ({"profile": "veh-z"}, "profile must be one of"),
        ({"profile": "eva", "delay_spread": 1e-6}, "delay_spread"),
        ({"profile": "tdl-d", "k_factor": 2}, "k_factor"),
        ({"profile": "eva", "max_doppler": np.nan}, "max_doppler"),
        ({"noise_power": -1}, "noise_power"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        tgp.Emulator(**{"sample_rate": RATE} | arguments)


anything = st.recursive(
    st.none() | st.floats() | st.integers() | st.complex_numbers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4),
)


@settings(max_examples=300)
@given(anything | st.lists(st.tuples(*[st.floats() | st.integers()] * 3), max_size=3))
def test_any_path_list_works_or_is_refused(paths):
    try:
        emulator = tgp.Emulator(RATE, paths)
    except ValueError as refusal:
        assert "paths" in str(refusal)
    else:
        assert np.isfinite(through(emulator, np.ones(40))).all()
