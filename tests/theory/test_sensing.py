"""Fisher information and ambiguity, against quadrature of the paper's echo model."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from gnuradio.tgp import theory

GRID = theory.Grid()
FINE = theory.Grid(256, 256)
gammas, alphas, betas = st.floats(-2, 2).map(lambda x: 10**x), st.floats(0, 50), st.floats(-10, 10)
pulses = st.builds(theory.TGP, gammas, alphas, betas)
quick = settings(max_examples=40)


def plane(pulse):
    """Delays and Dopplers that cover the whole continuous pulse."""
    x = np.linspace(-1.8, 1.8, 91)
    root = np.sqrt(pulse.gamma)
    return x[:, None] * GRID.duration * root, x[None, :] * GRID.bandwidth / root


def echo(pulse, delay, doppler):
    tau, nu = plane(pulse)
    twist = np.exp(2j * np.pi * (nu * delay - doppler * tau))
    return pulse(tau - delay, nu - doppler, GRID) * twist / np.linalg.norm(pulse(tau, nu, GRID))


@quick
@given(pulse=pulses)
@example(pulse=theory.TGP(100, 50, 10))
@example(pulse=theory.TGP(0.01, 50, 2))
def test_fisher_against_quadrature(pulse):
    dt, dv = 1e-10, 1e-3
    slopes = [
        (echo(pulse, dt, 0) - echo(pulse, -dt, 0)) / (2 * dt),
        (echo(pulse, 0, dv) - echo(pulse, 0, -dv)) / (2 * dv),
    ]
    matrix = 7 * np.array([[np.vdot(a, b).real for a in slopes] for b in slopes])
    actual = theory.fisher(pulse, GRID, scale=7)
    assert [actual.delay, actual.doppler] == pytest.approx(matrix.diagonal(), rel=1e-6)
    rho = matrix[0, 1] / np.sqrt(matrix.diagonal().prod())
    assert actual.correlation == pytest.approx(rho, abs=1e-6)
    assert actual.determinant == pytest.approx(np.linalg.det(matrix), rel=1e-3)
    bounds = [actual.delay_crlb, actual.doppler_crlb]
    np.testing.assert_allclose(bounds, np.linalg.inv(matrix).diagonal(), rtol=1e-3)


@quick
@given(pulse=pulses)
def test_determinant_is_the_papers_polynomial(pulse):
    area, beta = GRID.time_bandwidth**2, pulse.beta
    polynomial = (area * (beta**2 - 4)) ** 2 + 32 * area * (beta**2 + 4)
    polynomial += 64 * (4 + (pulse.alpha * pulse.gamma) ** 2)
    expected = np.pi**2 / (64 * area) * polynomial
    assert theory.fisher(pulse, GRID).determinant == pytest.approx(expected, rel=1e-9)


@quick
@given(gamma=gammas, alpha=st.floats(0.1, 50), beta=st.floats(-1.9, 10))
def test_coupling_vanishes_only_at_alpha_zero_or_beta_minus_two(gamma, alpha, beta):
    assert theory.fisher(theory.TGP(gamma, 0, beta), GRID).correlation == 0
    assert theory.fisher(theory.TGP(gamma, alpha, -2), GRID).correlation == 0
    assert 0 < theory.fisher(theory.TGP(gamma, alpha, beta), GRID).correlation < 1


def test_discrete_fisher_meets_the_closed_form_on_a_grid_that_holds_the_pulse():
    pulse, wide = theory.TGP(1.3, 6, 0.4), theory.Grid(700, 700, 3 * GRID.duration, 3 * 3e3)
    narrow = theory.Grid(bandwidth=3e3)
    actual = theory.discrete_fisher(lambda tau, nu, _: pulse(tau, nu, narrow), wide)
    expected = theory.fisher(pulse, narrow)
    np.testing.assert_allclose(
        list(vars(actual).values()), list(vars(expected).values()), rtol=0.01
    )


@quick
@given(pulse=pulses, x=st.floats(-1.5, 1.5), y=st.floats(-1.5, 1.5))
def test_ambiguity_against_quadrature(pulse, x, y):
    curvature = theory.fisher(pulse, GRID)
    delay, doppler = x / np.sqrt(curvature.delay), y / np.sqrt(curvature.doppler)
    expected = np.vdot(echo(pulse, delay, doppler), echo(pulse, 0, 0))
    assert theory.ambiguity(pulse, GRID, delay, doppler) == pytest.approx(expected, abs=1e-6)


def test_discrete_ambiguity_meets_the_closed_form():
    pulse, wide = theory.TGP(1, 20, 1), theory.Grid(128, 128, 3 * GRID.duration, 3 * GRID.bandwidth)
    delays, dopplers = np.array([[0], [2e-5], [-4e-5]]), np.array([0, 300, -200])
    actual = theory.discrete_ambiguity(lambda t, v, _: pulse(t, v, GRID), wide, delays, dopplers)
    np.testing.assert_allclose(actual, theory.ambiguity(pulse, GRID, delays, dopplers), atol=1e-6)


def test_the_tgps_cuts_are_gaussian_and_free_of_sidelobes():
    pulse = theory.TGP(2, 10, 5)
    curvature = theory.fisher(pulse, GRID)
    for cut, information in [
        (theory.delay_cut(pulse, GRID, np.linspace(0, 3e-4, 900)), curvature.delay),
        (theory.doppler_cut(pulse, GRID, np.linspace(0, 2e3, 900)), curvature.doppler),
    ]:
        assert cut.main_lobe_width == pytest.approx(2 * np.sqrt(np.log(2) / information), rel=1e-3)
        assert cut.sidelobe_db == -np.inf


def test_measures_of_a_sinc_cut_are_the_textbook_ones():
    x = np.linspace(0, 5, 2001)
    cut = theory.Cut(x, abs(np.sinc(x)))
    assert cut.main_lobe_width == pytest.approx(0.886, abs=1e-3)
    assert cut.sidelobe_db == pytest.approx(-13.26, abs=0.01)
    with pytest.raises(ValueError, match="main lobe"):
        _ = theory.Cut(x[:9], np.sinc(x[:9])).main_lobe_width


def test_the_sinc_pulses_cut_is_nearly_a_sinc():
    cut = theory.delay_cut(theory.Sinc(), theory.Grid(96, 96), np.linspace(0, 4, 81) / 28e3)
    assert cut.main_lobe_width == pytest.approx(0.886 / 28e3, rel=0.06)
    assert cut.sidelobe_db == pytest.approx(-13.3, abs=1)


@pytest.mark.parametrize("pulse", [theory.SGP, theory.TGP(3, 9, 7), theory.RRC(), theory.Sinc()])
def test_discrete_pulses_have_unit_energy_and_peak_in_the_centre(pulse):
    samples = theory.discrete_pulse(pulse, FINE)
    assert np.linalg.norm(samples) == pytest.approx(1)
    assert np.unravel_index(abs(samples).argmax(), samples.shape) == (128, 128)


def test_the_rrc_is_orthogonal_to_its_shifts():
    delays = np.arange(-4000, 4000) / 100 * GRID.duration
    shape = theory.RRC()(delays, np.zeros(1), GRID).real
    assert abs(shape[100:] @ shape[:-100]) < 1e-5 * (shape @ shape)


@pytest.mark.parametrize("wraps", [0, 3])
def test_at_the_aliasing_limit_the_phase_steps_by_whole_half_turns(wraps):
    beta = theory.aliasing_limit(GRID, wraps)
    assert beta * GRID.delay_step * GRID.bandwidth / 2 == pytest.approx(wraps + 1)
