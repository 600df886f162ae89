import itertools
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp

from support import error_db, gaussian, qpsk, small_waveform

RATE = 1e5


def through(emulator, samples, frame_starts=()):
    return np.concatenate([emulator.process(samples, frame_starts)[0], emulator.flush()])


def closed_form(signal, count, rows, common=0):
    """`signal` is a function of time."""
    t = np.arange(count) / RATE
    return np.exp(1j * np.pi * common * t**2) * sum(
        gain * signal(u := t - delay) * np.exp(2j * np.pi * (doppler * u + rate * u**2 / 2))
        for gain, delay, doppler, rate in rows
    )


def tone(t):
    return np.exp(2j * np.pi * 7e3 * t)


ROWS = [(1, 0, 900, -600), (0.5j, 1.234e-3, -70, 4000), (0.2, 3e-4, 5, 4000), (0.3, 2e-4, 11, 0)]


@pytest.mark.parametrize("common", [0, -2500])
def test_drift_follows_the_closed_form(common):
    emulator = tgp.Emulator(RATE, ROWS, doppler_rate=common)
    found = through(emulator, tone(np.arange(200_000) / RATE))
    assert error_db(found[200:-20], closed_form(tone, 200_000, ROWS, common)[200:-20]) < -60

    later = emulator.paths_at(150_000)
    rows = zip(later.gains, later.delays, later.dopplers, later.doppler_rates, strict=True)
    expected = closed_form(lambda t: tone(t + 1.5), 5000, rows)
    assert error_db(found[150_000:155_000], expected) < -60


@pytest.mark.parametrize("fading", ["continuous", "per-frame"])
def test_a_profile_drifts_as_a_whole(fading):
    samples, t = gaussian(3000), np.arange(3000) / RATE
    still, moving = (
        through(tgp.Emulator(RATE, None, "etu", 50, fading=fading, doppler_rate=r), samples, [900])
        for r in (0, 3e4)
    )
    assert error_db(moving, still * np.exp(1j * np.pi * 3e4 * t**2)) < -90


@settings(max_examples=20)
@given(st.lists(st.integers(0, 70_000) | st.integers(39_990, 40_010), max_size=8))
def test_chunking_changes_no_bit_of_drift_and_changes(cuts):
    def run(edges):
        emulator, parts = tgp.Emulator(RATE, ROWS, doppler_rate=77), []
        for start, stop in itertools.pairwise(sorted({0, 40_000, 70_000, *edges})):
            parts.append(emulator.process(samples[start:stop])[0])
            if stop == 40_000:
                emulator.set_paths([(1, 0.3, 10, 5), ROWS[1]])
                emulator.set_doppler_rate(-900)
        return np.concatenate([*parts, emulator.flush()])

    samples = gaussian(70_000)
    assert (run(cuts) == run([])).all()


def test_the_equaliser_undoes_a_frame_that_drifts():
    waveform, rows = small_waveform(), [(1, 0, -80, 2000), (0.5, 2e-5, 50, -1000)]
    symbols = qpsk(20 * waveform.symbols_per_frame).reshape(20, -1)
    emulator = tgp.Emulator(waveform.sample_rate, rows)
    grid = waveform.demodulate(through(emulator, waveform.modulate(symbols))).reshape(20, -1)[-1]
    paths = emulator.paths_at(19 * waveform.frame_samples)
    assert error_db(tgp.Equalizer(waveform).equalize(grid, paths, 1e-5)[0], symbols[-1]) < -35


