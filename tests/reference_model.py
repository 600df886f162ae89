"""The signal model, evaluated directly: dense matrices, double precision, none of the package.

    python tests/reference_model.py FOLDER

computes the reference vectors again from their settings, symbols and paths, into FOLDER.
"""

import json
import sys
from pathlib import Path

import numpy as np
from scipy.special import erf

VECTORS = Path(__file__).with_name("vectors")
# Lattice periods on each side of the frame's middle. No pulse here reaches further.
PERIODS = 2
FRAME_SNR = 100
# The vector of the RRC leaves out its tails beyond this many delay bins, which are 66 dB down.
RRC_BINS = 48.5


def kernel(settings, t, s):
    """K(t, s), up to scale: what the lattice point at time `s` contributes at time `t`."""
    bandwidth = settings["delay_bins"] * settings["doppler_period"]
    duration = settings["doppler_bins"] / settings["doppler_period"]
    bins, window = bandwidth * (t - s), s / duration
    match settings["pulse"]:
        case "tgp":
            gamma, alpha, beta = (settings[name] for name in ("gamma", "alpha", "beta"))
            delay, doppler = (
                (t - s) / (0.35 * duration),
                0.35 * bandwidth * (s + beta * (t - s) / 2),
            )
            return np.exp(np.pi * ((1j * alpha - 2 / gamma) * delay**2 - doppler**2 / (2 * gamma)))
        case "gaussian":
            return np.exp(-1.584 * bins**2 - (np.pi * window) ** 2 / 1.584)
        case "gaussian_sinc":
            rising, falling = (erf(np.pi * (window + side) / 0.044**0.5) for side in (0.5, -0.5))
            return np.sinc(bins) * np.exp(-0.044 * bins**2) * (rising - falling)
        case "rrc":
            taper = np.clip((np.abs(window) - 0.45) / 0.1, 0, 1)
            in_delay = root_raised_cosine(bins, 0.25) * (np.abs(bins) < RRC_BINS)
            return in_delay * np.cos(np.pi / 2 * taper)
        case "sinc":
            return np.sinc(bins) * (np.round(window, 9) >= -0.5) * (np.round(window, 9) < 0.5)


def root_raised_cosine(x, rolloff):
    """The textbook quotient. Where it is 0 / 0, it is taken just beside that point."""
    x = np.where(np.abs(x * (1 - (4 * rolloff * x) ** 2)) < 1e-8, x + 1e-7, x)
    top = np.sin(np.pi * x * (1 - rolloff)) + 4 * rolloff * x * np.cos(np.pi * x * (1 + rolloff))
    return top / (np.pi * x * (1 - (4 * rolloff * x) ** 2))


def shaping_matrix(settings, times):
    """[time, lattice point modulo MN], not yet scaled."""
    size = settings["delay_bins"] * settings["doppler_bins"]
    points = np.arange(-PERIODS * size, PERIODS * size)
    s = points / (settings["delay_bins"] * settings["doppler_period"])
    return kernel(settings, times[:, None], s).reshape(len(times), -1, size).sum(axis=1)


def reference(settings, symbols, paths):
    """The arrays of one reference vector that follow from the others."""
    m, n, length = (settings[key] for key in ("delay_bins", "doppler_bins", "frame_samples"))
    elapsed = np.arange(length) / settings["sample_rate"]
    times = elapsed - length // 2 / settings["sample_rate"]
    matrix = shaping_matrix(settings, times)
    scale = np.sqrt(m * n) / np.linalg.norm(matrix)
    inverse_zak = np.kron(np.exp(2j * np.pi * np.outer(range(n), range(n)) / n), np.eye(m)) / n**0.5

    def delayed(delay):
        return scale * shaping_matrix(settings, times - delay) @ (inverse_zak @ symbols)

    samples = delayed(0)
    # The channel acts on the frame's samples, with silence before and after them.
    spectrum = np.fft.fft(samples, 4 * length)
    frequencies = np.fft.fftfreq(4 * length, 1 / settings["sample_rate"])
    received = sum(
        gain
        * np.fft.ifft(spectrum * np.exp(-2j * np.pi * frequencies * delay))[:length]
        * np.exp(2j * np.pi * doppler * (elapsed - delay))
        for gain, delay, doppler in zip(paths[:, 0], *paths[:, 1:].real.T, strict=True)
    )
    # The Fisher information of delay and Doppler, with an unknown complex gain.
    step = 1e-4 / settings["sample_rate"]
    slopes = np.array([(delayed(step) - delayed(-step)) / (2 * step), 2j * np.pi * times * samples])
    energy = np.vdot(samples, samples).real
    slopes -= np.outer(slopes @ samples.conj() / energy, samples)
    information = 2 * FRAME_SNR / energy * (slopes.conj() @ slopes.T).real
    return {
        "samples": samples,
        "received": received,
        "demodulated": inverse_zak.conj().T @ (scale * matrix.conj().T @ received),
        "crlb": np.diag(np.linalg.inv(information)),
    }


def computed_again(path):
    stored = dict(np.load(path))
    fresh = reference(json.loads(str(stored["settings"])), stored["symbols"], stored["paths"])
    return stored | {name: array.astype(stored[name].dtype) for name, array in fresh.items()}


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
    for path in VECTORS.glob("*.npz"):
        np.savez_compressed(folder / path.name, **computed_again(path))
