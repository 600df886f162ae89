"""The LMMSE estimate and the capacity of y = H x + n, where n has covariance noise_power G."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.band import Band, check_band_size
from gnuradio.tgp.link.knots import KnottedBand, every_column

# G is computed in single precision. This share of its norm, added to its diagonal, keeps it
# positive definite; it amounts to a trace of white noise after the matched filter.
RIDGE = 1e-6
_NEAR_SINGULAR = 0.01
# The share of its energy that G may lose with its outer diagonals, unless it is near singular.
DROPPED_FROM_GRAM = 1e-5
# With no noise at all the estimate is taken at this SNR, where the model's own error lies.
_HIGHEST_SNR = 1e7
_GAIN_LIMITS = 1e-9, 1 - 1e-7


class NoiseColour:
    """G = W^H W, from `lower` [column, diagonal]: its main diagonal and those below."""

    def __init__(self, lower: ComplexArray) -> None:
        check_band_size(*lower.shape)
        self.lower = lower.copy()
        mean = float(lower[:, 0].real.mean())
        self.lower[:, 0] += RIDGE * float(2 * np.abs(lower).sum(axis=1).max())
        factor = self._factorise()
        #: The least eigenvalue over the mean one.
        self.least_share = self._least_eigenvalue(factor) / mean if mean else 0.0
        self.is_near_singular = not self.least_share > _NEAR_SINGULAR

    def narrow(self, diagonals: int) -> None:
        """Keep only the first `diagonals`."""
        self.lower = np.ascontiguousarray(self.lower[:, :diagonals])
        self._factorise()

    def _factorise(self) -> np.ndarray:
        no_channel = np.zeros((len(self.lower), 0), np.complex64)
        factor, self.log2_determinant = native.factorise(no_channel, 0, self.lower, 1.0)
        return factor

    def _least_eigenvalue(self, factor: np.ndarray) -> float:
        """By a few steps of inverse iteration."""
        identity = np.ones((len(self.lower), 1), np.complex64)
        vector, growth = random_probe(len(self.lower))[None], math.inf
        for _ in range(5):
            vector = native.equalise(identity, 0, factor, vector / math.sqrt(energy(vector)))
            growth = math.sqrt(energy(vector))
        return 1 / growth


class Lmmse:
    """One frame's channel, factored once. All vectors are in the lattice's time order."""

    def __init__(self, channel: Band, colour: NoiseColour, noise_power: float) -> None:
        size, diagonals = channel.values.shape
        check_band_size(size, diagonals)
        self._channel = channel
        solved_at = max(noise_power, energy(channel.values) / size / _HIGHEST_SNR, 1e-60)
        self._factor, log2_determinant = native.factorise(
            channel.values, channel.first, colour.lower, solved_at
        )
        #: The noise power as it was taken, which is never zero.
        self.solved_at = solved_at
        self._is_valid = math.isfinite(log2_determinant)
        #: Bits per frame, for Gaussian symbols of unit power.
        self.capacity = _capacity(log2_determinant, solved_at, colour) if noise_power else math.inf

    def estimate(self, observed: ComplexArray) -> ComplexArray:
        """H^H (H H^H + noise_power G)^-1 y, for one y or for each of [frame, point]."""
        if not self._is_valid:
            return np.full(observed.shape, np.nan, np.complex64)
        channel, frames = self._channel, observed.reshape(-1, len(self._channel.values))
        estimates = native.equalise(channel.values, channel.first, self._factor, frames)
        return estimates.reshape(observed.shape)

    @functools.cached_property
    def gain(self) -> float:
        """The share of each symbol that its estimate keeps; gain / (1 - gain) is the SINR.

        It is the trace of H^H A^-1 H over the size, sampled with one fixed random vector.
        """
        probe = random_probe(len(self._channel.values))
        kept = np.vdot(probe, self.estimate(self._channel @ probe)).real / len(probe)
        return float(np.clip(kept, *_GAIN_LIMITS))


def estimate_each(
    channels: Sequence[KnottedBand],
    colour: NoiseColour,
    noise_powers: Sequence[float],
    observed: ComplexArray,
    unbiased: bool,
) -> tuple[ComplexArray, list[float]]:
    """`Lmmse.estimate` and `capacity` for [frame, point], with a channel for each frame.

    If `unbiased`, each estimate is divided by its `gain`.
    """
    size, frames = len(colour.lower), []
    for channel, noise_power in zip(channels, noise_powers, strict=True):
        values, first, knots = channel
        if values.shape[1] > size:
            values, knots = channel.band().values, every_column(size, 0, size)
        check_band_size(size, values.shape[1])
        frames.append(
            (values, first, (knots.row_starts, knots.sources, knots.weights), noise_power)
        )
    probe = random_probe(size) if unbiased else None
    estimates, figures = native.estimate_each(frames, colour.lower, observed, _HIGHEST_SNR, probe)
    if unbiased:
        estimates *= 1 / np.clip([[gain] for *_, gain in figures], *_GAIN_LIMITS).astype("f")
    return estimates, [
        _capacity(log2_determinant, solved_at, colour) if noise_power else math.inf
        for noise_power, (solved_at, log2_determinant, _) in zip(noise_powers, figures, strict=True)
    ]


def _capacity(log2_determinant: float, noise_power: float, colour: NoiseColour) -> float:
    of_noise = len(colour.lower) * math.log2(noise_power) + colour.log2_determinant
    return max(log2_determinant - of_noise, 0.0)


@functools.lru_cache(maxsize=4)
def random_probe(size: int) -> ComplexArray:
    return np.exp(2j * np.pi * np.random.default_rng(0).random(size)).astype(np.complex64)
