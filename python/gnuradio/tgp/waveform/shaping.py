"""The shaping matrix W, from the lattice's sequence to a frame's samples, and its adjoint."""

import math
from typing import Any

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.waveform.sampling import SampledPulse, row_chunks


class Shaper:
    """W [frame_samples, period], scaled so that a symbol of unit variance has unit energy.

    It is kept unfolded. Column j is lattice point `first + j` modulo `period`; it begins at
    sample `starts[j]`, and `weights[j]` holds its real parts and, if it has any, imaginary parts.
    """

    def __init__(self, pulse: SampledPulse, period: int, frame_samples: int) -> None:
        self.period = period
        self.frame_samples = frame_samples
        starts, length = pulse.starts + frame_samples // 2, pulse.values.shape[1]
        inside = np.flatnonzero((starts + length > 0) & (starts < frame_samples))
        kept = slice(inside[0], inside[-1] + 1)
        starts, values = starts[kept], pulse.values[kept]

        self.first = pulse.first + int(inside[0])
        self.starts = (np.maximum(starts, 0) // WIDEST * WIDEST).astype(np.int32)
        padded = math.ceil((int((starts - self.starts).max()) + length) / WIDEST) * WIDEST
        self.weights = _aligned_zeros((len(starts), 2 if np.iscomplexobj(values) else 1, padded))
        for rows in row_chunks(len(starts), length):
            samples = starts[rows, None] + np.arange(length)
            column, tap = np.nonzero((samples >= 0) & (samples < frame_samples))
            place = samples[column, tap] - self.starts[rows][column]
            chosen = values[rows][column, tap]
            for plane, part in enumerate((chosen.real, chosen.imag)[: self.weights.shape[1]]):
                self.weights[rows][column, plane, place] = part
        self.weights *= math.sqrt(period / self._folded_energy())

    def shape(self, lattice: ComplexArray) -> ComplexArray:
        """W x: [frame, period] to [frame, frame_samples]."""
        return native.shape(self.starts, self.weights, self.first, lattice, self.frame_samples)

    def match(self, samples: ComplexArray) -> ComplexArray:
        """W^H r: [frame, frame_samples] to [frame, period]."""
        return native.match(self.starts, self.weights, self.first, samples, self.period)

    def matrix(self) -> Any:
        """W as a SciPy sparse matrix."""
        from scipy.sparse import coo_matrix

        values = self.complex_columns(slice(None))
        column, tap = np.nonzero(values)
        places = self.starts[column] + tap, (self.first + column) % self.period
        shape = self.frame_samples, self.period
        return coo_matrix((values[column, tap], places), shape=shape).tocsc()

    def independent_share(self) -> float:
        """Roughly the share of independent symbols under W: tr(G)^2 / (period tr(G^2)).

        The overlap of the strongest column with its neighbours represents that of all columns.
        """
        energies = self.column_energies()
        folded = np.bincount(np.arange(len(energies)) % self.period, energies, self.period)
        strongest = int(energies.argmax())
        pulse = np.zeros((1, self.frame_samples), np.complex64)
        window = pulse[0, self.starts[strongest] :][: self.weights.shape[2]]
        window[:] = self.complex_columns(slice(strongest, strongest + 1))[0, : len(window)]
        overlaps = np.abs(self.match(pulse)[0]) ** 2
        crowding = overlaps.sum() / overlaps.max()
        return float(folded.sum() ** 2 / (self.period * (folded @ folded) * crowding))

    def complex_columns(self, columns: slice) -> ComplexArray:
        planes = self.weights[columns]
        return planes[:, 0] + (1j * planes[:, 1] if planes.shape[1] == 2 else np.complex64(0))

    def column_energies(self) -> RealArray:
        return np.einsum("npi,npi->n", self.weights, self.weights).astype(float)

    def _folded_energy(self) -> float:
        # Columns a period apart add as amplitudes, but seldom share a sample.
        gaps = np.abs(self.starts[self.period :] - self.starts[: -self.period])
        if (gaps < self.weights.shape[2]).any():
            return float((np.abs(self.matrix().data) ** 2).sum(dtype=float))
        return float(self.column_energies().sum())


def _aligned_zeros(shape: tuple[int, int, int]) -> RealArray:
    """float32 zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + WIDEST, np.float32)
    skip = -spare.ctypes.data // spare.itemsize % WIDEST
    return spare[skip : skip + size].reshape(shape)
