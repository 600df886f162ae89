"""The clutter stage: removes what is static from an echo (leakage, clutter, the receiver's DC)."""

from typing import Protocol

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.sensing.search_setup import SearchSetup
from gnuradio.tgp.sensing.signals import excerpt

#: A target that keeps less of its energy than this is too slow to tell from clutter.
MIN_GAIN = 0.02


class ClutterFilter(Protocol):
    """A linear filter for one echo. `positions` are as in `joint.Solution`; gains are in power."""

    #: The gain for a target that is far from zero Doppler.
    passband_gain: float

    def clutter_in(self, samples: ComplexArray) -> ComplexArray | None:
        """The part of `samples` [n] to remove, or None to remove nothing."""

    def static_parts(self, positions: RealArray) -> ComplexArray:
        """[target, 2]: the removed part of p(t) = exp(j 2 pi frequency t), and of t p(t).

        t is in samples from the middle of the echo.
        """

    def gain_on_map(self) -> RealArray:
        """[Doppler, delay], or a shape that broadcasts to it: the gain for a target there."""


class NoClutterFilter:
    """Passes everything."""

    passband_gain = 1.0

    def __init__(self, setup: SearchSetup) -> None:
        pass

    def clutter_in(self, samples: ComplexArray) -> None:
        return None

    def static_parts(self, positions: RealArray) -> ComplexArray:
        return np.zeros((positions.shape[1], 2), complex)

    def gain_on_map(self) -> RealArray:
        return np.ones((1, 1))


class LeastSquaresClutterFilter:
    """The extensive cancellation algorithm (ECA): projects out every delay of the sent signal."""

    def __init__(self, setup: SearchSetup) -> None:
        grid, signals, size = setup.grid, setup.signals, len(setup.signals.echo)
        self._grid, self._last_lag, self._filter = grid, setup.last_static_lag, setup.static_filter

        # The sent signal's power over time decides how much of a slow target looks static.
        powers = np.abs(excerpt(signals.sent, signals.history, size)) ** 2
        starts = np.arange(0, size, grid.segment)
        self._weights = np.add.reduceat(powers, starts) / powers.sum()
        self._times = starts + (grid.segment - 1) / 2 - size // 2
        # Each tap takes one of a target's dimensions.
        self.passband_gain = 1 - min(self._filter.length / _effective_length(powers), 0.9)

    def clutter_in(self, samples: ComplexArray) -> ComplexArray:
        return self._filter.static_part(samples)

    def static_parts(self, positions: RealArray) -> ComplexArray:
        delays, frequencies = positions
        times = self._times + delays[:, None]
        phasors = self._weights * np.exp(2j * np.pi * frequencies[:, None] * times)
        means = np.stack([phasors.sum(axis=1), (times * phasors).sum(axis=1)], axis=1)
        in_segment = np.sinc(frequencies * self._grid.segment)
        return means * (in_segment * (delays <= self._last_lag))[:, None]

    def gain_on_map(self) -> RealArray:
        lost = np.abs(self._grid.spectrum(self._weights)) ** 2
        is_covered = np.arange(len(self._grid.delays)) <= self._last_lag
        return self.passband_gain * (1 - np.outer(lost, is_covered))


def _effective_length(powers: RealArray) -> float:
    """The length in samples of a flat envelope that is as concentrated as `powers`."""
    block = max(len(powers) // 32, 1)  # sums over blocks average the data out
    sums = np.add.reduceat(powers, np.arange(0, len(powers), block))
    return block * float(sums.sum()) ** 2 / float(sums @ sums)
