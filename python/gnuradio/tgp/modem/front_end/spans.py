"""What the front end's steps share: the wanted signal's band, and sums over cells of samples."""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import BoolArray, ComplexArray, RealArray

#: Keeps single precision from dividing by zero.
TINY = 1e-37


class Passband(NamedTuple):
    """Where the wanted signal lies, in cycles per sample. A symbol here is 1 / `width` samples."""

    width: float
    centre: float = 0.0
    uncertainty: float = 0.0  # how far the true centre may be from `centre`
    pilot_energy: float = 0.0  # of the signal's own strongest pulse, in symbols of mean power
    delay_spread: float = 0.0  # the most that its channel may have, in symbols

    def samples_in(self, symbols: float) -> int:
        return math.ceil(symbols / min(self.width, 1.0))

    def distance(self, frequencies: RealArray) -> RealArray:
        """From the centre, the shorter way round the sampled band."""
        offsets = frequencies - self.centre
        return np.abs(offsets - np.rint(offsets))


def powers_of(samples: ComplexArray) -> RealArray:
    return np.square(samples.real) + np.square(samples.imag)  # np.abs is several times slower


def cells_of(values: RealArray | ComplexArray, cell: int) -> np.ndarray:
    """[cell, sample]. What is left over at the start is not used."""
    return values[len(values) % cell :].reshape(-1, cell)


def cell_powers(cells: ComplexArray) -> RealArray:
    """The mean power of each row."""
    parts = cells.view(np.float32)
    return np.einsum("ij,ij->i", parts, parts) / cells.shape[1]


def runs_of(flags: BoolArray) -> list[list[int]]:
    """[start, stop) of each run of true values."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def fade_edges(values: np.ndarray, length: int) -> None:
    """Multiply the first and last `length` values by a raised cosine, in place."""
    ramp = _ramp(min(length, len(values) // 2))
    values[: len(ramp)] *= ramp
    values[len(values) - len(ramp) :] *= ramp[::-1]


@functools.lru_cache(maxsize=32)
def _ramp(length: int) -> RealArray:
    return (np.sin(np.pi / 2 * (np.arange(length) + 0.5) / max(length, 1)) ** 2).astype(np.float32)


def cell_spectra(cells: ComplexArray) -> RealArray:
    """[cell, bin]: the power spectrum of each row, under a Hann window."""
    return powers_of(scipy.fft.fft(cells * hann(cells.shape[1]), overwrite_x=True))


@functools.lru_cache(maxsize=32)
def hann(length: int) -> ComplexArray:
    window = np.ones(length, np.complex64)
    fade_edges(window, length // 2)
    return window


def running_sums_of_3(values: np.ndarray) -> np.ndarray:
    """Each value plus its two neighbours. The first and the last are their own neighbours."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    return padded[:-2] + padded[1:-1] + padded[2:]
