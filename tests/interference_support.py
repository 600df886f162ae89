"""Interferers for the tests and benchmarks. Levels are in dB over a stated signal power."""

import numpy as np

from support import gaussian


def tone(count, frequency, level_db=0.0, drift=0.0, phase=0.0):
    """`frequency` is in cycles per sample, at the middle; `drift` is its change per sample."""
    n = np.arange(count) - count / 2
    return 10 ** (level_db / 20) * np.exp(2j * np.pi * (frequency * n + drift / 2 * n**2 + phase))


def neighbour(count, low, high, level_db, seed=0):
    """Gaussian noise between two frequencies, as a wide modulated signal is."""
    frequencies = np.fft.fftfreq(count)
    is_inside = (frequencies >= low) & (frequencies <= high)
    samples = np.fft.ifft(gaussian(count, seed + 100) * is_inside)
    return samples * 10 ** (level_db / 20) / np.sqrt(np.mean(np.abs(samples) ** 2))


def impulses(count, period, length, level_db=30.0, seed=0):
    """One burst of noise at a random place in each `period`."""
    starts = np.arange(0, count - period + 1, period)
    starts += np.random.default_rng(seed).integers(period - length, size=len(starts))
    samples = np.zeros(count, complex)
    samples[starts[:, None] + np.arange(length)] = gaussian((len(starts), length), seed + 200)
    return samples * 10 ** (level_db / 20)
