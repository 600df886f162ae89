import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gnuradio.tgp.simulation.best_mode import Delivery, best_mode, measuring_seeds

RATES = {rate: rate for rate in 0.25 * 1.2 ** np.arange(20)}


def rayleigh_link(rate, seed, snr=100, frames=1):
    """Delivers when the draw's capacity is above the rate; all frames of a draw fade alike."""
    capacity = np.log2(1 + snr * np.random.default_rng(seed).exponential())
    return Delivery(frames * rate * (capacity > rate), frames)


def true_goodput(rate, snr=100):
    return rate * np.exp(-(2**rate - 1) / snr)


def test_it_finds_the_best_rate_of_a_rayleigh_link_with_no_bias():
    results = [best_mode(RATES, rayleigh_link, 100, seed) for seed in range(60)]
    chosen = np.array([true_goodput(result.mode) for result in results])
    assert chosen.mean() > 0.97 * max(map(true_goodput, RATES))
    errors = np.array([result.goodput for result in results]) - chosen
    stated = np.mean([result.standard_error for result in results])
    assert abs(errors.mean()) < 3 * stated / np.sqrt(len(results))
    assert errors.std() == pytest.approx(stated, rel=0.25)


def test_frames_of_one_draw_are_not_counted_as_independent():
    one = best_mode({4: 4}, rayleigh_link, 50)
    many = best_mode({4: 4}, lambda rate, seed: rayleigh_link(rate, seed, frames=30), 50)
    assert many.standard_error == pytest.approx(one.standard_error) and one.standard_error > 0


def test_the_measured_draws_take_no_part_in_the_choice():
    calls = []
    result = best_mode(RATES, lambda *call: calls.append(call) or rayleigh_link(*call), 64, 3)
    measured = [call for call in calls if call[1] in measuring_seeds(64, 3)]
    assert measured == calls[-64:] == [(result.mode, seed) for seed in measuring_seeds(64, 3)]
    assert len(calls) < len(RATES) * 64 / 2


@given(
    rates=st.lists(st.floats(0.1, 1e9), min_size=1, max_size=40, unique=True),
    limit=st.floats(0, 1e9),
    draws=st.integers(1, 70),
)
def test_with_no_fading_it_takes_the_fastest_mode_that_works(rates, limit, draws):
    result = best_mode(
        {rate: rate for rate in rates}, lambda rate, _: Delivery(rate * (rate <= limit), 1), draws
    )
    working = [rate for rate in rates if rate <= limit]
    assert result.mode == max(working, default=min(rates))
    assert result.goodput == pytest.approx(max(working, default=0))
    assert (result.standard_error is None) == (draws == 1)
