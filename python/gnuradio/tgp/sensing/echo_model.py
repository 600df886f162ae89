"""The linear model of an echo's strong parts, against which its distortion is measured."""

import math
from collections.abc import Callable

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.joint import Solution
from gnuradio.tgp.sensing.search_setup import SearchSetup

# The static paths are modelled if they have this fraction of the echo's energy. With less, their
# distortion is under the noise or the targets, and looking for it would only cost time.
_MIN_STATIC_FRACTION = 0.1
# A target is modelled from this SNR up: 38 dB. A weaker one's distortion cannot pass the threshold.
_MIN_TARGET_SNR = 6e3
# Nor is it modelled under this fraction of the strongest target, whose distortion it may be.
_MIN_TARGET_FRACTION = 0.03


class EchoModel:
    """The static paths, if they are strong; and the strong targets of `solution`, if it is given.

    `noise` is the mean of a cell of that solution's map.
    """

    def __init__(
        self, setup: SearchSetup, solution: Solution | None = None, noise: float = math.inf
    ) -> None:
        self._setup = setup
        lobe_cells = max(math.sqrt(math.pi) * setup.lobe.delay_width / setup.grid.delay_step, 1)
        static_energy = float(setup.static_energies[: setup.last_static_lag].sum()) / lobe_cells
        self.has_static_paths = static_energy > _MIN_STATIC_FRACTION
        self._positions: RealArray = np.zeros((2, 0))
        self._gains: ComplexArray = np.zeros(0, complex)
        if solution is not None:
            energies, dopplers = (
                solution.energies,
                solution.positions[1] * setup.waveform.sample_rate,
            )
            weakest = max(_MIN_TARGET_SNR * noise, _MIN_TARGET_FRACTION * energies.max(initial=0))
            is_static = self.has_static_paths & (np.abs(dopplers) < 0.1 * setup.lobe.doppler_width)
            is_modelled = (energies > weakest) & ~is_static
            self._positions, self._gains = (
                solution.positions[:, is_modelled],
                solution.gains[is_modelled],
            )
        self.has_targets = bool(len(self._gains))
        self._target_echo = self._through_targets(setup.signals.sent) if self.has_targets else None

    def linear_part(self, echo: ComplexArray) -> ComplexArray:
        """The static paths are fitted to `echo`; the targets stay as they were found."""
        if self.has_static_paths:
            return self._setup.static_filter.explained(echo, self._target_echo)
        return np.zeros_like(echo) if self._target_echo is None else self._target_echo

    def channel(self, echo: ComplexArray) -> Callable[[ComplexArray], ComplexArray]:
        """A function from other sent samples to the linear part of their echo."""
        if not self.has_static_paths:
            return self._through_targets
        static = self._setup.static_filter
        taps = static.taps(echo if self._target_echo is None else echo - self._target_echo)
        return lambda sent: static.filtered(sent, taps) + self._through_targets(sent)

    def _through_targets(self, sent: ComplexArray) -> ComplexArray:
        signals = self._setup.signals._replace(sent=sent)
        polynomials = self._setup.likelihood.polynomials
        return native.echo_of_targets(signals, polynomials, self._positions, self._gains)
