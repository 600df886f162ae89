"""Seeded complex Gaussian noise."""

import math
from collections.abc import Sequence

import numpy as np
from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray


def generators(seed: int | Sequence[int], count: int) -> list[np.random.Generator]:
    """Independent streams, so that drawing more from one never moves another."""
    children = np.random.SeedSequence(seed).spawn(count)
    return [np.random.Generator(np.random.SFC64(child)) for child in children]


def noise_power_at(name: str, snr_db: float, signal: float = 1.0) -> float:
    """The variance a sample that is `snr_db` under a power or an energy of `signal`."""
    return signal * 10 ** (-checks.within(name, snr_db, -200, 200) / 10)


def add_noise(samples: ComplexArray, power: float, rng: np.random.Generator) -> ComplexArray:
    """Add noise of variance `power` a sample to flat `samples`, in place."""
    if power:
        noise = rng.standard_normal(2 * len(samples), dtype=np.float32)
        noise *= math.sqrt(power / 2)
        samples += noise.view(np.complex64)
    return samples
