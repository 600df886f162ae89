import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import kernels
from gnuradio.tgp.sensing.signals import excerpt

from support import gaussian

every_set = pytest.mark.parametrize("name", kernels.INSTRUCTION_SETS)
sizes, offsets = st.integers(1, 700) | st.just(4500), st.integers(-80, 800)


def assert_close(found, expected):
    assert found.shape == expected.shape
    assert np.abs(found - expected).max() <= 2e-5 * max(np.abs(expected).max(), 1)


def filtered(sent, offset, taps, size):
    return sum(tap * excerpt(sent, offset + k, size).astype(complex) for k, tap in enumerate(taps))


def assert_gram(found, rows):
    scale = np.maximum(np.linalg.norm(rows, axis=1), 1)
    assert_close(
        found / np.outer(scale, scale), np.conj(rows) @ np.transpose(rows) / np.outer(scale, scale)
    )


@every_set
@settings(max_examples=25)
@given(sizes, sizes, offsets, st.integers(1, 150) | st.just(400), st.integers(1, 90) | st.just(300))
def test_segment_correlation(name, sent_size, size, offset, lags, segment):
    sent, echo = gaussian(sent_size, 1), gaussian(size, 2)
    products = [echo * excerpt(sent, offset - lag, size).conj() for lag in range(lags)]
    expected = np.add.reduceat(np.transpose(products), np.arange(0, size, segment))
    found = kernels.variant(name).correlate_segments(sent, echo, offset, lags, segment)
    assert_close(found, expected)


@every_set
@settings(max_examples=25)
@given(sizes, sizes, offsets, st.integers(1, 64), st.floats(-0.5, 0.5))
def test_one_targets_moments(name, sent_size, size, offset, length, frequency):
    sent, echo, filters = gaussian(sent_size, 1), gaussian(size, 2), gaussian((2, length), 3).real
    time = np.arange(size) - size // 2
    turn = np.exp(2j * np.pi * frequency * time)
    value, slope = (turn * filtered(sent, offset, taps, size) for taps in filters)
    found = kernels.variant(name).echo_moments(sent, echo, offset, filters, frequency)
    assert_gram(found, [value, slope, time * value, echo])


@every_set
@settings(max_examples=25)
@given(sizes, sizes, st.lists(offsets, max_size=6), st.integers(1, 64))
def test_joint_moments(name, sent_size, size, places, length):
    sent, echo, count = gaussian(sent_size, 1), gaussian(size, 2), len(places)
    filters, steady = gaussian((count, 2, length), 3).real, gaussian((count, 2), 4)
    frequencies, time = gaussian(count, 5).real / 5, np.arange(size) - size // 2
    rows = [[], [], [], [echo]]
    for offset, both, frequency, (plain, timed) in zip(
        places, filters, frequencies, steady, strict=True
    ):
        value, slope = (filtered(sent, offset, taps, size) for taps in both)
        turn = np.exp(2j * np.pi * float(frequency) * time)
        rows[0].append(value * (turn - plain))
        rows[1].append(slope * (turn - plain))
        rows[2].append(value * (time * turn - timed))
    found = kernels.variant(name).joint_moments(sent, echo, places, filters, frequencies, steady)
    assert_gram(found, [row for kind in rows for row in kind])


@pytest.mark.parametrize(
    "change",
    [
        {0: np.zeros((2, 2))},
        {2: [1 << 60]},
        {2: [0, 0]},
        {3: np.zeros((1, 2, 65))},
        {3: np.zeros((1, 16))},
        {4: [np.nan]},
        {5: np.zeros((1, 3))},
    ],
)
def test_joint_moments_checks_its_shapes(change):
    good = [gaussian(50), gaussian(50), [0], np.zeros((1, 2, 16)), [0.0], np.zeros((1, 2))]
    assert kernels.native.joint_moments(*good).shape == (4, 4)
    with pytest.raises(ValueError, match="must"):
        kernels.native.joint_moments(*(change.get(k, each) for k, each in enumerate(good)))
