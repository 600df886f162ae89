"""The stages of the radar's search, each against its plain statement."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio.tgp import kernels
from gnuradio.tgp.channel.interpolation import filter_polynomials
from gnuradio.tgp.sensing.signals import excerpt

from support import gaussian

every_set = pytest.mark.parametrize(
    "native", list(map(kernels.variant, kernels.INSTRUCTION_SETS)), ids=kernels.INSTRUCTION_SETS
)
few, seeds = settings(max_examples=8), st.integers(0, 999)
FILTERS = filter_polynomials(16)


def assert_close(found, expected, tolerance=1e-4):
    assert np.shape(found) == np.shape(expected)
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def smooth(size, seed):
    """Unit energy, in half of the band."""
    spectrum = np.fft.fft(gaussian(size, seed)) * (np.abs(np.fft.fftfreq(size)) < 0.25)
    samples = np.fft.ifft(spectrum) * np.hanning(size)
    return (samples / np.linalg.norm(samples)).astype(np.complex64)


def replica(sent, delay, frequency):
    size = len(sent)
    turn = np.exp(-2j * np.pi * np.fft.fftfreq(2 * size) * delay)
    delayed = np.fft.ifft(np.fft.fft(sent, 2 * size) * turn)[:size]
    return delayed * np.exp(2j * np.pi * frequency * (np.arange(size) - size // 2))


def plain_map(sent, echo, history, grid):
    lags, segment, size, half = grid
    products = [echo * excerpt(sent, history - lag, len(echo)).conj() for lag in range(lags)]
    sums = np.add.reduceat(np.transpose(products), np.arange(0, len(echo), segment))
    return np.abs(np.fft.fft(sums, size, axis=0)[np.arange(-half, half + 1)]) ** 2


def delayed_copies(sent, first, size, length):
    return np.transpose([excerpt(sent, first + m, size) for m in range(length)]).astype(complex)


def without(columns, values):
    gram = columns.conj().T @ columns + 1e-8 * np.eye(columns.shape[1])  # as the kernel loads it
    return values - columns @ np.linalg.solve(gram, columns.conj().T @ values)


@every_set
@few
@given(st.integers(1, 900), st.integers(0, 50), st.integers(1, 140), st.integers(1, 130))
def test_the_map_and_its_weights(native, size, history, lags, segment):
    sent, echo = gaussian(size + history, 1), gaussian(size, 2)
    sent /= np.linalg.norm(sent[history:])
    bins = native.fast_fft_size(-(-size // segment)) + history % 2
    grid, signals = (lags, segment, bins, (bins - 1) // 3), (sent, echo, history)
    expected = plain_map(*signals, grid)
    assert_close(native.map_power(signals, grid, None)[0], expected)

    gains = np.abs(gaussian(expected.shape, 3))
    energies = np.array(
        [np.linalg.norm(excerpt(sent, history - k, size)) ** 2 for k in range(lags)]
    )
    is_usable = (gains > 0.1) & (energies > 0.1)
    weights, count = native.map_weights(signals, gains, 0.1)
    assert count == is_usable.sum()
    assert_close(weights, is_usable / np.maximum(gains * energies, 1e-9))
    cells, total = native.map_power(signals, grid, weights)
    assert_close(cells, expected * weights)
    assert total == pytest.approx(cells.sum(dtype=float), 1e-5)


@every_set
def test_a_gaussian_peak_is_found_between_the_cells(native):
    rows, lags = np.arange(-5, 6)[:, None], np.arange(37)
    power = np.exp(-((lags - 20.3) ** 2) / 9 - (rows + 1.2) ** 2 / 4)
    found = native.peak_positions((37, 10, 16, 5), power, [int(power.argmax())])
    assert found[:, 0] == pytest.approx([20.3, -1.2 / 160], 1e-5)
    assert native.row_peaks(power) == pytest.approx(20.3, 1e-5)


@every_set
def test_normalising_silences_a_corrupt_neighbour(native):
    sent, echo = 3 * gaussian(100, 1), 7 * gaussian(80, 2)
    sent[[2, 95]] = np.nan, 1e20
    unit_sent, unit_echo, scale = native.normalised((sent, echo, 10))
    norm, sent[[2, 95]] = np.linalg.norm(sent[10:90]), 0
    assert_close(unit_sent, sent / norm)
    assert_close(scale * unit_echo, echo / norm)
    assert native.normalised((sent, echo * np.nan, 10))[2] == 0


def newton(sent, echo, positions, clutter=None):
    """The least-squares positions, gains and bounds, by Gauss-Newton on numerical derivatives."""
    positions, steps = np.array(positions, float), np.diag([1e-4, 1e-7])

    def clean(values):
        return values if clutter is None else without(clutter, values)

    for _ in range(4):
        replicas = clean(np.transpose([replica(sent, *each) for each in positions.T]))
        gains = np.linalg.lstsq(replicas, clean(echo), rcond=None)[0]
        slopes = [
            gain * (replica(sent, *each + step) - replica(sent, *each - step)) / (2 * step.sum())
            for step in steps
            for gain, each in zip(gains, positions.T, strict=True)
        ]
        slopes = without(replicas, clean(np.transpose(slopes)))
        covariance = np.linalg.inv((slopes.conj().T @ slopes).real)
        positions += (
            covariance @ (slopes.conj().T @ (clean(echo) - replicas @ gains)).real
        ).reshape(2, -1)
    return positions, gains, covariance.diagonal().reshape(2, -1) / 2


@every_set
@few
@given(st.floats(1, 28), st.floats(-0.01, 0.01), seeds)
def test_the_strongest_target_is_at_the_maximum_likelihood(native, delay, frequency, seed):
    sent, noise = smooth(1000, seed), 0.05
    echo = 2j * replica(sent, delay, frequency) + noise * gaussian(1000, [seed, 1])
    grid = (30, 16, 128, 24)
    [(fit, power)] = native.strongest_targets([(sent, echo, 0)], FILTERS, grid, True)
    positions, gains, bounds = newton(sent, echo, [[delay], [frequency]])
    assert np.all(np.abs(fit[:2] - positions[:, 0]) < 0.25 * noise * np.sqrt(bounds[:, 0]))
    assert fit[2] == pytest.approx(gains[0], abs=noise / 2)
    assert fit[5:7] == pytest.approx(bounds[:, 0] * abs(gains[0]) ** 2, 0.01)
    assert_close(power, plain_map(sent, echo, 0, grid))
    assert native.single_fit((sent, echo, 0), FILTERS, *fit[:2])[4] == pytest.approx(fit[4], 0.02)


@every_set
@pytest.mark.parametrize("has_clutter", [False, True])
def test_the_joint_fit_is_at_the_maximum_likelihood(native, has_clutter):
    sent, noise = smooth(1500, 0), 0.003
    truth, gains = np.array([[3.3, 5.1, 11.7], [4e-3, 4.4e-3, -2e-3]]), np.array([1, 0.4j, -0.1])
    clean = gains @ [replica(sent, *each) for each in truth.T]
    assert_close(native.echo_of_targets((sent, sent, 0), FILTERS, truth, gains), clean, 1e-3)
    echo, clutter, columns = clean + noise * gaussian(1500, 1), None, None
    if has_clutter:
        clutter = native.LeastSquaresClutter(native.StaticFilter(sent, -20, 1500, 28), sent, 8, 14)
        columns = np.c_[delayed_copies(sent, -20, 1500, 28), np.ones(1500)]
        echo = without(columns, echo)
    problem = (sent, echo, 0), FILTERS, (1, 1e-3), clutter
    first = native.joint_fit(*problem, truth + np.array([[0.2], [-1e-4]]), 0 * gains, echo)
    found = native.joint_fit(*problem, *first[:2], None)
    positions, best_gains, bounds = newton(sent, echo, truth, columns)
    # A fit ends when a step gains under one noise variance, and a clutter filter shortens steps.
    assert np.all(np.abs(first[0] - positions) < (1 if has_clutter else 0.2) * noise * bounds**0.5)
    assert np.all(np.abs(found[0] - positions) < 0.2 * noise * bounds**0.5)
    assert found[1] == pytest.approx(best_gains, abs=noise)
    assert found[3] == pytest.approx(bounds, 0.08, 0)
    assert found[6] == pytest.approx(np.linalg.norm(found[2]) ** 2, 1e-5)
    assert found[6] == pytest.approx(1500 * noise**2, 0.1)


@every_set
@few
@given(st.integers(300, 2500), st.integers(-60, 5), st.integers(1, 70), seeds)
def test_the_static_filter_is_least_squares(native, size, first, length, seed):
    sent, echo, other = (gaussian(size, [seed, k]) for k in range(3))
    columns, fitted = (
        delayed_copies(sent, first, size, length),
        native.StaticFilter(sent, first, size, length),
    )
    taps = np.linalg.lstsq(columns, echo, rcond=None)[0]
    assert_close(fitted.taps(echo), taps)
    assert_close(fitted.filtered(other, taps), delayed_copies(other, first, size, length) @ taps)
    left = without(np.c_[columns, np.ones(size)], echo - other)
    assert_close(fitted.explained(echo, other), echo - left)


@every_set
def test_the_static_filter_reaches_100_db_on_an_oversampled_signal(native):
    sent = smooth(3000, 0)
    echo = np.convolve(sent, gaussian(100, 1))[:3000]
    left = echo - native.StaticFilter(sent, -130, 3000, 150).explained(echo, None)
    assert np.linalg.norm(left) ** 2 < 1e-10 * np.linalg.norm(echo) ** 2


@every_set
def test_what_the_clutter_filter_takes_of_a_slow_target(native):
    sent, grid = smooth(2000, 0), (12, 10, 256, 20)
    clutter = native.LeastSquaresClutter(native.StaticFilter(sent, -9, 2000, 14), sent, 10, 7)
    time, power = np.arange(2000) - 1000, np.abs(sent) ** 2
    phasors = np.exp(2j * np.pi * np.arange(-20, 21)[:, None] / 2560 * time)
    parts = clutter.static_parts([[0, 8], [2 / 2560] * 2])
    assert parts[0] == pytest.approx([phasors[22] @ power, (time * phasors[22]) @ power], 0.01)
    assert not parts[1].any()
    lost = np.outer(np.abs(phasors @ power) ** 2, np.arange(12) <= 7)
    assert_close(clutter.gain_on_map(grid), clutter.passband_gain * (1 - lost), 0.01)
    assert clutter.passband_gain == pytest.approx(1 - 14 / (2000 * 18 / 35), abs=0.002)


GRID, WIDTHS, STEP = (60, 10, 128, 40), (1.5, 1.5 / 1280), 1 / 1280


def cfar_on(native, cells, known=(), static=0):
    """`known` are rows of lag, row and energy. The threshold is 15, and 30 past lag 50."""
    table = np.reshape(known, (-1, 3)).T
    solution = SimpleNamespace(positions=[table[0], (table[1] - 40) * STEP], energies=table[2])
    thresholds = 15, 30, 12, -1, 50, 1
    cfar = native.Cfar(GRID, (*WIDTHS, 0), static * np.eye(60)[5], thresholds, (1e-6, 16))
    return cfar, SimpleNamespace(cells=cells, noise=1.0, solution=solution)


@every_set
def test_candidates_are_the_peaks_that_share_no_axis(native):
    cells = np.ones((81, 60), np.float32)
    cells[[10, 12, 30, 50, 60, 70], [20, 40, 21, 30, 55, 10]] = 300, 200, 150, 100, 50, 20
    cfar, residual = cfar_on(native, cells)
    assert cfar.candidates(residual) == [10 * 60 + 20, 50 * 60 + 30]
    cfar.reject(cells, 10 * 60 + 20)
    assert cfar.candidates(residual) == [12 * 60 + 40, 30 * 60 + 21, 50 * 60 + 30]
    cfar, residual = cfar_on(native, np.minimum(cells, 11))
    assert cfar.candidates(residual) == []


@every_set
def test_the_threshold_follows_ridges_mirror_images_and_strong_neighbours(native):
    cells = np.abs(gaussian((81, 60), 0)) ** 2
    cells[:, 20] *= 10
    cells[14:27, 5] = 8
    known = [(20, 10, 50), (5, 60, 50), (30, 70, 50), (55, 70, 50), (40, 30, 1e8), (41, 36, 50)]
    cells[:, 41], cells[:, [30, 55]] = 1, 0.5
    cfar, residual = cfar_on(native, cells, known, static=1e4)
    ridge, mirror = 1.5 * np.median(cells[:, 20]) / np.log(2), 1.5 * 8
    leftovers = 1e-6 * 1e8 / (1 + (np.array([40, 40, 0, 6]) / 6) ** 2)
    expected = [15 * ridge, 15 * mirror, *np.maximum([15, 30, 15, 15], leftovers)]
    assert cfar.required_energies(residual, residual.solution) == pytest.approx(expected, 1e-4)
    known = [(5, 40.1, 100), (5, 50, 100), (30, 40.1, 100), (55, 50, 100)]
    cfar, residual = cfar_on(native, cells, known, static=1e4)
    assert cfar.are_reported(residual) == [False, True, True, False]


@every_set
@few
@given(st.integers(1, 300), st.integers(0, 7))
def test_distortion_terms_and_block_sums(native, size, count):
    samples, mirrored = gaussian(size, 1), gaussian(size, 2)
    place = 2 * np.abs(samples) / np.abs(samples).max() - 1
    curve = np.polynomial.chebyshev.chebvander(place.astype(float), count).T[1:] * samples
    assert_close(native.image_and_curve(mirrored, samples, count), np.r_[[mirrored.conj()], curve])
    pieces = excerpt(samples, 0, 320).reshape(-1, 16)
    assert_close(native.block_energies(samples, 320, 16), np.linalg.norm(pieces, axis=1) ** 2)
    spectra = np.fft.fft(pieces * np.hanning(16))
    assert native.periodogram(samples, 16) == pytest.approx((np.abs(spectra) ** 2).sum(0), 1e-3)


@every_set
@few
@given(st.integers(200, 1500), st.sampled_from([16, 48]), st.integers(0, 2))
def test_the_regression_is_weighted_least_squares(native, size, block, step):
    terms, (linear, received) = gaussian((3, size), 1), gaussian((2, size), 2)
    spectrum, piece = np.abs(gaussian(320, 3)), 320 // block * block
    spectrum[100:270] = 0

    def weighted(row):
        row, own = (
            excerpt(x, 0, -(-size // piece) * piece).reshape(-1, block) for x in (row, linear)
        )
        along = (row * own.conj()).sum(1) / (np.linalg.norm(own, axis=1) ** 2 + 1e-30)
        pieces = (row - along[:, None] * own).reshape(-1, piece)
        return (np.fft.fft(pieces, 320, norm="ortho") * np.sqrt(spectrum)).ravel()

    columns = np.transpose([weighted(row) for row in (*terms, received - linear)])
    if step:
        free = [weighted(excerpt(linear, shift, size)) for shift in (-step, step)]
        columns = without(np.transpose(free), columns)
    weights = np.linalg.lstsq(columns[:, :3], columns[:, 3], rcond=None)[0]
    found, *energies = native.regress(terms, received, linear, block, spectrum, step)
    assert_close(found, weights, 1e-3)
    expected = np.linalg.norm([columns[:, :3] @ weights, columns[:, 3]], axis=1) ** 2
    assert energies == pytest.approx(expected, 1e-3)


@every_set
def test_phase_noise_is_the_wiener_estimate_of_a_random_walk(native):
    size, block, noise, variance = 2400, 8, 1e-3, 1e-5
    linear = np.exp(2j * np.pi * np.random.default_rng(0).random(size))
    phase = np.random.default_rng(1).normal(0, variance**0.5, size).cumsum()
    echo = linear * np.exp(1j * phase) + noise**0.5 * gaussian(size, 2)
    measured = np.angle((echo * linear.conj()).reshape(-1, block).sum(axis=1))
    steps = np.diff(np.eye(len(measured)), axis=0)
    precision = np.eye(len(measured)) + noise / (2 * block**2 * variance) * steps.T @ steps
    walk = np.linalg.solve(precision, measured - measured.mean())
    expected = np.interp(np.arange(size), np.arange(len(walk)) * block + (block - 1) / 2, walk)
    # The kernel must find both variances, and tries the walk's in steps of four.
    error = native.phase_noise_of(echo, linear, block) - expected
    assert error.std() < 0.4 * (expected - phase).std()
    assert native.phase_noise_of(linear, linear, block) is None


X, NOWHERE = gaussian(64), np.zeros((2, 0))


@pytest.mark.parametrize(
    "call",
    [
        lambda n: n.map_power((X, X, 65), (4, 4, 16, 2), None),
        lambda n: n.map_power((X, X, 0), (4, 4, 16, 8), None),
        lambda n: n.map_power((X, X, 0), (4, 4, 16, 2), np.ones((4, 4))),
        lambda n: n.peak_positions((4, 4, 16, 2), np.ones((5, 4)), [20]),
        lambda n: n.single_fit((X, X, 0), np.ones((2, 3, 65)), 0, 0),
        lambda n: n.single_fit((X, X, 0), FILTERS, np.nan, 0),
        lambda n: n.joint_fit((X, X, 0), FILTERS, (1, 1), None, NOWHERE, [1], None),
        lambda n: n.joint_fit((X, X, 0), FILTERS, (1, 1), None, NOWHERE, [], X[1:]),
        lambda n: n.StaticFilter(X, 0, 64, 0),
        lambda n: n.StaticFilter(X, 0, 64, 4).taps(X[1:]),
        lambda n: n.StaticFilter(X, 0, 64, 4).filtered(X, [1]),
        lambda n: n.regress(X[None], X, X, 8, np.ones(64), 0),
        lambda n: n.regress(X[None], X, X, 32, np.ones(16), 0),
        lambda n: n.phase_noise_of(X, X[1:], 8),
        lambda n: n.Cfar(GRID, (1, 1, 0), np.ones(3), (1,) * 6, (0, 0)),
    ],
)
def test_bad_shapes_are_refused(call):
    with pytest.raises(ValueError, match="must"):
        call(kernels.native)
