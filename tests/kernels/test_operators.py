"""Each kernel, on each instruction set, against a NumPy statement of its sum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import kernels

from support import error_db, gaussian

each_set = pytest.mark.parametrize("name", kernels.INSTRUCTION_SETS)
few = settings(max_examples=25)


def random_columns(count, planes, length, samples):
    """Starts, weights, and the matrix [sample, column] that they stand for."""
    rng = np.random.default_rng(count)
    starts = 16 * rng.integers(-(-samples // 16), size=count).astype(np.int32)
    weights = rng.normal(size=(count, planes, length)).astype(np.float32)
    matrix = np.zeros((samples + length, count), complex)
    for n, start in enumerate(starts):
        matrix[start : start + length, n] = [1, 1j][:planes] @ weights[n]
    return starts, weights, matrix


def random_taps(count, length, rays):
    rng = np.random.default_rng(length)
    filters = rng.normal(size=(count, length)).astype(np.float32)
    frequencies = rng.uniform(-0.5, 0.5, (count, rays))
    return rng.integers(0, 70, count), filters, gaussian((count, rays)), frequencies


def channel_matrix(taps, rows, columns):
    """[output sample, input sample]"""
    matrix = np.zeros((len(rows), len(columns)), complex)
    for lag, coefficients, gains, frequencies in zip(*taps, strict=True):
        gain = np.exp(2j * np.pi * rows[:, None] * frequencies) @ gains
        for k, coefficient in enumerate(coefficients):
            matrix += coefficient * gain[:, None] * (columns == (rows - lag + k)[:, None])
    return matrix


@each_set
@few
@given(
    count=st.integers(1, 230),
    planes=st.sampled_from([1, 2]),
    length=st.sampled_from([16, 48]),
    samples=st.integers(1, 200),
    period=st.integers(1, 150),
    first=st.integers(-500, 500),
)
def test_shape_and_match(name, count, planes, length, samples, period, first):
    native = kernels.variant(name)
    starts, weights, unfolded = random_columns(count, planes, length, samples)
    matrix = unfolded[:samples] @ np.eye(period)[(first + np.arange(count)) % period]
    x, r = gaussian((2, period)), gaussian((2, samples))
    assert error_db(native.shape(starts, weights, first, x, samples), x @ matrix.T) < -100
    assert error_db(native.match(starts, weights, first, r, period), r @ matrix.conj()) < -100


@each_set
@few
@given(
    count=st.integers(1, 4),
    length=st.integers(1, 64),
    rays=st.integers(1, 19),
    origin=st.integers(-40, 10**6),
    size=st.integers(150, 300),
)
def test_propagate(name, count, length, rays, origin, size):
    taps, x = random_taps(count, length, rays), gaussian(size - 37)
    rows, columns = origin - 5 + np.arange(size), origin + np.arange(len(x))
    found = kernels.variant(name).propagate(*taps, x, origin, rows[0], size)
    assert error_db(found, channel_matrix(taps, rows, columns) @ x) < -100


@each_set
@few
@given(planes=st.sampled_from([1, 2]), heard=st.integers(100, 200), first=st.integers(-25, 5))
def test_effective_columns(name, planes, heard, first):
    starts, weights, matrix = random_columns(20, planes, 32, 200)
    taps, times = random_taps(3, 16, 2), np.arange(len(matrix))
    full = matrix[:heard].conj().T @ channel_matrix(taps, times[:heard], times) @ matrix
    knots, padded = np.array([0, 3, 7, 19], np.int32), np.pad(full, ((40, 40), (0, 0)))
    expected = np.array([padded[40 + n + first :][:30, n] for n in knots])
    found = kernels.variant(name).effective_columns(starts, weights, *taps, heard, knots, first, 30)
    assert error_db(found, expected) < -100


@each_set
@few
@given(rows=st.integers(1, 20), width=st.integers(1, 40))
def test_blend(name, rows, width):
    from scipy.sparse import csr_matrix

    weights = gaussian((rows, 7)).real
    matrix, values = csr_matrix(weights * (weights > weights.mean())), gaussian((7, width))
    found = kernels.variant(name).blend(matrix.indptr, matrix.indices, matrix.data, values)
    assert error_db(found, matrix @ values) < -100


def cyclic(values, first):
    matrix = np.zeros((len(values),) * 2, complex)
    for (n, d), value in np.ndenumerate(values):
        matrix[(n + first + d) % len(values), n] += value
    return matrix


@each_set
@settings(max_examples=60)
@given(
    size=st.integers(1, 70) | st.integers(200, 420),
    width=st.integers(1, 21),
    first=st.integers(-90, 90),
    gram_width=st.integers(1, 12),
)
def test_factorise_and_equalise(name, size, width, first, gram_width):
    native = kernels.variant(name)
    band, lower, y = (
        gaussian((size, width)),
        gaussian((size, gram_width), 1),
        gaussian((2, size), 2),
    )
    lower[:, 0] = 4 * gram_width
    channel, below = cyclic(band, first), cyclic(lower[:, 1:], 1)
    gram = np.diag(lower[:, 0]) + below + below.conj().T
    matrix = channel @ channel.conj().T + 0.3 * gram

    factor, log2_determinant = native.factorise(band, first, lower, 0.3)
    assert log2_determinant == pytest.approx(np.linalg.slogdet(matrix)[1] / np.log(2), abs=1e-4)
    expected = (channel.conj().T @ np.linalg.solve(matrix, y.T)).T
    assert error_db(native.equalise(band, first, factor, y), expected) < -100


@each_set
@pytest.mark.parametrize("size", [8, 300])
def test_a_matrix_that_is_not_positive_definite_gives_nan(name, size):
    lower = np.tile(np.complex64([1, 2]), (size, 1))
    assert np.isnan(kernels.variant(name).factorise(np.zeros((size, 0)), 0, lower, 1.0)[1])


def threefry(key, counter):
    mask, keys = 2**32 - 1, [key % 2**32, key >> 32, 0x1BD11BDA ^ key % 2**32 ^ key >> 32]
    a, b = (counter + keys[0]) & mask, ((counter >> 32) + keys[1]) & mask
    for step in range(20):
        turn = (13, 15, 26, 6, 17, 29, 16, 24)[step % 8]
        a = (a + b) & mask
        b = (b << turn | b >> (32 - turn)) & mask ^ a
        if step % 4 == 3:
            n = step // 4 + 1
            a, b = (a + keys[n % 3]) & mask, (b + keys[(n + 1) % 3] + n) & mask
    return a, b


@each_set
@pytest.mark.parametrize(("key", "first"), [(0, 0), (2**63 + 12345, 2**32 - 100)])
def test_noise(name, key, first):
    assert threefry(0, 0) == (0x6B200159, 0x99BA4EFE)  # the generator's published test vector
    u, v = np.array([threefry(key, first + i) for i in range(700)]).T / 2**32
    samples = np.ones(700, np.complex64)
    kernels.variant(name).add_noise(samples, 3.0, key, first)
    assert error_db(samples, 1 + 3 * np.sqrt(-np.log(u)) * np.exp(2j * np.pi * v)) < -100


STARTS, WEIGHTS, _ = random_columns(4, 1, 16, 64)
TAPS = random_taps(2, 16, 3)
KNOTS = np.int32([0])


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("shape", (STARTS[:3], WEIGHTS, 0, gaussian((1, 4)), 64)),
        ("shape", (STARTS + 1, WEIGHTS, 0, gaussian((1, 4)), 64)),
        ("shape", (STARTS - 64, WEIGHTS, 0, gaussian((1, 4)), 64)),
        ("shape", (STARTS, WEIGHTS[..., :15], 0, gaussian((1, 4)), 64)),
        ("shape", (STARTS, WEIGHTS, 0, gaussian((1, 0)), 64)),
        ("match", (STARTS + 64, WEIGHTS, 0, gaussian((1, 64)), 4)),
        ("match", (STARTS, WEIGHTS, 0, gaussian(64), 4)),
        ("match", (STARTS, WEIGHTS, 0, gaussian((1, 64)), 0)),
        ("propagate", (TAPS[0][:1], *TAPS[1:], gaussian(9), 0, 0, 9)),
        ("propagate", (TAPS[0], np.ones((2, 65)), *TAPS[2:], gaussian(9), 0, 0, 9)),
        ("propagate", (*TAPS[:3], TAPS[3][:, :2], gaussian(9), 0, 0, 9)),
        ("propagate", (*TAPS[:3], TAPS[3] * np.nan, gaussian(9), 0, 0, 9)),
        ("propagate", (*TAPS, gaussian(9), 0, 0, -1)),
        ("propagate", (*TAPS, gaussian(9), 2**62, 0, 9)),
        ("effective_columns", (STARTS, WEIGHTS, *TAPS, 64, KNOTS + 4, 0, 3)),
        ("effective_columns", (STARTS, WEIGHTS, *TAPS, 64, KNOTS, 0, 0)),
        ("blend", ([0, 2], [0], [1.0], gaussian((1, 3)))),
        ("blend", ([0, 1], [1], [1.0], gaussian((1, 3)))),
        ("factorise", (gaussian((4, 2)), 0, gaussian((5, 1)), 1.0)),
        ("factorise", (gaussian((4, 2)), 0, gaussian((4, 0)), 1.0)),
        ("equalise", (gaussian((4, 2)), 0, np.ones(20), gaussian((1, 4)))),
        (
            "equalise",
            (
                gaussian((4, 2)),
                0,
                kernels.native.factorise(np.ones((4, 2)), 0, np.ones((4, 1)), 1)[0],
                gaussian((1, 5)),
            ),
        ),
    ],
)
def test_wrong_shapes_and_indices_are_refused(function, arguments):
    with pytest.raises(ValueError, match=r"must|needs"):
        getattr(kernels.native, function)(*arguments)
