import itertools

import numpy as np
import py3gpp
import pytest
from scipy.special import log_expit, logsumexp, softmax

from gnuradio.tgp.coding.ldpc import LdpcCode
from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import gaussian

# Message bits, base graph and length. The lifting sizes are 4, 7, 36, 208 (whose core has other
# shifts) and 384.
CODES = [(24, 2, 184), (40, 2, 20), (777, 1, 1501), (4500, 1, 5000), (3840, 2, 19200)]
every_order = pytest.mark.parametrize("bits", [1, 2, 4, 6, 8])


@pytest.fixture(params=INSTRUCTION_SETS)
def kernels(request):
    return variant(request.param)


def random_bits(*shape):
    return np.random.default_rng(0).integers(2, size=shape, dtype=np.uint8)


def rows_of(code):
    """For each row of the base graph, the codeword's bits [edge, check]."""
    row, column, shift = code.edges.T
    bits = (
        column[:, None] * code.lifting + (np.arange(code.lifting) + shift[:, None]) % code.lifting
    )
    return [bits[row == each] for each in range(row[-1] + 1)]


def buffer_positions(code):
    parity = code.message_bits + code.filler_bits
    end = code.buffer_bits + code.filler_bits + 2 * code.lifting
    return np.r_[2 * code.lifting : code.message_bits, parity:end]


@pytest.mark.parametrize(("size", "graph", "length"), CODES)
def test_ldpc_encode(kernels, size, graph, length):
    code, messages = LdpcCode(size, graph), random_bits(2, size)
    buffers = kernels.ldpc_encode(code.edges, code.lifting, messages, code.buffer_bits)
    words = np.zeros((2, buffer_positions(code)[-1] + 1), int)
    words[:, buffer_positions(code)] = buffers
    assert np.array_equal(words[:, 2 * code.lifting : size], messages[:, 2 * code.lifting :])
    words[:, :size] = messages
    assert not any((words[:, bits].sum(axis=1) % 2).any() for bits in rows_of(code))
    start = kernels.ldpc_encode(code.edges, code.lifting, messages, length)
    assert np.array_equal(start, buffers[:, :length])


def box_plus(*magnitudes):
    total = magnitudes[0]
    for each in magnitudes[1:]:
        near, far = np.maximum(128 - abs(total - each), 0), np.maximum(128 - total - each, 0)
        total = np.minimum(total, each) - (near**2 - far**2 + 256) // 512
    return total


def check_messages(inputs):
    sizes, signs, degree = abs(inputs), np.where(inputs < 0, -1, 1), len(inputs)
    if degree <= 5:
        sizes = np.minimum(sizes, 1023)
        halves = [(sizes[:i], sizes[:i:-1]) for i in range(degree)]
        out = [box_plus(*(box_plus(*half) for half in pair if len(half))) for pair in halves]
    else:
        least = np.minimum.accumulate(sizes)
        rest = np.maximum(least[:-1], sizes[1:])
        rest[:2] = np.minimum(rest[:2], 1023)
        others = box_plus(box_plus(*rest[::2]), box_plus(*rest[1::2]))
        out = np.where(sizes == least[-1], others, box_plus(others, least[-1]))
    return np.array(out) * signs * signs.prod(axis=0)


def layered_decode(code, llrs, iterations):
    positions = buffer_positions(code)
    inputs = np.zeros(positions[-1] + 1, int)
    inputs[code.message_bits : code.message_bits + code.filler_bits] = 1023
    sizes = np.minimum(np.abs(np.nan_to_num(llrs)), 20) * np.float32(92)
    inputs[positions[: len(llrs)]] = (sizes.astype(int) + 1) // 2 * np.where(llrs < 0, -1, 1)
    rows = [bits for i, bits in enumerate(rows_of(code)) if i < 4 or inputs[bits[-1]].any()]
    beliefs, messages = inputs.copy(), [0] * len(rows)
    for _ in range(iterations):
        for i, bits in enumerate(rows):
            incoming = beliefs[bits] - messages[i]
            messages[i] = check_messages(incoming)
            beliefs[bits] = incoming + messages[i]
    return beliefs[: code.message_bits], (beliefs - inputs)[positions[: len(llrs)]] / 46