@pytest.mark.parametrize("delay", [0, 1.7e-5, 0.01, 0.6])
def test_a_path_that_continues_has_no_jump_and_no_gap(delay):
    emulator = tgp.Emulator(RATE, [(2j, 3e-4, 123, 50)], doppler_rate=10)
    parts = [emulator.process(np.ones(35_000))[0] for _ in range(2)]
    emulator.set_paths([(1j, delay, -400, 50)])
    parts.append(emulator.process(np.ones(1000))[0])
    emulator.set_paths([(1j, delay / 2, 300)])
    emulator.set_doppler_rate(0)
    parts.append(emulator.process(np.ones(1000))[0])
    found = np.concatenate(parts)[69_000:]
    assert np.abs(found[1000:]) == pytest.approx(1, abs=2e-3)
    hertz = np.angle(found[1:] / found[:-1]) * RATE / (2 * np.pi)
    # The drift of 0.7 s at 60 Hz/s stays with the path.
    expected = [123 + 42, -400 + 42 - 50 * delay, 300 + 42.6]
    assert hertz[[900, 1100, -1]] == pytest.approx(expected, abs=2)
    assert np.abs(hertz).max() < 400


def test_the_same_paths_again_change_nothing():
    samples, emulator = gaussian(4000), tgp.Emulator(RATE, ROWS)
    first = emulator.process(samples[:1500])[0]
    emulator.set_paths(ROWS)
    found = np.r_[first, through(emulator, samples[1500:])]
    assert error_db(found, through(tgp.Emulator(RATE, ROWS), samples)) < -100


def test_paths_come_and_go_and_a_silent_one_keeps_its_phase():
    emulator, t = tgp.Emulator(RATE, [(0, 0, 130)]), np.arange(300) / RATE
    assert not emulator.process(np.ones(100))[0].any()
    emulator.set_paths([(1, 0, 130), (0.5, 0, 0)])
    expected = np.exp(2j * np.pi * 130 * t[100:200]) + 0.5
    assert error_db(emulator.process(np.ones(100))[0], expected) < -100
    emulator.set_paths([])
    assert not emulator.process(np.ones(100))[0].any()
    assert [len(emulator.paths_at(sample)) for sample in (99, 100, 200)] == [1, 2, 0]


def test_a_delay_that_outgrows_the_memory_says_so():
    emulator = tgp.Emulator(RATE)
    emulator.process(np.ones(100_000))
    with pytest.warns(UserWarning, match="silent for 24,448"):
        emulator.set_paths([(1, 0.9, 0)])
    assert np.count_nonzero(emulator.process(np.ones(30_000))[0] == 0) == 24_448


@pytest.mark.parametrize(
    ("paths", "cause"),
    [([(1, -1, 0)], "delay"), ([(1, 0, 1e6)], "doppler"), ([(1, 0, 0, np.nan)], "doppler_rate")],
)
def test_bad_paths_are_refused_and_the_old_ones_stay(paths, cause):
    emulator = tgp.Emulator(RATE, [(3, 0, 0)])
    with pytest.raises(ValueError, match=cause):
        emulator.set_paths(paths)
    assert (emulator.process(np.ones(4))[0] == 3).all()
    with pytest.raises(ValueError, match="fading profile"):
        tgp.Emulator(RATE, None, "flat").set_paths([(1, 0, 0)])


def test_paths_read_too_late_warn_and_paths_at_is_right():
    late, early = (tgp.Emulator(RATE, None, "veh-a", 300) for _ in range(2))
    still, before = tgp.Emulator(RATE, [(1, 1e-5, 0)]), early.paths
    for emulator in (late, early, still):
        emulator.process(np.ones(500))
    with pytest.warns(UserWarning, match=r"paths_at\(0\)"):
        now = late.paths
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert (now.gains == early.paths.gains).all()
        assert still.paths.gains == [1]
    assert (late.paths_at(0).gains == before.gains).all()


def test_paths_at_knows_each_frames_draw_until_it_is_too_old():
    emulator = tgp.Emulator(RATE, None, "flat", 10, fading="per-frame")
    truths = emulator.process(np.ones(3000), range(0, 3000, 10))[1]
    start, paths = truths[200]
    assert emulator.paths_at(start).gains == paths.gains
    with pytest.raises(ValueError, match="frame_starts"):
        emulator.paths_at(0)
