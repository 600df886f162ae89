"""Estimates the oscillators' phase noise from a strong echo, as a random walk."""

import math

import numpy as np
import scipy.fft
import scipy.linalg

from gnuradio.tgp.arrays import ComplexArray, RealArray

# A block's phase is used from this SNR up. Lower, and its error would not be Gaussian.
_MIN_BLOCK_SNR = 10.0
_MIN_BLOCKS = 8
# The log-likelihood ratio at which a random walk is taken to be present. Lower would cancel
# weaker phase noise, and would more often turn a clean echo by its noise.
_MIN_PHASE_EVIDENCE, _MIN_AMPLITUDE_EVIDENCE = 2.0, 6.0
# A target beside the leakage varies its amplitude as much as its phase, and phase noise does not.
# The phase must vary this many times more.
_PHASE_OVER_AMPLITUDE = 8.0
# A linear phase is taken for phase noise up to this many standard deviations of the walk's own
# slope. Beyond that it is the Doppler of a slow target, and stays in the echo.
_MAX_SLOPE = 5.0
# Values with a lower score than this are constant, and the slow trials of variances are skipped.
_MIN_SCORE = 0.8
# The step variances that are tried differ by this factor.
_VARIANCE_RATIO = 4.0
# The trials end when the log-likelihood has fallen this far under the best.
_PAST_THE_PEAK = 8.0


def phase_noise_of(echo: ComplexArray, linear: ComplexArray, block: int) -> RealArray | None:
    """The phase in radians of each sample of `echo` [n], or None if there is no phase noise.

    `linear` [n] is the echo's model. The phase against it is measured once per `block` samples,
    and then smoothed with a Wiener filter whose step variance is the most likely one.
    """
    starts = np.arange(0, len(echo), block)
    energies = np.add.reduceat(np.square(np.abs(linear)), starts).astype(float)
    gains = 1 + np.add.reduceat((echo - linear) * linear.conj(), starts) / (energies + 1e-30)
    noise = _noise_variance(np.abs(gains), energies)
    is_used = energies > _MIN_BLOCK_SNR * 2 * noise
    if np.count_nonzero(is_used) < _MIN_BLOCKS:
        return None
    walk = _RandomWalk(starts[is_used] + (block - 1) / 2, energies[is_used] / noise)
    # Phases are taken around the strongest Doppler. Unwrapping would slip in gaps and in noise.
    spectrum = scipy.fft.fft(gains * energies, scipy.fft.next_fast_len(8 * len(gains)))
    peak = int(np.abs(spectrum).argmax())
    turns = (peak / len(spectrum) + 0.5) % 1 - 0.5
    trend = 2 * np.pi * turns * np.flatnonzero(is_used) + np.angle(spectrum[peak])
    phases = trend + np.angle(gains[is_used] * np.exp(-1j * trend))
    slope = walk.slope(phases)
    line = slope * walk.times
    if not (variance := walk.step_variance(phases - line, _MIN_PHASE_EVIDENCE)):
        return None
    amplitudes = np.abs(gains[is_used])
    if variance < _PHASE_OVER_AMPLITUDE * walk.step_variance(amplitudes, _MIN_AMPLITUDE_EVIDENCE):
        return None
    if abs(slope) > _MAX_SLOPE * walk.slope_deviation(variance):
        phases -= line
    return np.interp(
        np.arange(len(echo)), walk.times + walk.centre, walk.smoothed(phases, variance)
    )


def _noise_variance(values: RealArray, weights: RealArray) -> float:
    """Of a value of weight 1, from the median difference between neighbours in strong blocks."""
    pair_weights = weights[1:] * weights[:-1] / (weights[1:] + weights[:-1] + 1e-30)
    squares = (pair_weights * np.diff(values) ** 2)[
        pair_weights > pair_weights.sum() / len(weights)
    ]
    # The median of a chi-squared variable with one degree of freedom is 0.455.
    return max(float(np.median(squares)) / 0.455, 1e-12) if len(squares) else math.inf


class _RandomWalk:
    """A walk that is measured at `times` (samples), with errors of variance 1 / `weights`."""

    def __init__(self, times: RealArray, weights: RealArray) -> None:
        self.centre = float(np.average(times, weights=weights))
        self.times, self._weights = times - self.centre, weights
        self._intervals = np.diff(times)
        self._slope_filter = weights * self.times / (weights @ self.times**2)

    def slope(self, values: RealArray) -> float:
        """Per sample, by weighted least squares."""
        return float(self._slope_filter @ values)

    def slope_deviation(self, step_variance: float) -> float:
        """The standard deviation of `slope` for a walk with this variance per sample."""
        return math.sqrt(step_variance * self._intervals @ np.cumsum(self._slope_filter)[:-1] ** 2)

    def step_variance(self, values: RealArray, min_evidence: float) -> float:
        """The most likely variance per sample, or 0 if the values may be constant."""
        values = values - np.average(values, weights=self._weights)
        if self._score(values) < _MIN_SCORE:
            return 0.0
        variance = 1 / float(self._weights.sum() * (self.times[-1] - self.times[0]))
        if_constant = -(self._weights @ values**2 + math.log(self._weights.sum())) / 2
        best, best_evidence = 0.0, min_evidence
        largest = _VARIANCE_RATIO * float(np.mean(np.diff(values) ** 2 / self._intervals))
        while (variance := float(variance * _VARIANCE_RATIO)) < largest:
            evidence = self._log_likelihood(values, variance) - if_constant
            if evidence > best_evidence:
                best, best_evidence = variance, float(evidence)
            elif evidence < best_evidence - _PAST_THE_PEAK:
                break
        return best

    def smoothed(self, values: RealArray, step_variance: float) -> RealArray:
        """The Wiener estimate of the walk, less its mean."""
        values = values - np.average(values, weights=self._weights)
        return self._solve(self._factor(step_variance), values)

    def _score(self, values: RealArray) -> float:
        """The KPSS statistic, scaled to a mean of 1 for values that are constant."""
        before = np.cumsum(self._weights)[:-1]
        expected = self._intervals @ (before * (1 - before / self._weights.sum()))
        return float(self._intervals @ np.cumsum(self._weights * values)[:-1] ** 2 / expected)

    def _log_likelihood(self, values: RealArray, step_variance: float) -> float:
        factor = self._factor(step_variance)
        misfit = (self._weights * values) @ (values - self._solve(factor, values))
        log_determinant = (
            2 * np.log(factor[0]).sum() + np.log(step_variance * self._intervals).sum()
        )
        return float(-(misfit + log_determinant) / 2)

    def _factor(self, step_variance: float) -> RealArray:
        """The Cholesky factor of the walk's tridiagonal posterior precision."""
        coupling = np.append(1 / (step_variance * self._intervals), 0)
        band = np.array([self._weights + coupling + np.roll(coupling, 1), -coupling])
        return scipy.linalg.cholesky_banded(band, lower=True, check_finite=False)

    def _solve(self, factor: RealArray, values: RealArray) -> RealArray:
        weighted = self._weights * values
        return scipy.linalg.cho_solve_banded((factor, True), weighted, check_finite=False)
