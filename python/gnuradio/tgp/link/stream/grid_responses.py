"""What the paths of a `PathGrid` do on the matched filter's grid, apart in delay and in Doppler.

The estimator uses these for its weights and its preconditioner, so they need not be exact.
"""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.stream.path_grid import PathGrid
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

# A response is cut where what lies beyond it is this share of its energy.
_TAIL_SHARE = 1e-4
# A delay period is taken at this many times. It is odd, so that one is in the middle.
_TIMES_PER_PERIOD = 9
# A lattice point with less than this share of the mean energy is not scaled up in full.
_LEAST_ENERGY = 1e-3


class GridResponses:
    """All is on the levelled lattice, where each point has the same noise.

    in_delay: [delay, lag], each delay's echo of one symbol at lags from -`reach` to `reach` bins.
    delay_overlaps, doppler_overlaps: inner products of the echoes of a frame of unit energy.
    """

    def __init__(self, waveform: Waveform, paths: PathGrid) -> None:
        shaper, self._delay_bins = tables_of(waveform).shaper, waveform.delay_bins
        energies, size = shaper.column_energies(), shaper.period
        points = (shaper.first + np.arange(len(energies))) % size
        folded = np.bincount(points, energies, size)
        self._level = (1 / np.sqrt(folded + _LEAST_ENERGY)).astype(np.float32)
        self._find_delay_responses(waveform, paths, int(folded.argmax()))

        columns = np.abs(shaper.complex_columns(slice(None))) ** 2
        times = shaper.starts + columns @ np.arange(columns.shape[1]) / (energies + 1e-30)
        turns = paths.turns(times) * energies.astype(np.float32)[:, None]
        by_point = np.zeros((size, len(paths.dopplers)), np.complex64)
        np.add.at(by_point, points, turns)
        by_point *= self._level[:, None]
        self.doppler_overlaps = by_point.conj().T @ by_point / size
        count = min(_TIMES_PER_PERIOD, self._delay_bins)
        self._firsts = np.arange(count) * self._delay_bins // count
        middles = self._firsts + np.diff(self._firsts, append=self._delay_bins) // 2
        chosen = (np.arange(0, size, self._delay_bins)[:, None] + middles).ravel()
        self._in_time = by_point[chosen]

    @property
    def reach(self) -> int:
        return self.in_delay.shape[1] // 2

    def levelled(self, lattice: ComplexArray) -> ComplexArray:
        """The matched filter's output in time order, levelled, as [period, delay bin]."""
        return (lattice * self._level).reshape(-1, self._delay_bins)

    def levelled_adjoint(self, periods: ComplexArray) -> ComplexArray:
        return periods.ravel() * self._level

    def doppler_gram(self, known: ComplexArray) -> ComplexArray:
        """[Doppler, Doppler]: a mean over the lattice, weighted by the power of `known` on it."""
        powers = np.abs(known.reshape(-1, self._delay_bins)) ** 2
        shares = np.add.reduceat(powers, self._firsts, axis=1).ravel() / (powers.sum() or 1)
        return self._in_time.conj().T @ (self._in_time * shares.astype(np.float32)[:, None])

    def _find_delay_responses(self, waveform: Waveform, paths: PathGrid, point: int) -> None:
        shaper = tables_of(waveform).shaper
        symbol = np.zeros((1, shaper.period), np.complex64)
        symbol[0, point] = 1
        pulse = shaper.shape(symbol)[0]
        pulse /= np.linalg.norm(pulse)
        most = min(waveform.delay_bins - 1, (shaper.period - 1) // 2)
        around = (point + np.arange(-most, most + 1)) % shaper.period
        echoes = np.array(
            [shaper.match(np.roll(pulse, lag)[None])[0, around] for lag in paths.lags]
        )
        echoes *= self._level[around]
        powers = (np.abs(echoes) ** 2).sum(axis=0)
        beyond = np.cumsum(powers + powers[::-1])[:most]
        cut = int(beyond.searchsorted(_TAIL_SHARE * powers.sum() / len(echoes)))
        self.in_delay: ComplexArray = echoes[:, cut : len(around) - cut]
        self.delay_overlaps: ComplexArray = self.in_delay.conj() @ self.in_delay.T
