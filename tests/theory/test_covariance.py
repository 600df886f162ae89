"""The closed-form covariance, against quadrature and Monte Carlo over H itself."""

import itertools

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gnuradio.tgp import theory

pulses = st.builds(
    theory.TGP, st.floats(-2, 2).map(lambda x: 10**x), st.floats(0, 50), st.floats(-10, 10)
)
TABLE_I = theory.Grid(8, 8)
TABLE_I_SPREADS = (5 * TABLE_I.delay_step, 2 * TABLE_I.doppler_step)


def nodes(first, last, order):
    """Gauss-Legendre nodes and weights of a mean, in pieces between the wrap's jumps."""
    edges = np.unique(np.clip(np.arange(np.floor(first), last + 1, 0.5), first, last))
    x, w = np.polynomial.legendre.leggauss(order)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + x)).ravel(), (half * w).ravel() / (last - first)


def covariance_by_quadrature(pulse, grid, delay_bins, doppler_bins):
    total = 0
    for (k, u), (ell, v) in itertools.product(
        zip(*nodes(0, delay_bins, 26), strict=True),
        zip(*nodes(-doppler_bins, doppler_bins, 26), strict=True),
    ):
        path = (1, k * grid.delay_step, ell * grid.doppler_step)
        matrix = theory.channel_matrix(pulse, grid, [path])
        total = total + u * v * matrix @ matrix.conj().T
    return total


@settings(max_examples=4)
@given(pulse=pulses)
@example(pulse=theory.TGP(100, 50, 10))
@example(pulse=theory.TGP(0.01, 50, 10))
def test_every_entry_against_quadrature(pulse):
    grid = theory.Grid(4, 5, bandwidth=12e3)
    actual = theory.wssus_covariance(pulse, grid, 1.2 * grid.delay_step, 0.7 * grid.doppler_step)
    expected = covariance_by_quadrature(pulse, grid, 1.2, 0.7)
    np.testing.assert_allclose(actual, expected, atol=1e-6 * abs(expected).max())


def test_eight_rayleigh_paths_against_monte_carlo():
    rng, pulse, total = np.random.default_rng(4), theory.TGP(1, 5, 0.3), 0
    max_delay, max_doppler = TABLE_I_SPREADS
    for _ in range(1000):
        gains = (rng.normal(size=8) + 1j * rng.normal(size=8)) / 4
        places = rng.uniform(0, max_delay, 8), rng.uniform(-max_doppler, max_doppler, 8)
        matrix = theory.channel_matrix(pulse, TABLE_I, np.stack([gains, *places], axis=1))
        total = total + matrix @ matrix.conj().T / 1000
    expected = theory.wssus_covariance(pulse, TABLE_I, *TABLE_I_SPREADS)
    assert np.linalg.norm(total - expected) < 0.08 * np.linalg.norm(expected)


@settings(max_examples=50)
@given(pulse=pulses)
def test_diagonal_ignores_alpha_and_beta(pulse):
    warped = theory.wssus_covariance(pulse, TABLE_I, *TABLE_I_SPREADS)
    plain = theory.wssus_covariance(theory.TGP(pulse.gamma), TABLE_I, *TABLE_I_SPREADS)
    np.testing.assert_allclose(warped.diagonal(), plain.diagonal(), rtol=1e-12)
    np.testing.assert_allclose(warped, warped.conj().T, atol=1e-12)
    assert np.linalg.eigvalsh(warped).min() > -1e-10


def test_a_steep_phase_stays_finite():
    covariance = theory.wssus_covariance(theory.TGP(1e4, 1e3, 1e3), TABLE_I, *TABLE_I_SPREADS)
    assert np.isfinite(covariance).all()


def test_ipr_and_condition_number():
    covariance = np.array([[2, 1j], [-1j, 2]])
    assert theory.interference_ratio(covariance) == pytest.approx(0.25)
    assert theory.condition_number(covariance) == pytest.approx(3)
    assert theory.condition_number(np.diag([1.0, 0.0])) == np.inf
