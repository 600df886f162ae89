"""H and its capacity, against the paper's formula written out entry by entry."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import theory

SNRS_DB = np.array([-20.0, 0, 12, 20, 30, 60])
VEH_A_DELAYS = np.array([0, 310, 710, 1090, 1730, 2510]) * 1e-9


def random_draws(seed, count, delays, max_doppler):
    rng = np.random.default_rng(seed)
    shape = (count, len(delays))
    gains = (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / (1 + np.arange(len(delays)))
    dopplers = max_doppler * np.cos(rng.uniform(0, np.pi, shape))
    return np.stack([gains, np.broadcast_to(delays, shape), dopplers], axis=-1)


def matrix_by_entries(pulse, grid, paths):
    rows, columns, duration = grid.delay_bins, grid.doppler_bins, grid.duration
    bins = list(itertools.product(range(rows), range(columns)))
    matrix = np.zeros((grid.size, grid.size), complex)
    for gain, delay, doppler in paths:
        k_i, l_i = delay * rows / duration, doppler * columns / grid.bandwidth
        for (p, (k, ell)), (q, (m, n)) in itertools.product(enumerate(bins), repeat=2):
            tau = ((k - m - k_i + rows / 2) % rows - rows / 2) * duration / rows
            nu = ((ell - n - l_i + columns / 2) % columns - columns / 2) * grid.bandwidth / columns
            envelope = (tau / duration) ** 2 / pulse.gamma + pulse.gamma * (
                nu / grid.bandwidth
            ) ** 2
            phase = pulse.alpha * (tau / duration) ** 2 + pulse.beta * tau * nu
            twist = 2 * (n * l_i / columns - m * k_i / rows)
            matrix[p, q] += gain * np.exp(-2 * np.pi * envelope + 1j * np.pi * (phase + twist))
    return matrix


def plain_capacities(pulse, grid, draws):
    rows = []
    for paths in draws:
        matrix = theory.channel_matrix(pulse, grid, paths)
        gram = matrix @ matrix.conj().T / np.linalg.norm(matrix) ** 2
        identity = np.eye(grid.size)
        rows.append([np.linalg.slogdet(identity + 10 ** (db / 10) * gram)[1] for db in SNRS_DB])
    return np.array(rows) / np.log(2)


@pytest.mark.parametrize("grid", [theory.Grid(4, 6), theory.Grid(5, 3)])
def test_matrix_off_the_grid(grid):
    pulse, paths = theory.TGP(0.7, 9, 3.3), [(1 - 2j, 1.7e-4, 900.0), (0.5, 9e-4, -7000.0)]
    expected = matrix_by_entries(pulse, grid, paths)
    np.testing.assert_allclose(theory.channel_matrix(pulse, grid, paths), expected, atol=1e-11)


def test_matrix_on_the_grid_moves_paths_to_the_nearest_bin():
    grid, pulse = theory.Grid(5, 3), theory.TGP(2, 4, 1)
    between = [(1j, 1.3 * grid.delay_step, -0.8 * grid.doppler_step)]
    expected = matrix_by_entries(pulse, grid, [(1j, grid.delay_step, -grid.doppler_step)])
    actual = theory.channel_matrix(pulse, grid, between, on_grid=True)
    np.testing.assert_allclose(actual, expected, atol=1e-11)


def test_capacity_of_a_unitary_matrix_is_shannons():
    unitary = np.fft.fft(np.eye(12), norm="ortho")
    expected = 12 * np.log2(1 + 10 ** (SNRS_DB / 10) / 12)
    np.testing.assert_allclose(theory.capacity(unitary, SNRS_DB), expected)
    np.testing.assert_allclose(theory.jensen_capacity(np.eye(12), SNRS_DB), expected)


@pytest.mark.parametrize(
    "pulse", [theory.SGP, theory.Sinc(), theory.RRC(), theory.TGP(100, 50, 10), theory.TGP(0.01)]
)
def test_fast_capacity_on_the_papers_grid(pulse):
    draws = random_draws(1, 2, VEH_A_DELAYS, 815)
    actual = theory.capacity_draws(pulse, theory.Grid(), draws, SNRS_DB)
    np.testing.assert_allclose(actual, plain_capacities(pulse, theory.Grid(), draws), rtol=1e-3)


@settings(max_examples=60)
@given(
    log_gamma=st.floats(-2, 2),
    alpha=st.floats(0, 50),
    beta=st.floats(-10, 10),
    stretch=st.sampled_from([1, 5, 20, 100, 400]),
    tolerance=st.sampled_from([0, 1e-4, 1e-3, 3e-2]),
)
def test_fast_capacity_keeps_its_tolerance(log_gamma, alpha, beta, stretch, tolerance):
    grid, pulse = theory.Grid(6, 5), theory.TGP(10**log_gamma, alpha, beta)
    draws = random_draws(2, 4, stretch * VEH_A_DELAYS, 3000)
    actual = theory.capacity_draws(pulse, grid, draws, SNRS_DB, tolerance)
    np.testing.assert_allclose(actual, plain_capacities(pulse, grid, draws), rtol=tolerance + 1e-9)


def test_capacity_at_one_snr_ignores_the_others():
    draws, grid = random_draws(3, 20, 8 * VEH_A_DELAYS, 815), theory.Grid(8, 8)
    together = theory.ergodic_capacity(theory.SGP, grid, draws, SNRS_DB)
    alone = [theory.ergodic_capacity(theory.SGP, grid, draws, db) for db in SNRS_DB]
    np.testing.assert_allclose(together, alone, rtol=1e-13)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: theory.TGP(gamma=0), "gamma"),
        (lambda: theory.TGP(beta=np.nan), "beta"),
        (lambda: theory.RRC(1.5), "rolloff"),
        (lambda: theory.Grid(1, 8), "delay_bins"),
        (lambda: theory.Grid(duration=-1), "duration"),
        (lambda: theory.channel_matrix(theory.SGP, theory.Grid(), []), "paths"),
        (lambda: theory.channel_matrix(theory.SGP, theory.Grid(), [(1, np.inf, 0)]), "finite"),
        (lambda: theory.capacity_draws(theory.SGP, theory.Grid(), [[(0, 0, 0)]], 0), "no energy"),
        (lambda: theory.capacity(np.eye(2), np.nan), "SNR"),
    ],
)
def test_bad_arguments_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
