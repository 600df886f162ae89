"""The clutter stage: removes what is static from an echo (leakage, clutter, the receiver's DC)."""

from typing import Any, Protocol

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.search_setup import SearchSetup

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
        self._grid, self._filter = setup.grid, setup.static_filter
        self.kernel = native.LeastSquaresClutter(
            self._filter, setup.signals.frame, setup.grid.segment, setup.last_static_lag
        )
        self.passband_gain: float = self.kernel.passband_gain

    def clutter_in(self, samples: ComplexArray) -> ComplexArray:
        return self._filter.explained(samples, None)

    def static_parts(self, positions: RealArray) -> ComplexArray:
        return self.kernel.static_parts(positions)

    def gain_on_map(self) -> RealArray:
        return self.kernel.gain_on_map(self._grid.dimensions)


def for_kernels(clutter: ClutterFilter) -> Any:
    """The fit runs our two filters without Python. It calls back to any other, or a subclass."""
    if type(clutter) is LeastSquaresClutterFilter:
        return clutter.kernel
    return None if type(clutter) is NoClutterFilter else clutter