@pytest.mark.parametrize(("size", "graph", "length"), CODES)
@pytest.mark.parametrize("scale", [2, 100])
def test_ldpc_decode(kernels, size, graph, length, scale):
    code = LdpcCode(size, graph)
    signs = 1 - 2.0 * code.encode(random_bits(2, size), length)
    llrs = (scale * (signs + gaussian((2, length)).real * [[0.4], [1.5]])).astype(np.float32)
    llrs[:, 3:6] = np.nan, np.inf, -np.inf
    llrs[1, length // 2 : length // 2 + 2 * code.lifting] = 0
    messages, extrinsics, iterations, decided = kernels.ldpc_decode(
        code.edges, code.lifting, size, llrs, 4, 9
    )
    for block in range(2):
        beliefs, expected = layered_decode(code, llrs[block], iterations[block])
        assert np.array_equal(messages[block], beliefs < 0)
        assert decided[block] == beliefs.all()
        assert np.allclose(extrinsics[block], expected, rtol=1e-6, atol=0)


def test_the_box_plus_of_the_statement_is_near_the_true_one():
    a, b = np.meshgrid(np.arange(500), np.arange(500))
    true = 2 * np.arctanh(np.tanh(a / 92) * np.tanh(b / 92))
    assert np.abs(box_plus(a, b) / 46 - true).max() < 0.11


@pytest.mark.parametrize("is_min_sum", [False, True])
def test_ldpc_decode_plainly(kernels, is_min_sum):
    code = LdpcCode(777, 1)
    llrs = 2 * (1 - 2.0 * code.encode(random_bits(1, 777)) + 1.5 * gaussian(code.buffer_bits).real)
    beliefs = np.zeros(buffer_positions(code)[-1] + 1)
    beliefs[777 : 777 + code.filler_bits], beliefs[buffer_positions(code)] = 100, llrs[0]
    for bits in rows_of(code):
        others = np.array([np.delete(beliefs[bits], i, axis=0) for i in range(len(bits))])
        if is_min_sum:
            beliefs[bits] += 0.75 * np.sign(others).prod(axis=1) * abs(others).min(axis=1)
        else:
            beliefs[bits] += 2 * np.arctanh(np.tanh(others / 2).prod(axis=1) * (1 - 6e-8))
    decided = kernels.ldpc_decode_plainly(code.edges, code.lifting, 777, llrs, 1, is_min_sum)
    assert np.array_equal(decided[0], beliefs[:777] < 0)


@every_order
@pytest.mark.parametrize(
    ("length", "start", "symbols"), [(4000, 0, 1001), (37, 30, 500), (9, 8, 2)]
)
def test_rate_matching(kernels, bits, length, start, symbols):
    counts = [(symbols + block) // 3 for block in range(3)]
    positions = np.concatenate(
        [
            block * length
            + (start + np.arange(bits * count).reshape(bits, count).T.ravel()) % length
            for block, count in enumerate(counts)
        ]
    )
    hard, soft = random_bits(3, length), gaussian((3, length)).real
    assert np.array_equal(kernels.rate_match_bits(hard, start, symbols, bits), hard.flat[positions])
    assert np.allclose(kernels.rate_match_llrs(soft, start, symbols, bits), soft.flat[positions])
    llrs = gaussian((symbols, bits)).real
    llrs[:2, 0] = np.nan, -np.inf
    sums = np.bincount(positions, np.nan_to_num(llrs).clip(-1, 1).ravel(), 3 * length)
    assert np.allclose(kernels.rate_recover(llrs, 3, length, start, 1).ravel(), sums, atol=1e-4)


@pytest.mark.parametrize("size", [1, 4, 39])
def test_crc24b(kernels, size):
    bits = random_bits(2, 8 * size)
    expected = [py3gpp.nrCRCEncode(each.astype(int), "24B")[-24:, 0] for each in bits]
    assert np.array_equal(np.unpackbits(kernels.crc24b(np.packbits(bits, 1)), 1), expected)


def constellation(bits):
    """Uneven levels, and every point [point] with its bits [point, bit]."""
    levels = gaussian(2 ** ((bits + 1) // 2), 5).real.astype(np.float32)
    labels = np.array(list(itertools.product((0, 1), repeat=bits)))
    weights = 2 ** np.arange((bits + 1) // 2)[::-1]
    in_phase, quadrature = labels[:, ::2] @ weights, labels[:, min(bits - 1, 1) :: 2] @ weights
    return levels, levels[in_phase] + 1j * levels[quadrature], labels


@every_order
def test_qam_map(kernels, bits):
    levels, points, labels = constellation(bits)
    assert np.allclose(kernels.qam_map(levels, bits, labels.ravel()), points)


@every_order
@pytest.mark.parametrize("count", [1, 37])
@pytest.mark.parametrize("given", ["estimates", "both", "priors"])
def test_qam_soft_bits_and_moments(kernels, bits, count, given):
    levels, points, labels = constellation(bits)
    estimates, priors = gaussian(count), 4 * gaussian((count, bits), 1).real
    variances = np.geomspace(0.02, 3, count) if given == "both" else 0.3
    priors *= given != "estimates"
    logs = log_expit(priors[:, None] * (1 - 2 * labels)).sum(axis=2)
    evidence = [None, None, None if given == "estimates" else priors.ravel()]
    if given != "priors":
        logs -= np.abs(estimates[:, None] - points) ** 2 / np.reshape(variances, (-1, 1))
        evidence[:2] = estimates, variances
        zeros, ones = (logsumexp(logs[..., None], 1, labels == value) for value in (0, 1))
        expected = (zeros - ones - priors).clip(-40, 40).ravel()
        assert np.allclose(kernels.qam_demap(levels, bits, *evidence), expected, atol=1e-3)
    weights = softmax(logs, axis=1)
    means, spreads = kernels.qam_moments(levels, bits, *evidence)
    assert np.allclose(means, weights @ points, atol=1e-4)
    assert np.allclose(spreads, weights @ abs(points) ** 2 - abs(weights @ points) ** 2, atol=1e-4)


def test_a_wrong_graph_or_shape_is_refused(kernels):
    code, messages = LdpcCode(40, 2), random_bits(1, 40)

    def with_edge(index, field, value):
        edges = code.edges.copy()
        edges[index, field] = value
        return edges

    changes = [(0, 0, -1), (9, 0, 3), (0, 1, -1), (7, 1, 14), (1, 1, 0), (5, 2, 7), (-1, 1, 99)]
    for edges in [*itertools.starmap(with_edge, changes), code.edges[:9], code.edges[2:, :2]]:
        with pytest.raises(ValueError):
            kernels.ldpc_encode(edges, 7, messages, 50)
    for call in [
        lambda: kernels.ldpc_encode(code.edges, 385, messages, 50),
        lambda: kernels.ldpc_encode(code.edges, 7, messages, code.buffer_bits + 1),
        lambda: kernels.ldpc_encode(code.edges, 7, messages[:, :13], 50),
        lambda: kernels.ldpc_decode(code.edges, 7, 71, np.zeros((1, 50)), 1, 1),
        lambda: kernels.ldpc_decode(code.edges, 7, 40, np.zeros(50), 1, 1),
        lambda: kernels.rate_match_bits(messages, 40, 5, 2),
        lambda: kernels.rate_match_bits(messages, 0, 5, 3),
        lambda: kernels.rate_recover(np.zeros((5, 2)), 0, 9, 0, 1),
        lambda: kernels.qam_map(np.zeros(3), 4, np.zeros(4)),
    ]:
        with pytest.raises(ValueError):
            call()
