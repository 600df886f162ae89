"""The kernels of air format 2's frames, each against its sums in plain NumPy."""

import functools
import multiprocessing
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp.kernels import INSTRUCTION_SETS, variant

from support import error_db, gaussian

GUARD, PILOT = 4, gaussian(2, 7).astype("F")
STRIP = 2 * GUARD + len(PILOT)


@pytest.fixture(params=INSTRUCTION_SETS, scope="module")
def kernels(request):
    return variant(request.param)


def layout_of(rows, columns, bins, pitch):
    window = (0.3 * gaussian((rows, columns), 5) + 1) * (np.arange(columns) >= STRIP)
    return window, np.abs(window) ** 2, PILOT, GUARD, bins, pitch


def lattice_rows(layout):
    return (np.arange(len(layout[0])) - len(layout[0]) // 2) % layout[4]


def rows_of(layout, symbols):
    in_time = np.fft.ifft(symbols.reshape(layout[4], -1), axis=0, norm="ortho")
    return np.pad(in_time[lattice_rows(layout)], ((0, 0), (STRIP, 0))) * layout[0]


def known_symbols(layout, known, lead):
    """The means and variances from `lead` symbols before the frame to `lead` after it."""
    (window, powers, _, _, _, pitch), (gains, first_row, *frames) = layout, known
    margin, columns = len(window) + pitch + lead, window.shape[1]
    means = np.zeros((len(gains) + 2 * margin, columns), complex)
    variances = np.ones(means.shape)
    means[margin:-margin, GUARD : GUARD + len(PILOT)] = np.outer(gains, PILOT)
    variances[margin : -margin - 1] = variances[-margin - 1, :STRIP] = 0
    for offset, (rows, variance) in zip((-pitch, 0, pitch), frames, strict=True):
        at = slice(margin + first_row + offset, margin + first_row + offset + len(window))
        means[at] += 0 if rows is None else rows
        variances[at] += variance * powers
    start = (margin + first_row) * columns
    kept = slice(start - lead, start + window.size + lead)
    return means.ravel()[kept], variances.ravel()[kept]


def matrix(weights, responses, stride, count):
    """H as [branch, output, input]."""
    taps, m = np.tensordot(weights, responses, 1), np.arange(count)
    late, length = (m % stride / stride)[:, None, None], taps.shape[2]
    now = taps[m // stride] * (1 - late) + taps[m // stride + 1] * late
    dense = np.zeros((taps.shape[1], count, count + length - 1), complex)
    for d in range(length):
        dense[:, m, m + length - 1 - d] = now[:, :, d].T
    return dense


def drifting_channel(tiles, outputs, stride, length, drift=1.0):
    knots = -(-outputs // stride) + 1
    times = (np.arange(tiles)[:, None] + np.linspace(0, 1, knots)) / tiles
    weights = np.stack([times**0, drift * times, drift * times**2], axis=2)
    return weights, gaussian((3, 2, length), 6) / np.sqrt(2 * length), stride


def a_train(layout, position):
    """Frame `position` of 3: the one before is partly known, and the one after is not."""
    rows, pitch = len(layout[0]), layout[5]
    earlier = rows_of(layout, gaussian(layout[4] * (layout[0].shape[1] - STRIP), 3))
    return (
        gaussian(2 * pitch + rows + 1, 4),
        position * pitch,
        (earlier, 0.2) if position else (None, 0.0),
        (None, 1.0),
        (None, float(position < 2)),
    )


@pytest.mark.parametrize("shape", [(2, 11, 2, 2), (10, 37, 6, 6), (6, 290, 7, 6), (14, 43, 14, 14)])
def test_data_rows(kernels, shape):
    layout = layout_of(*shape)
    symbols = gaussian(shape[2] * (shape[1] - STRIP))
    for threads in 1, 3:
        assert (
            error_db(kernels.data_rows(layout, symbols, threads), rows_of(layout, symbols)) < -120
        )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_threads_work_after_a_fork(kernels):
    layout, symbols = layout_of(2, 1010, 2, 2), gaussian(2000)

    def work():
        for _ in range(4):
            assert error_db(kernels.data_rows(layout, symbols, 3), rows_of(layout, symbols)) < -120
            time.sleep(0.005)  # so that the helpers fall asleep

    work()
    child = multiprocessing.get_context("fork").Process(target=work, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    columns=st.integers(11, 90),
    tiles=st.sampled_from([1, 2, 6]),
    stride=st.integers(1, 150),
    reach=st.integers(0, 40),
    position=st.integers(0, 2),
)
def test_residual(kernels, columns, tiles, stride, reach, position):
    layout, pad = layout_of(6, columns, 4, 4), reach + 2
    size, known = 6 * columns // tiles, a_train(layout, position)
    channel = drifting_channel(tiles, size + 2 * pad, stride, 2 * reach + 1)
    observed, means = (
        gaussian((2, 6 * columns + 2 * pad)),
        known_symbols(layout, known, pad + reach)[0],
    )
    expected = observed.astype(complex)
    for tile, weights in enumerate(channel[0]):
        dense = matrix(weights, *channel[1:], size + 2 * pad)
        echo = dense @ means[tile * size :][: dense.shape[2]]
        own = slice(pad if tile else 0, pad + size if tile < tiles - 1 else None)
        expected[:, tile * size :][:, : size + 2 * pad][:, own] -= echo[:, own]
    assert error_db(kernels.frame_residual(layout, known, channel, observed, 2), expected) < -110


@pytest.mark.parametrize(("count", "length", "stride"), [(1, 1, 1), (97, 7, 32), (513, 41, 2048)])
def test_filter_varying(kernels, count, length, stride):
    channel, x = drifting_channel(1, count, stride, length), gaussian(count + length - 1)
    expected = matrix(channel[0][0], *channel[1:], count) @ x
    assert error_db(kernels.filter_varying(channel, x), expected) < -110


def lmmse(dense, observed, variances, noise):
    """Each input's statistic H^H C^-1 y, and its gain h^H C^-1 h."""
    dense = dense.reshape(-1, dense.shape[2])
    gram = dense.conj().T @ dense
    # By the matrix inversion lemma, so that the solve has the size of the input.
    solved = np.linalg.solve(
        gram * variances + noise * np.eye(len(gram)),
        np.column_stack([dense.conj().T @ observed.ravel(), gram]),
    )
    return solved[:, 0], solved[:, 1:].diagonal().real


@pytest.mark.parametrize(("count", "length", "stride"), [(400, 5, 32), (150, 21, 7), (300, 3, 500)])
def test_the_solver_reaches_the_dense_lmmse_estimate(kernels, count, length, stride):
    channel, inputs = drifting_channel(1, count, stride, length), count + length - 1
    dense = matrix(channel[0][0], *channel[1:], count)
    variances = (np.arange(inputs) % 50 > 4) * np.linspace(0.3, 1, inputs)
    sent = np.sqrt(variances) * gaussian(inputs, 2)
    observed = dense @ sent + 0.1 * gaussian((2, count), 3)
    exact, exact_gains = lmmse(dense, observed, variances, 0.01)

    statistics, _, _ = kernels.solve_lmmse(channel, observed, variances, 0.01, 1e-9)
    assert error_db(variances * statistics, variances * exact) < -60
    if stride == 32:  # the preconditioner needs blocks that are longer than the channel
        statistics, gains, steps = kernels.solve_lmmse(channel, observed, variances, 0.01, 0.03)
        shortfall = error_db(variances * statistics, variances * exact)
        assert shortfall < error_db(variances * exact, sent) - 15
        assert steps <= 8
        data = np.flatnonzero(variances)[10:-10]
        errors = [np.mean((1 - variances * each)[data]) for each in (gains, exact_gains)]
        assert errors[0] == pytest.approx(errors[1], rel=0.15)


@pytest.mark.parametrize("drift", [0, 0.02, 0.2, 2])
def test_a_loose_solver_stays_within_its_tolerance_at_any_speed(kernels, drift):
    """The slow channels are solved with stepwise taps, and the fast ones must not be."""
    channel, sent = drifting_channel(1, 400, 32, 5, drift), gaussian(404, 2)
    dense, variances = matrix(channel[0][0], *channel[1:], 400), np.ones(404)
    observed = dense @ sent + 0.03 * gaussian((2, 400), 3)
    exact = lmmse(dense, observed, variances, 0.0009)[0]
    found = kernels.solve_lmmse(channel, observed, variances, 0.0009, 0.03)[0]
    inner = slice(10, -10)  # the outermost inputs are hardly observed
    assert error_db(found[inner], sent[inner]) < error_db(exact[inner], sent[inner]) + 0.4


@pytest.mark.parametrize("own_variance", [1.0, 0.3])
def test_equalize_frame_combines_the_solvers_output(kernels, own_variance):
    layout, pad, reach, tiles, size = layout_of(6, 301, 4, 4), 6, 3, 2, 903
    window, powers, data = layout[0], layout[1], 4 * (301 - STRIP)
    known = list(a_train(layout, 1))
    known[3] = rows_of(layout, np.sqrt(1 - own_variance) * gaussian(data, 8)), own_variance
    channel = drifting_channel(tiles, size + 2 * pad, 24, 2 * reach + 1)
    observed = gaussian((2, window.size + 2 * pad))
    means, variances = known_symbols(layout, known, pad + reach)

    statistics, gains = [], []
    for tile, weights in enumerate(channel[0]):
        dense = matrix(weights, *channel[1:], size + 2 * pad)
        inputs = slice(tile * size, tile * size + dense.shape[2])
        left = observed[:, tile * size :][:, : size + 2 * pad] - dense @ means[inputs]
        solved = kernels.solve_lmmse(
            (weights[None], *channel[1:]), left, variances[inputs], 0.1, 1e-9
        )
        statistics.append(solved[0][pad + reach :][:size])
        gains.append(solved[1][pad + reach :][:size])
    precisions = powers * np.reshape(gains, window.shape)
    extrinsic = 1 / (1 - own_variance * precisions)
    fold = np.eye(4)[:, lattice_rows(layout)]
    precision = (fold @ (precisions * extrinsic))[:, STRIP:]
    combined = (fold @ (window.conj() * np.reshape(statistics, window.shape) * extrinsic))[
        :, STRIP:
    ]
    kept = 1 / (1 + own_variance * precision)
    gain = np.mean(precision * kept)

    call = functools.partial(
        kernels.equalize_frame, layout, known, channel, observed, 0.1, 0.1, 1e-9
    )
    symbols, variance, capacity = call(1)
    assert error_db(symbols, np.fft.fft(combined * kept / gain, axis=0, norm="ortho").ravel()) < -70
    assert variance == pytest.approx(kept.mean() / gain, rel=1e-4)
    again = call(3)
    assert np.array_equal(again[0], symbols)
    assert again[1:] == (variance, capacity)


def test_capacity_is_the_mean_over_frequency(kernels):
    window = np.ones((4, 200)) * (np.arange(200) >= STRIP)
    layout, channel = (window, window, PILOT, GUARD, 4, 4), drifting_channel(2, 412, 32, 5, drift=0)
    frame = layout, a_train(layout, 1), channel, gaussian((2, 812))
    powers = np.sum(np.abs(np.fft.fft(channel[1][0], 1024)) ** 2, axis=0)
    capacity = kernels.equalize_frame(*frame, 1.0, 0.02, 0.03, 1)[2]
    assert capacity == pytest.approx(4 * 190 * np.log2(1 + powers / 0.02).mean(), rel=1e-3)


def lag_sums(x, y, block):
    length, blocks = len(x) - y.shape[1] + 1, y.shape[1] // block
    lagged = x[np.arange(blocks * block)[:, None] + length - 1 - np.arange(length)]
    products = y[:, : blocks * block, None] * lagged.conj()
    return products.reshape(len(y), blocks, block, length).sum(axis=2).swapaxes(0, 1)


@pytest.mark.parametrize(
    ("count", "block", "length"), [(1, 1, 1), (115, 37, 9), (128, 64, 80), (3000, 1499, 150)]
)
def test_correlate_lags(kernels, count, block, length):
    x, y = gaussian(count + length - 1), gaussian((2, count), 1)
    assert error_db(kernels.correlate_lags(x, y, block), lag_sums(x, y, block)) < -110


def test_row_sums(kernels):
    layout, rows, residual = layout_of(6, 701, 4, 4), gaussian((6, 701)), gaussian((2, 4216), 1)
    sums, sent, by_row, by_column = kernels.row_sums(layout, rows, residual, 11, 2)
    assert error_db(sums, lag_sums(np.pad(rows.ravel(), 11), residual[:, 5:-5], 701)) < -110
    powers = np.abs(residual[:, 5:-5].reshape(2, 6, 701)) ** 2
    assert sent == pytest.approx((np.abs(rows) ** 2).sum(axis=1), rel=1e-5)
    assert by_row == pytest.approx(powers.sum(axis=(0, 2)), rel=1e-5)
    assert by_column == pytest.approx(powers.sum(axis=(0, 1)), rel=1e-5)


@pytest.mark.parametrize("position", [0, 1, 2])
def test_quiet_residual(kernels, position):
    layout, residual, reach = layout_of(6, 70, 4, 4), gaussian((2, 440)), 3
    known = a_train(layout, position)
    others = known_symbols(layout, (*known[:3], (None, 0), known[4]), 10 + reach)[1]
    nearby = np.convolve(others, np.ones(2 * reach + 1), "valid")
    times = np.flatnonzero(nearby <= np.sort(nearby[::reach])[440 // reach // 5] + 1e-6)
    power, tone = kernels.quiet_residual(layout, known, residual, reach, 0.13)
    assert power == pytest.approx(np.mean(np.abs(residual[:, times]) ** 2), rel=1e-5)
    turns = np.exp(2j * np.pi * 0.13 * (times - 10))
    assert tone == pytest.approx(np.mean(residual[0, times] * turns), abs=1e-6)


@pytest.mark.parametrize(("pilots", "sources"), [(1, 1), (20, 12), (9, 5)])
def test_doppler_costs(kernels, pilots, sources):
    factors = gaussian((4, pilots, pilots)).real.astype(float)
    covariances = factors @ factors.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(covariances)
    observed, snrs = gaussian((pilots, sources), 1).astype(complex), np.geomspace(1e4, 0.1, sources)
    expected = np.zeros(4)
    for x, snr in zip(observed.T, snrs, strict=True):
        total = np.eye(pilots) + snr * covariances
        expected += (
            np.linalg.slogdet(total)[1] + (np.linalg.inv(total) @ x @ x.conj() - x @ x.conj()).real
        )
    costs = kernels.doppler_costs(values, vectors.swapaxes(1, 2), observed, snrs)
    assert costs == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("functions", "sources"), [(1, 1), (17, 11)])
def test_update_sources(kernels, functions, sources):
    rows, values = gaussian((9, functions)).real.astype(float), gaussian((functions, sources), 1)
    precisions, variances = np.linspace(1, 50, sources), np.abs(gaussian(values.shape, 2))
    means, spreads = kernels.update_sources(rows.T @ rows, precisions, values, variances)
    for s in range(sources):
        inverse = np.linalg.inv(precisions[s] * rows.T @ rows + np.diag(1 / variances[:, s]))
        assert means[:, s] == pytest.approx(inverse @ values[:, s], rel=1e-5)
        assert spreads[:, s] == pytest.approx(inverse.diagonal(), rel=1e-5)


@pytest.mark.parametrize("margin", [0, 11, 27])
@pytest.mark.parametrize(("step", "length"), [(1.37, 1301), (9.1, 600), (2.0, 1), (-1.2, 50)])
def test_sample_symbols(kernels, step, length, margin):
    samples, firsts = gaussian(4000), [-40, 700]
    filters = np.pad(gaussian((65, 64 - 2 * margin), 1).real, [(0, 0), (margin, margin)])
    mixed = (samples - 0.2j) * np.exp(-2j * np.pi * 0.031 * np.arange(4000))
    symbols = np.array(firsts)[:, None, None] + np.arange(length) + np.array([[0], [0.5]])
    times = 3.3001 + symbols * step
    near = np.floor(times).astype(int)[..., None] + np.arange(-31, 33)
    rows = filters[np.floor(times % 1 * 64 + 0.5).astype(int)]
    expected = (rows * np.pad(mixed, 10_000)[near + 10_000]).sum(axis=-1)
    timing = 3.3001, step, 0.031
    call = functools.partial(kernels.sample_symbols, samples, 0.2j, filters, margin, *timing)
    assert error_db(call(firsts, length, 2, 1), expected) < -90
    assert np.array_equal(call(firsts, length, 2, 1), call(firsts, length, 2, 4))


@pytest.mark.parametrize("count", [1, 37, 5000])
def test_sample_moments(kernels, count):
    samples = gaussian(count) + 0.3
    expected = samples.mean(), np.mean(np.abs(samples) ** 2)
    assert kernels.sample_moments(samples) == pytest.approx(expected, rel=1e-5)


def test_shapes_are_checked(kernels):
    layout, observed = layout_of(6, 20, 4, 4), gaussian((2, 128))
    known, channel = a_train(layout, 1), drifting_channel(2, 68, 16, 5)
    weights, responses, _ = channel
    assert kernels.frame_residual(layout, known, channel, observed, 1).shape == (2, 128)
    for arguments in (
        (layout, known, (weights, responses, 8), observed),
        (layout, known, (weights, responses[:2], 16), observed),
        (layout, known, (weights, responses[:, :, :4], 16), observed),
        (layout, known, (weights[[0, 0, 0, 0]], responses, 16), observed),
        (layout, known, channel, observed[:1]),
        (layout, known, channel, observed[:, :100]),
        (layout, (known[0], 9, *known[2:]), channel, observed),
        (layout, (*known[:2], (observed, 0), *known[3:]), channel, observed),
        ((*layout[:3], 9, 4, 4), known, channel, observed),
        ((layout[0], layout[1][1:], *layout[2:]), known, channel, observed),
    ):
        with pytest.raises(ValueError, match="must"):
            kernels.frame_residual(*arguments, 1)
    x, filters = gaussian(18), np.ones((3, 16))
    for call in (
        lambda: kernels.data_rows(layout, x, 1),
        lambda: kernels.row_sums(layout, x, observed, 3, 1),
        lambda: kernels.quiet_residual(layout, known, observed, 0, 0.0),
        lambda: kernels.solve_lmmse(channel, observed[:, :60], x.real, 1, 1),
        lambda: kernels.correlate_lags(x, gaussian((2, 19)), 4),
        lambda: kernels.correlate_lags(x, gaussian((2, 16)), 0),
        lambda: kernels.doppler_costs(np.ones((2, 3)), np.ones((2, 3, 3)), np.ones((4, 1)), [1]),
        lambda: kernels.update_sources(np.eye(3), [1], np.ones((2, 1)), np.ones((2, 1))),
        lambda: kernels.sample_symbols(x, 0, filters, 0, np.nan, 1, 0, [0], 4, 2, 1),
        lambda: kernels.sample_symbols(x, 0, filters, 8, 0, 1, 0, [0], 4, 2, 1),
        lambda: kernels.sample_symbols(x, 0, filters, 0, 0, 1, 0, [0], 4, 0, 1),
    ):
        with pytest.raises(ValueError, match="must"):
            call()
