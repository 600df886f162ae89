"""The fit stage: maximum likelihood for several targets at once, so that none biases another.

The kernel `joint_fit` takes the Gauss-Newton steps.
"""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.clutter import ClutterFilter, for_kernels
from gnuradio.tgp.sensing.search_setup import SearchSetup

# The longest Gauss-Newton step, in widths of the main lobe. A longer one can leave the lobe.
_MAX_MOVE = 0.7


class Solution(NamedTuple):
    """A set of targets, and what they leave of the echo."""

    positions: RealArray  # [delay in samples or Doppler in cycles per sample, target]
    gains: ComplexArray  # at the middle of the echo
    residual: ComplexArray
    bounds: RealArray  # as `positions`: the Cramér-Rao bounds for noise of variance 1
    energies: RealArray  # of each target's echo, after the clutter filter
    unique_energies: RealArray  # the part of that which no other target could explain
    residual_energy: float

    @property
    def target_count(self) -> int:
        return len(self.gains)


class JointFit:
    """Fits targets to `echo`, which is that of `setup`, or that without its distortion.

    A fit is None if its targets cannot be resolved.
    """

    def __init__(self, setup: SearchSetup, echo: ComplexArray, clutter: ClutterFilter) -> None:
        rate, lobe = setup.waveform.sample_rate, setup.lobe
        max_move = _MAX_MOVE * lobe.delay_width * rate, _MAX_MOVE * lobe.doppler_width / rate
        self._problem = setup.likelihood.polynomials, max_move, for_kernels(clutter)
        self._signals = setup.signals._replace(echo=echo)
        none = self.starting_from(np.zeros((2, 0)), np.zeros(0, complex))
        assert none is not None
        self.without_targets = none
        self._signals = self._signals._replace(echo=none.residual)

    def starting_from(
        self, positions: RealArray, gains: ComplexArray, residual: ComplexArray | None = None
    ) -> Solution | None:
        """`residual` is what those targets leave of the echo, if that is known."""
        fields = native.joint_fit(self._signals, *self._problem, positions, gains, residual)
        return Solution(*fields) if fields else None

    def adding(self, solution: Solution, positions: RealArray) -> Solution | None:
        """Refit with more targets, which start at `positions`."""
        gains = np.concatenate([solution.gains, np.zeros(positions.shape[1])])
        positions = np.concatenate([solution.positions, positions], axis=1)
        return self.starting_from(positions, gains, solution.residual)

    def dropping(self, solution: Solution, index: int) -> Solution | None:
        """Refit without one target."""
        if solution.target_count == 1:
            return self.without_targets
        positions = np.delete(solution.positions, index, axis=1)
        return self.starting_from(positions, np.delete(solution.gains, index))
