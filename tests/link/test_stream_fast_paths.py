"""The stream chain's fast sums and solvers, each against its plain statement."""

import functools

import numpy as np
import pytest
import scipy.linalg

from gnuradio import tgp
from gnuradio.tgp.arrays import median_power
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.stream.disturbance import Disturbance, on_grid
from gnuradio.tgp.link.stream.frame_channel import FrameChannel
from gnuradio.tgp.link.stream.frame_fit import GridChannelModel
from gnuradio.tgp.link.stream.frame_format import pilot_grid_of
from gnuradio.tgp.link.stream.path_grid import lag_correlations
from gnuradio.tgp.waveform.waveform import tables_of

from stream_support import PointPilot, narrow_format, samples_of, symbol_error_rate, symbols_for
from support import error_db, gaussian, ideal_channel

# Its paths span 30 delay bins and a Doppler bin, so H is narrower after the DFT.
WIDE = tgp.Waveform(delay_bins=96, doppler_bins=6, sample_rate=3.9e6)
WIDE_DELAY, WIDE_DOPPLER = 30 / WIDE.bandwidth, 0.5 / WIDE.duration
WIDE_PATHS = [
    (0.8, 0, WIDE_DOPPLER),
    (0.4j, 0.41 * WIDE_DELAY, 0),
    (-0.3, WIDE_DELAY, -WIDE_DOPPLER),
]
SHORT = tgp.Waveform(delay_bins=32, doppler_bins=24)


@functools.cache
def model_of(name):
    frames = {
        "strip": lambda: tgp.FrameFormat(SHORT, 2.5e-6, 700),
        "point": lambda: tgp.FrameFormat(SHORT, 2.5e-6, 700, PointPilot),
        "wide": lambda: tgp.FrameFormat(WIDE, WIDE_DELAY, WIDE_DOPPLER),
        "narrow": narrow_format,
    }[name]()
    return frames.waveform, GridChannelModel(frames)


def noise_of(*shape, seed=0):
    return gaussian(np.prod(shape), seed).reshape(shape).astype(np.complex64)


@pytest.mark.parametrize(
    ("size", "width", "first"), [(9, 1, 0), (9, 4, -2), (5, 5, 7), (4, 11, -6)]
)
def test_a_bands_product_is_the_dense_one(size, width, first):
    band, vector = Band(noise_of(size, width), first), noise_of(size, seed=1)
    assert error_db(band @ vector, band.dense() @ vector) < -120


@pytest.mark.parametrize("reach", [0, 5, 15, 16, 40])
def test_lag_correlations_are_sums_over_segments(reach):
    received, sent = noise_of(2, 203)
    delayed = [np.roll(np.pad(sent, reach), lag)[reach:][:203] for lag in range(-reach, reach + 1)]
    expected = np.add.reduceat(received * np.conj(delayed), np.arange(0, 203, 20), axis=1).T
    assert error_db(lag_correlations(received, sent, reach, 20), expected) < -110


def test_the_median_power():
    values = noise_of(7, 9)
    assert median_power(values.T) == pytest.approx(np.median(np.abs(values) ** 2))


@pytest.mark.parametrize("name", ["narrow", "wide"])
def test_a_grid_of_paths_acts_as_its_paths_do(name):
    waveform, model = model_of(name)
    grid, shaper = model.paths, tables_of(waveform).shaper
    gains = noise_of(len(grid.lags), len(grid.dopplers))
    sent, other = shaper.shape(noise_of(2, shaper.period, seed=1))
    paths = grid.paths(gains)
    times, expected = np.arange(len(sent)) / waveform.sample_rate, 0
    for row, lag in enumerate(grid.lags):
        own = slice(row * len(grid.dopplers), (row + 1) * len(grid.dopplers))
        turns = np.exp(2j * np.pi * np.outer(times - paths.delays[own][0], paths.dopplers[own]))
        delayed = np.roll(np.pad(sent, abs(lag)), lag)[abs(lag) :][: len(sent)]
        expected = expected + turns @ paths.gains[own] * delayed
    received = grid.apply(gains, sent)
    assert error_db(*shaper.match(np.stack([received, expected]))) < -48
    inner = np.vdot(gains, grid.correlate(other, sent))
    assert inner == pytest.approx(np.vdot(received, other), rel=1e-4)


@pytest.mark.parametrize("name", ["strip", "point"])
@pytest.mark.parametrize("variance", [1, 1e-5])
def test_whitening_inverts_the_covariance_of_noise_and_echoes(name, variance):
    waveform, model = model_of(name)
    taps, bins, noise = model.responses.in_delay, waveform.delay_bins, 0.01
    root = noise_of(len(taps), len(taps)) / len(taps)
    echoes, shared = variance * root @ root.conj().T, model.disturbances
    periods = noise_of(waveform.doppler_bins, bins, seed=1)
    found = on_grid(Disturbance(shared, echoes, noise).whiten(periods))
    assert len(shared.groups) == {"strip": 1, "point": 2}[name]
    for group in shared.groups:
        covariance = noise * scipy.linalg.toeplitz(np.pad(shared.colour, (0, bins))[:bins])
        reach = model.responses.reach
        for source in range(-reach, bins + reach):
            echo = np.pad(taps, ((0, 0), (source + reach, bins + reach - source)))
            echo = echo[:, 2 * reach :][:, :bins]
            covariance += group.has_data[source % bins] * echo.T @ echoes @ echo.conj()
        expected = np.linalg.solve(covariance, on_grid(periods)[group.rows].T).T
        assert error_db(found[group.rows], expected) < -30


