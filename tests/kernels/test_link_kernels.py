"""The equaliser's calls for many frames, and the count of errors, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import kernels
from gnuradio.tgp.coding.constellations import BITS_PER_SYMBOL, Modulation
from gnuradio.tgp.link.band import Band

from support import gaussian

every_set = pytest.mark.parametrize(
    "native", list(map(kernels.variant, kernels.INSTRUCTION_SETS)), ids=kernels.INSTRUCTION_SETS
)
few = settings(max_examples=10)


@every_set
@few
@given(st.floats(1e-6, 0.5), st.integers(0, 99))
def test_significant_diagonals_leave_out_less_than_is_allowed(native, dropped, seed):
    starts, weights = np.arange(0, 320, 16), gaussian((20, 1, 48), seed).real
    taps = [3], gaussian((1, 16), 1).real, gaussian((1, 2), 2), [[1e-3, -2e-3]]
    knots = np.array([4, 9, 12])
    whole = native.effective_columns(starts, weights, *taps, 360, knots, -6, 13)
    energies = (np.abs(whole) ** 2).sum(axis=0, dtype=float)
    allowed = dropped * energies.sum() / 2
    kept = np.flatnonzero(
        (energies.cumsum() >= allowed) & (energies[::-1].cumsum() >= allowed)[::-1]
    )
    assert native.significant(whole, dropped) == slice(kept[0], kept[-1] + 1, 1)
    jobs = [(taps, knots, -6, 13, dropped)] * 2
    for values, first in native.significant_columns(starts, weights, 360, jobs):
        assert first == kept[0] - 6
        assert np.array_equal(values, whole[:, kept])


@every_set
@few
@given(st.integers(8, 150), st.integers(1, 7), st.integers(-200, 200))
def test_each_frame_gets_its_own_lmmse_estimate(native, size, width, first):
    weights = np.abs(gaussian((size, 3), 0))
    blend = np.arange(0, 3 * size + 1, 3), np.tile(np.arange(3), size), weights.ravel()
    gram = np.tile(np.complex64([1, 0.2j]), (size, 1))
    lower = Band(gram * [0.5, 1], 0).dense()
    at_knots, observed, probe = (
        gaussian((2, 3, width), 1),
        gaussian((2, size), 2),
        gaussian(size, 3),
    )
    noise_powers = [0.3, 0]
    frames = [(at_knots[f], first, blend, noise_powers[f]) for f in range(2)]
    estimates, figures = native.estimate_each(frames, gram, observed, 100, probe)
    for f in range(2):
        values = weights @ at_knots[f]
        h = Band(values, first).dense()
        noise = max(noise_powers[f], np.linalg.norm(values) ** 2 / size / 100)
        matrix = h @ h.conj().T + noise * (lower + lower.conj().T)
        estimator = h.conj().T @ np.linalg.inv(matrix)
        assert estimates[f] == pytest.approx(estimator @ observed[f], abs=1e-4)
        gain = np.vdot(probe, estimator @ h @ probe).real / size
        expected = noise, np.linalg.slogdet(matrix)[1] / np.log(2), gain
        assert figures[f] == pytest.approx(expected, rel=1e-4, abs=1e-3)


@every_set
@pytest.mark.parametrize("name", BITS_PER_SYMBOL)
def test_errors_are_those_of_the_nearest_points(native, name):
    modulation = Modulation(name)
    points, labels = (
        modulation.points,
        np.random.default_rng(0).integers(2**modulation.bits, size=999),
    )
    sent = points[labels]
    estimates = sent + 0.7 * gaussian(999, 1)
    nearest = np.abs(estimates[:, None] - points).argmin(axis=1)
    bits = sum(int(each).bit_count() for each in labels ^ nearest)
    expected = bits, *np.linalg.norm([estimates - sent, sent], axis=1) ** 2
    axes = 2 ** -(-modulation.bits // 2), 1 / np.abs(points.real).min(), name != "bpsk"
    assert native.symbol_errors(sent, estimates, *axes) == pytest.approx(expected, 1e-5)
    assert modulation.errors(sent, estimates)[0] == bits
    assert 0 < native.symbol_errors(sent, estimates * np.nan, *axes)[0] < 999 * modulation.bits


@every_set
@few
@given(st.integers(0, 3000), st.integers(-50, 3100), st.integers(0, 99))
def test_energy_and_excerpt(native, size, first, count):
    samples = gaussian(size, 0)
    assert native.energy(samples) == pytest.approx(np.linalg.norm(samples) ** 2, 1e-5)
    expected = np.pad(samples, (50, 3200))[first + 50 :][:count]
    assert np.array_equal(native.excerpt(samples, first, count), expected)


X, BLEND = gaussian((1, 4)), (range(5), [0] * 4, np.ones(4))


@pytest.mark.parametrize(
    "call",
    [
        lambda n: n.estimate_each([(X, 0, BLEND, 1)], X.T, X.T, 1, None),
        lambda n: n.estimate_each([(X, 0, BLEND, 1)], X.T, X, 1, [1]),
        lambda n: n.estimate_each([(X, 0, (range(5), [1] * 4, np.ones(4)), 1)], X.T, X, 1, None),
        lambda n: n.estimate_each([(X, 0, (range(4), *BLEND[1:]), 1)], X.T, X, 1, None),
        lambda n: n.symbol_errors(X, [1], 2, 1, True),
        lambda n: n.symbol_errors(X, X, 3, 1, True),
        lambda n: n.excerpt(X[0], 0, -1),
    ],
)
def test_bad_shapes_are_refused(call):
    with pytest.raises(ValueError, match="must"):
        call(kernels.native)
