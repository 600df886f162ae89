"""Seeded complex Gaussian noise."""

import math
from collections.abc import Sequence

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import native


def generators(seed: int | Sequence[int], count: int) -> list[np.random.Generator]:
    """Independent streams, so that drawing more from one never moves another."""
    children = np.random.SeedSequence(seed).spawn(count)
    return [np.random.Generator(np.random.SFC64(child)) for child in children]


def noise_power_at(name: str, snr_db: float, signal: float = 1.0) -> float:
    """The variance per sample that is `snr_db` under a power or an energy of `signal`."""
    return signal * 10 ** (-checks.within(name, snr_db, -200, 200) / 10)


class NoiseStream:
    """The same noise however the stream is cut into calls."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._key = int(rng.bit_generator.random_raw())
        self._position = 0

    def add_to(self, samples: ComplexArray, power: float) -> ComplexArray:
        """Add noise of variance `power` per sample to flat complex64 `samples`, in place."""
        if power:
            native.add_noise(samples, math.sqrt(power), self._key, self._position)
        self._position += len(samples)
        return samples


def add_noise(samples: ComplexArray, power: float, rng: np.random.Generator) -> ComplexArray:
    """As `NoiseStream.add_to`, for a complete signal. Other types of array are copied."""
    return NoiseStream(rng).add_to(np.ascontiguousarray(samples, np.complex64), power)