@pytest.mark.parametrize(
    ("name", "is_warm"), [("strip", False), ("strip", True), ("point", False), ("wide", True)]
)
def test_the_fit_solves_the_normal_equations(name, is_warm):
    waveform, model = model_of(name)
    shaper, shape = tables_of(waveform).shaper, (len(model.paths.lags), len(model.paths.dopplers))
    prior = model.scattering.prior(model.scattering.expected(None), False, 1.0)
    rest = Disturbance(model.disturbances, 0.1 * prior.in_delay, 0.01)
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    received = np.array([model.paths.apply(each, model.whole_pilot.sent) for each in units])
    columns = np.array([model.responses.levelled(each) for each in shaper.match(received)])
    whitened = np.array([rest.whiten(each).ravel() for each in columns])
    variances = np.outer(np.diag(prior.in_delay).real, prior.in_doppler).ravel()
    observed = np.tensordot(variances**0.5 * gaussian(len(units)), columns, 1).astype(np.complex64)
    normal = whitened.conj() @ columns.reshape(len(units), -1).T + np.diag(1 / variances)
    expected = np.linalg.solve(normal, whitened.conj() @ observed.ravel())

    start = 0.9 * expected.reshape(shape) if is_warm else None
    found = model.solver.solve(observed, model.whole_pilot, prior, rest, start, 0.05)
    miss, freedom = found.gains.ravel() - expected, np.diag(np.linalg.inv(normal)).real / variances
    assert found.freedom == pytest.approx((1 - freedom).sum(), rel=0.2)
    assert np.vdot(miss, normal @ miss).real < 0.1 * found.freedom
    assert error_db(observed - found.residual, np.tensordot(found.gains.ravel(), columns, 1)) < -80


def wide_frame(frames, noise_power, seed=0):
    sent = symbols_for(frames, 1, seed=seed)
    samples = ideal_channel(samples_of(frames, sent), WIDE_PATHS, WIDE.sample_rate)
    return sent, WIDE.demodulate(samples + noise_power**0.5 * gaussian(len(samples), seed))


class Recorder(tgp.Detector):
    def detect(self, frame):
        self.frame = frame
        return frame.lmmse().means


def channel_of(frames, paths, noise_power):
    effective = EffectiveChannel(frames.waveform)
    noisy = NoisyPaths(Paths.of(paths), noise_power, is_estimate=True)
    channel = FrameChannel(
        effective, FrequencyDomain(effective.colour), noisy, pilot_grid_of(frames)
    )
    return channel, effective.at_knots([noisy])[0][0]


@pytest.mark.parametrize(
    ("pilot", "guard", "is_in_time"),
    [("spread", 0, False), ("strip", 3, False), ("strip", 20, True)],
)
def test_in_either_domain_a_detector_gets_the_textbook_lmmse(pilot, guard, is_in_time):
    frames = tgp.FrameFormat(WIDE, WIDE_DELAY, WIDE_DOPPLER, pilot, guard=guard)
    assert channel_of(frames, WIDE_PATHS, 0.003)[0].is_in_time == is_in_time
    (sent, grid), recorder = wide_frame(frames, 0.003), Recorder()
    equalizer = tgp.Equalizer(WIDE, detector=recorder, frame_format=frames)
    _, capacity = equalizer.equalize(grid, WIDE_PATHS, 0.003)
    assert capacity == pytest.approx(equalizer.capacity(WIDE_PATHS, 0.003), rel=1e-3)

    frame = recorder.frame
    h, noise = frame.channel.toarray(), frame.noise_covariance.toarray()
    for means, variance in (0 * sent, 1), (0.9 * sent + 0.3 * gaussian(len(sent), 5), 0.1):
        covariance = variance * h @ h.conj().T + noise
        dense = h.conj().T @ np.linalg.solve(covariance, frame.received - h @ means)
        ours = frame.lmmse(means, variance).means - means
        # The gain is sampled with one random frame.
        gain = np.vdot(dense, ours) / np.vdot(dense, dense)
        assert error_db(ours, gain * dense) < -30


def test_a_channel_of_many_delay_bins_is_estimated_and_equalised():
    frames = tgp.FrameFormat(WIDE, WIDE_DELAY, WIDE_DOPPLER, tgp.StripPilot(8), guard=32)
    estimator, equalizer = tgp.ChannelEstimator(frames), tgp.Equalizer(WIDE, frame_format=frames)
    for seed in range(4):
        sent, grid = wide_frame(frames, 0.003, seed)
        found = frames.remove(equalizer.equalize(grid, *estimator.estimate(grid))[0])
    best = frames.remove(equalizer.equalize(grid, WIDE_PATHS, 0.003)[0])
    assert symbol_error_rate(found, sent) == 0
    assert error_db(found, sent) < error_db(best, sent) + 2


def test_no_band_of_the_estimator_grows_with_the_bandwidth():
    """Their sample rate makes H rough, which once put a knot at every fourth column."""
    widths = []
    for bandwidth in 4e6, 8e6:
        frames = tgp.Plan(bandwidth, 2.6e-6, 815).frame_format()
        model = GridChannelModel(frames)
        grid = model.paths
        gains = noise_of(len(grid.lags), len(grid.dopplers)) * (np.abs(grid.dopplers) < 815)
        channel, knotted = channel_of(frames, grid.paths(gains / np.linalg.norm(gains)), 0.01)
        knots, in_time = knotted.at_knots.shape
        assert knots < 400
        assert not channel.is_in_time
        widths.append((in_time, channel.band.values.shape[1], len(model.disturbances.colour)))
    assert widths[1][0] > 1.7 * widths[0][0]
    assert widths[1][1] <= widths[0][1] + 1
    assert widths[1][2] <= widths[0][2] + 1
