import itertools

import numpy as np
import pytest

from gnuradio.tgp.coding.convolutional import convolve
from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import error_db, gaussian


@pytest.fixture(params=INSTRUCTION_SETS)
def kernels(request):
    return variant(request.param)


@pytest.mark.parametrize(("step", "length"), [(2.0, 32), (0.731, 16), (3.3, 48)])
@pytest.mark.parametrize("shifts", [[], 9 * gaussian(90, 2).real.astype(float)])
def test_resample(kernels, step, length, shifts):
    samples, filters = gaussian(101), gaussian((6, length), 1).real
    times = (np.arange(90) - 7) * step + (shifts if len(shifts) else 0)
    rows = filters[np.floor(times % 1 * 5 + 0.5).astype(int)]
    places = np.floor(times).astype(int)[:, None] - 3 + 1 - length // 2 + np.arange(length)
    expected = (rows * np.pad(samples, 400)[places + 400]).sum(axis=1)
    assert error_db(kernels.resample(samples, 3, filters, step, -7, 90, shifts), expected) < -120


@pytest.mark.parametrize(("count", "length"), [(95, 48), (130, 48), (77, 6)])
def test_preamble_scores(kernels, count, length):
    samples, signs = gaussian(count) + 3, np.sign(gaussian(length, 1).real)
    u = samples[np.arange(count - 2 * length + 2)[:, None] + 2 * np.arange(length)]
    u = u - u.mean(axis=1, keepdims=True)
    tones = np.exp(-2j * np.pi * np.outer(np.arange(length), np.arange(-5, 6)) / (2 * length))
    expected = (np.abs(u * signs @ tones) ** 2).max(axis=1) / (length * (abs(u) ** 2).sum(axis=1))
    assert error_db(kernels.preamble_scores(samples, signs, 5), expected) < -100


@pytest.mark.parametrize("value", [0, 0.3 + 7j, np.nan, np.inf, 1e30])
def test_a_constant_scores_nothing(kernels, value):
    signs = np.sign(gaussian(48).real)
    assert not kernels.preamble_scores(np.full(200, value, np.complex64), signs, 12).any()


@pytest.mark.parametrize(("start", "count"), [(0, 3000), (-37, 1500), (2900, 333), (5, 33)])
def test_centre(kernels, start, count):
    samples = gaussian(3000) * np.linspace(0.1, 2, 3000) + (2 - 1j)
    held = samples[max(start, 0) : start + count]
    blocks = held[: len(held) // 32 * 32].reshape(-1, 32)
    weights = 1 / (blocks.var(axis=1) + 1e-4 * blocks.var(axis=1).mean())
    expected = np.pad(samples - np.average(blocks.mean(axis=1), weights=weights), 400)
    expected = expected[400 + start :][:count] * np.exp(-2j * np.pi * 0.0123 * np.arange(count))
    assert error_db(kernels.centre(samples, start, count, 0.0123), expected) < -95


def test_centre_gives_zero_where_there_is_no_sound_sample(kernels):
    samples = gaussian(100)
    samples[[3, 70]] = np.nan, np.inf
    assert np.flatnonzero(kernels.centre(samples, 0, 100, 0.1) == 0).tolist() == [3, 70]
    assert not kernels.centre(samples, 500, 40, 0.1).any()
    assert not kernels.centre(samples, -500, 40, 0.1).any()


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("count", "cycles"), [(4, 0), (61, 0.2), (61, 3), (130, 9)])
def test_smooth(kernels, order, count, cycles):
    weights, penalties = np.exp(gaussian(count, 1).real.astype(float)), np.logspace(-1, 6, 11)
    values = 5 * np.exp(2j * np.pi * cycles * np.arange(count) / count) + gaussian(count)
    differences, fits, costs = np.diff(np.eye(count), order, axis=0), [], []
    for penalty in penalties:
        matrix = np.diag(weights) + penalty * differences.T @ differences
        fit = np.linalg.solve(matrix, weights * values)
        total = weights @ abs(values - fit) ** 2 + penalty * np.sum(abs(differences @ fit) ** 2)
        fits.append(fit)
        costs.append((count - order) * np.log(total / penalty) + np.linalg.slogdet(matrix)[1])
    best = [fit for fit, cost in zip(fits, costs, strict=True) if cost < min(costs) + 1e-6]
    found = kernels.smooth(values, weights, order, penalties)
    assert min(error_db(found, fit) for fit in best) < -120


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_viterbi_finds_the_likeliest_word(kernels, scale):
    words = np.pad(np.array(list(itertools.product([0, 1], repeat=8)), np.uint8), ((0, 0), (0, 6)))
    signs = 2.0 * np.array([convolve(word) for word in words]) - 1
    for seed in range(30):
        soft = gaussian(28, seed).real
        found = 2.0 * convolve(kernels.viterbi(soft * scale)) - 1
        assert found @ soft > (signs @ soft).max() - 0.1  # it rounds the soft bits


def test_viterbi_metrics_do_not_overflow(kernels):
    bits = np.pad(np.random.default_rng(0).integers(2, size=20_000, dtype=np.uint8), (0, 6))
    soft = (2.0 * convolve(bits) - 1) * np.where(np.arange(2 * len(bits)) % 4000 < 99, 1e3, 40)
    soft[100:103] = np.nan
    assert (kernels.viterbi(soft) == bits).all()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("resample", (np.ones(9), 0, np.ones((2, 16)), 1.0, 0, 2, [0.0])),
        ("resample", (np.ones(9), 0, np.ones((2, 16)), 1.0, 0, 2, [0.0, np.nan])),
        ("resample", (np.ones(9), 0, np.ones((2, 15)), 1.0, 0, 5, [])),
        ("resample", (np.ones(9), 0, np.ones((1, 16)), 1.0, 0, 5, [])),
        ("resample", (np.ones(9), 0, np.ones((2, 16)), np.nan, 0, 5, [])),
        ("resample", (np.ones(9), 0, np.ones((2, 16)), 1.0, 0, -1, [])),
        ("preamble_scores", (np.ones(200), np.ones(66), 1)),
        ("preamble_scores", (np.ones(200), np.ones(7), 1)),
        ("centre", (np.ones((3, 3)), 0, 5, 0.0)),
        ("centre", (np.ones(9), 0, 5, np.inf)),
        ("smooth", (np.ones(2), np.ones(2), 2, [1.0])),
        ("smooth", (np.ones(9), np.ones(8), 2, [1.0])),
        ("smooth", (np.ones(9), np.zeros(9), 2, [1.0])),
        ("smooth", (np.ones(9), np.ones(9), 4, [1.0])),
        ("smooth", (np.ones(9), np.ones(9), 2, [])),
        ("viterbi", (np.ones(7),)),
    ],
)
def test_shapes_are_checked(kernels, name, arguments):
    with pytest.raises(ValueError, match="must"):
        getattr(kernels, name)(*arguments)
