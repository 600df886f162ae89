"""Where data and a guarded pilot strip lie on the delay-Doppler grid, and frames in a train."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import native


@dataclass(frozen=True)
class StripGrid:
    """A grid whose first columns are `guard` empty ones, `pilot_bins` of pilot, and `guard` more.

    pilot_energy: per delay period, in units of a data symbol's energy.
    """

    delay_bins: int
    doppler_bins: int
    guard: int
    pilot_bins: int
    pilot_energy: float

    @property
    def strip(self) -> int:
        return 2 * self.guard + self.pilot_bins

    @property
    def data_symbols(self) -> int:
        return self.doppler_bins * (self.delay_bins - self.strip)


def chirp(length: int) -> ComplexArray:
    """The Zadoff-Chu sequence of root -1: constant in magnitude, and so is its DFT."""
    n = np.arange(length)
    return np.exp(1j * np.pi * n * (n + length % 2) / length).astype(np.complex64)


class FrameLayout:
    """Frames on `grid` under `window` [row, delay bin], one every `pitch` rows.

    A row is one delay period of symbols in time. A frame's lattice repeats every N rows, with
    its row 0 in the middle of the window. A train ends with one more row, of which only the pilot
    strip is sent, so that there is a pilot after every data symbol.
    """

    def __init__(self, grid: StripGrid, window: ComplexArray, pitch: int) -> None:
        self.grid, self.window, self.pitch = grid, window, pitch
        self.rows = len(window)
        #: The pilot's symbols in one row. Several share the energy, to keep the peak power low.
        self.pilot = math.sqrt(grid.pilot_energy / grid.pilot_bins) * chirp(grid.pilot_bins)
        #: The lattice's row that each row of the window repeats.
        self.lattice_rows = (np.arange(self.rows) - self.rows // 2) % grid.doppler_bins
        on_data = (window * (np.arange(grid.delay_bins) >= grid.strip)).astype(np.complex64)
        #: The window's power on the data columns, and zero on the strip.
        self.data_powers = np.abs(on_data) ** 2
        #: The layout as the kernels take it.
        self.parts = on_data, self.data_powers, self.pilot, grid.guard, grid.doppler_bins, pitch
        #: For a train of so many frames: the factor on `pilot` in each row, the closing row too.
        self.pilot_gains = functools.lru_cache(4)(self._train_pilot_gains)
        # A chirp along Doppler, since a single symbol would make a comb of spectral lines.
        self._pilot_gains = chirp(grid.doppler_bins)[self.lattice_rows] * window[:, grid.guard]

    @functools.cached_property
    def mean_power(self) -> float:
        """Per symbol of a long train."""
        data = float(self.data_powers.sum())
        pilots = self.grid.pilot_energy * float(np.sum(np.abs(self._pilot_gains) ** 2))
        return (data + pilots) / (self.pitch * self.grid.delay_bins)

    def train_rows(self, frames: int) -> int:
        """The rows of a train before its closing one."""
        return (frames - 1) * self.pitch + self.rows

    def train_symbols(self, frames: int) -> int:
        """A train's length, with the closing pilot strip."""
        return self.train_rows(frames) * self.grid.delay_bins + self.grid.strip if frames else 0

    def period_start(self, index: float) -> float:
        """The symbol of a train at which a frame's period starts. The frame is centred in it."""
        return (index * self.pitch + (self.rows - self.pitch) / 2) * self.grid.delay_bins

    def _train_pilot_gains(self, frames: int) -> ComplexArray:
        gains = np.zeros(self.train_rows(frames) + 1, np.complex64)
        for frame in range(frames):
            gains[frame * self.pitch :][: self.rows] += self._pilot_gains
        gains[-1] = 1
        return gains

    def pilot_rows(self, gains: ComplexArray) -> ComplexArray:
        """[row, delay bin] that hold the pilot alone, with one of `gains` per row."""
        rows = np.zeros((len(gains), self.grid.delay_bins), np.complex64)
        self.put_pilots(gains, rows)
        return rows

    def put_pilots(self, gains: ComplexArray, rows: ComplexArray) -> None:
        """Write the pilot into the strip of `rows`, with one of `gains` per row."""
        rows[:, self.grid.guard : self.grid.guard + len(self.pilot)] = gains[:, None] * self.pilot

    def data_rows(self, symbols: ComplexArray, threads: int = 1) -> ComplexArray:
        """A frame's data symbols as they are sent: [row, delay bin], with an empty strip."""
        return native.data_rows(self.parts, symbols, threads)
