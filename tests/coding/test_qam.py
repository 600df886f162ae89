import itertools

import numpy as np
import py3gpp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from gnuradio.tgp.coding.qam import Qam

from coding_support import NAMES

every_order = pytest.mark.parametrize("bits", NAMES)


@every_order
def test_points_are_those_of_py3gpp(bits):
    labels = np.array(list(itertools.product((0, 1), repeat=bits))).ravel()
    points = Qam(bits).map(labels)
    assert points.dtype == np.complex64
    assert np.allclose(points, py3gpp.nrSymbolModulate(labels, NAMES[bits]), atol=1e-6)
    assert np.mean(np.abs(points) ** 2) == pytest.approx(1, abs=1e-6)


@every_order
def test_soft_bits_and_soft_symbols_are_calibrated(bits):
    qam, rng, variance = Qam(bits), np.random.default_rng(bits), 2.0 ** (1 - bits)
    sent = rng.integers(2, size=40_000 * bits)
    signs, points = 1 - 2 * sent, qam.map(sent)
    estimates = points + rng.normal(0, np.sqrt(variance / 2), (len(points), 2)) @ [1, 1j]
    prior = signs + rng.normal(0, np.sqrt(2), len(sent))
    for llrs in qam.demap(estimates, variance), qam.demap(estimates, variance, prior):
        promised = np.mean(1 / (1 + np.exp(np.abs(llrs))))
        assert np.mean(llrs * signs < 0) == pytest.approx(promised, rel=0.03)
    for evidence in (prior,), (prior, estimates, variance), (None, estimates, variance):
        means, variances = qam.soft_symbols(*evidence)
        assert np.mean(np.abs(means - points) ** 2) == pytest.approx(variances.mean(), rel=0.03)


@given(
    bits=st.sampled_from(list(NAMES)),
    axes=arrays(np.float32, 6, elements=st.floats(width=32)),
    variances=arrays(np.float32, 3, elements=st.floats(width=32)),
    priors=arrays(np.float32, 24, elements=st.floats(width=32)),
)
def test_any_input_gives_finite_output(bits, axes, variances, priors):
    qam, estimates, prior = Qam(bits), axes.view(np.complex64), priors[: 3 * bits]
    assert (np.abs(qam.demap(estimates, variances, prior)) <= 40).all()
    means, spreads = qam.soft_symbols(prior, estimates, variances)
    assert (np.abs(means) < 1.7).all() and ((spreads >= 0) & (spreads < 3)).all()


@every_order
def test_the_extremes_of_knowledge(bits):
    qam, sent = Qam(bits), np.random.default_rng(0).integers(2, size=5 * bits)
    signs, points = 1 - 2 * sent, qam.map(sent)
    assert np.array_equal(qam.demap(points, 0), 40 * signs)
    for variance in np.inf, np.nan, -1:
        assert not qam.demap(points, variance).any()
    assert not qam.demap(points * np.nan, 0.1).any()
    means, variances = qam.soft_symbols(np.inf * signs)
    assert np.allclose(means, points, atol=1e-6) and variances.max() < 1e-12
    means, variances = qam.soft_symbols(np.full(bits, np.nan))
    assert np.allclose(means, 0, atol=1e-6) and np.allclose(variances, 1)
    assert qam.demap(points[:0], 1.0).shape == qam.map(sent[:0]).shape == (0,)


def test_wrong_shapes_are_refused():
    qam, estimates = Qam(4), np.zeros(3, np.complex64)
    for call, message in [
        (lambda: Qam(3), "1, 2, 4, 6 or 8"),
        (lambda: qam.map(np.zeros(6)), "whole symbols"),
        (lambda: qam.demap(estimates, np.ones(2)), "one per symbol"),
        (lambda: qam.demap(estimates, 1, np.zeros(8)), "each bit"),
        (lambda: qam.soft_symbols(np.zeros(6)), "each bit"),
        (lambda: qam.soft_symbols(np.zeros(12), estimates), "together"),
        (lambda: qam.soft_symbols(None), "must be given"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
