"""The wanted signal here is Gaussian noise of unit power with a flat spectrum: the hardest to tell
from interference, and what air format 2 resembles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp.modem.front_end.cleaning import Interference, clean
from gnuradio.tgp.modem.front_end.mixer import oscillator
from gnuradio.tgp.modem.front_end.spans import Passband
from gnuradio.tgp.modem.front_end.stream import FrontEnd

from interference_support import impulses, neighbour, tone
from support import error_db, gaussian

COUNT, WIDTH = 16_000, 0.4
BAND = Passband(WIDTH, 0.0, 0.005)
INNER = slice(100, -100)


def wanted(seed=0, count=COUNT):
    return neighbour(count, -WIDTH / 2, WIDTH / 2, 0, seed) + 0.01 * gaussian(count, seed)


def cleaned(interference, seed=0):
    """The error that is left in the band, in dB, and what was reported. The sample rate is 1."""
    signal = wanted(seed)
    samples, found, _ = clean((signal + interference).astype(np.complex64), BAND, 1.0, INNER)
    is_inside = np.abs(np.fft.fftfreq(len(samples))) <= WIDTH / 2
    spectra = np.fft.fft([samples, signal[INNER]])[:, is_inside]
    return error_db(*spectra), found


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(0, 6000), st.floats(-8, 8))
def test_a_clean_span_comes_back_untouched(seed, count, decades):
    samples = (10**decades * wanted(seed, 6000)[:count]).astype(np.complex64)
    result, found, _ = clean(samples, BAND, 1.0)
    assert found == Interference()
    assert np.array_equal(result, samples)


def test_pilot_pulses_13_db_up_in_long_empty_guards_are_no_impulses():
    rows = wanted().reshape(8, -1)
    rows[:, :800] = np.sqrt(20) * np.sinc(WIDTH * (np.arange(800) - 400)) * np.hanning(800) ** 8
    rows += 0.01 * gaussian(rows.shape)
    assert not clean(rows.ravel().astype(np.complex64), BAND, 1.0).interference.is_present


@pytest.mark.parametrize("level_db", [-18, 0, 10, 30])
def test_a_steady_carrier_takes_only_a_few_symbols_worth_with_it(level_db):
    results = [cleaned(tone(COUNT, 0.031 * (seed - 4), level_db), seed) for seed in range(9)]
    # A fit of amplitude, frequency and drift has a few degrees of freedom, of the signal's 6,400.
    assert np.mean([10 ** (error / 10) for error, _ in results]) < 7 / (WIDTH * COUNT)
    for seed, (_, found) in enumerate(results):
        assert found.tones == 1
        assert found.tone_db == pytest.approx(level_db, abs=1.5)
        assert found.tone_frequency == pytest.approx(0.031 * (seed - 4), abs=1 / COUNT)


def test_several_carriers_that_drift():
    carriers = [(-0.17, 10, 3e-8), (0.0, 5, 0), (0.0021, 8, 0), (0.08, 10, -1e-7), (0.19, -5, 0)]
    error, found = cleaned(sum(tone(COUNT, *each) for each in carriers))
    assert found.tones == 5
    assert error < -21


def test_a_carrier_that_drifts_across_the_bins_that_give_its_floor():
    samples = wanted() + tone(COUNT, 0.05, 10, 3e-7)
    result, found, _ = clean(samples, BAND._replace(delay_spread=50), 1.0)
    assert found.tones == 1
    assert error_db(result, wanted()) < -15


def test_a_carrier_that_is_switched_on():
    error, found = cleaned(tone(COUNT, 0.05, 10) * (np.arange(COUNT) > 7013))
    assert found.tones == 1
    assert error < -18


@pytest.mark.parametrize(("low", "high"), [(0.24, 0.5), (-0.45, -0.23), (0.3, 0.3001)])
@pytest.mark.parametrize("level_db", [10, 35])
def test_a_neighbour_is_removed(low, high, level_db):
    error, found = cleaned(neighbour(COUNT, low, high, level_db))
    assert error < -30
    assert found.adjacent_db == pytest.approx(level_db, abs=0.5)
    assert low - 0.005 < found.adjacent_frequency < high + 0.005


def test_a_neighbour_that_sends_in_bursts():
    keying = np.convolve(np.arange(COUNT) % 5000 < 700, np.hanning(101) / 50, "same")
    assert cleaned(keying * neighbour(COUNT, 0.27, 0.4, 35))[0] < -28


def test_our_own_signal_off_centre_is_no_neighbour():
    samples = (wanted() * tone(COUNT, 0.12)).astype(np.complex64)
    assert not clean(samples, Passband(WIDTH, 0.0, 0.12), 1.0).interference.is_present


@pytest.mark.parametrize("length", [3, 20, 100])
def test_impulses_cost_only_their_own_samples(length):
    error, found = cleaned(np.pad(impulses(COUNT - 1000, 5000, length), 500))
    assert found.impulses == 3
    assert found.blanked_share == pytest.approx(3 * length / COUNT, rel=0.1, abs=5 / COUNT)
    assert error < 10 * np.log10(3 * length / COUNT) + 4


def test_short_impulses_are_filled_in_from_their_surroundings():
    error, found = cleaned(impulses(COUNT, 500, 2, 27))
    assert found.impulses >= 30
    assert error < -36  # blanking alone would leave -28 dB


def test_all_three_kinds_at_once():
    hits = np.pad(impulses(COUNT - 1000, 15_000, 10), 500)
    error, found = cleaned(hits + tone(COUNT, 0.1, 10) + neighbour(COUNT, 0.27, 0.5, 35))
    assert (found.tones, found.impulses, round(found.adjacent_db)) == (1, 1, 35)
    assert error < -23


LEVELS = st.sampled_from([0, 1e-40, 1e-20, 1e-6, 1, 30, 1e11])


@pytest.mark.filterwarnings("error")
@settings(max_examples=150)
@given(
    st.lists(st.tuples(st.integers(1, 1500), LEVELS, LEVELS, st.floats(-0.5, 0.5)), max_size=5),
    st.sampled_from([0.05, WIDTH, 0.8, 1.2]),
    st.booleans(),
)
def test_any_sound_samples_give_finite_results(pieces, width, is_coarse):
    parts = [noise * gaussian(count) + level * tone(count, f) for count, noise, level, f in pieces]
    samples = np.concatenate([np.zeros(0), *parts])
    result, found, _ = clean(samples, Passband(width), 1.0, is_coarse=is_coarse)
    assert result.shape == samples.shape
    assert np.isfinite(result).all()
    assert np.isfinite([value for value in found if value is not None]).all()


def through(samples, chunk, read_size, **options):
    """The search's stream, read as soon as it is ready, and the most that it lagged."""
    front_end, pieces, lag = FrontEnd(1.0, BAND, 3000, **options), [], 0
    for start in range(0, len(samples) - 4000, read_size):
        stop = min(start + read_size, len(samples) - 4000)
        for needed in front_end.wait_for(stop):
            lag = max(lag, needed - stop)
            while front_end.raw.end < needed:
                front_end.append(samples[front_end.raw.end :][:chunk])
        pieces.append(front_end.read(start, stop))
        front_end.discard_before(stop)
    return np.concatenate(pieces), lag


@settings(max_examples=10)
@given(st.sampled_from([7, 333, 4096, 10**5]), st.integers(50, 5000))
def test_the_stream_depends_on_neither_chunks_nor_reads(chunk, read_size):
    samples = wanted() + impulses(COUNT, 3000, 9) + tone(COUNT, 0.1, 10) * (np.arange(COUNT) > 4000)
    found, lag = through(samples, chunk, read_size, frequency_offset=0.01)
    assert np.array_equal(found, through(samples, 1000, 1000, frequency_offset=0.01)[0])
    assert lag <= 3000
    assert error_db(found, (wanted() * oscillator(-0.01, 0, COUNT))[: len(found)]) < -10


def test_a_clean_stream_is_unchanged_and_lags_by_under_128_symbols():
    samples = wanted().astype(np.complex64)
    found, lag = through(samples, 100, 1700)
    assert np.array_equal(found, samples[: len(found)])
    assert lag < 128 / WIDTH


@given(st.floats(-0.5, 0.5), st.integers(0, 10**9), st.integers(0, 700))
def test_the_oscillator(frequency, start, count):
    expected = np.exp(2j * np.pi * frequency * np.arange(start, start + count))
    assert np.allclose(oscillator(frequency, start, count), expected, atol=1e-5)
