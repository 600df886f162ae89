"""The fit stage: maximum likelihood for several targets at once, so that none biases another.

Gauss-Newton with variable projection: the gains are linear, so each step solves for them exactly.
"""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray, energy
from gnuradio.tgp.channel.interpolation import filter_and_slope
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.clutter import ClutterFilter
from gnuradio.tgp.sensing.gauss_newton import gauss_newton
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import HIGHEST_SNR

# In noise variances. Smaller costs a further pass over the echo; larger adds to the error.
_NEGLIGIBLE_DECREASE = 1.0
# Fractions of a replica that no other replica shares. Under the first, a target is held in place,
# because moving it only gives ever larger gains of opposite sign. Under the second, the fit is
# singular in single precision.
_FROZEN_BELOW, _SINGULAR_BELOW = 0.005, 1e-4
_DIAGONAL_LOADING = 1e-7


class Solution(NamedTuple):
    """A set of targets, and what they leave of the echo."""

    positions: RealArray  # [delay in samples or Doppler in cycles per sample, target]
    gains: ComplexArray  # at the middle of the echo
    residual: ComplexArray
    bounds: RealArray  # as `positions`: the Cramér-Rao bounds for noise of variance 1
    energies: RealArray  # of each target's echo, after the clutter filter
    unique_energies: RealArray  # the part of that which no other target could explain

    @property
    def target_count(self) -> int:
        return len(self.gains)

    def delays_and_dopplers(self, sample_rate: float) -> tuple[RealArray, RealArray]:
        """In s and Hz."""
        return self.positions[0] / sample_rate, self.positions[1] * sample_rate


class _JointStep(NamedTuple):
    """A `gauss_newton.Linearisation`."""

    solution: Solution  # where the step starts, with the best gains for those positions
    residual_energy: float
    predicted_decrease: float
    tolerance: float
    noise_variance: float
    move: RealArray  # as `positions`
    gain_slopes: ComplexArray  # [target, position]: how the best gains follow a move


class JointFit:
    """Fits targets to one echo of about unit energy.

    `max_move` [2, 1] limits each step, in the units of `Solution.positions`.
    """

    def __init__(
        self, signals: Signals, filter_length: int, max_move: RealArray, clutter: ClutterFilter
    ) -> None:
        self._signals, self._echo = signals, signals.echo
        self._filter_length, self._max_move = filter_length, max_move
        self._clutter = clutter

    def without_targets(self) -> Solution:
        positions, none = np.zeros((2, 0)), np.zeros(0)
        self._without_clutter(self._echo)
        residual = self._without_clutter(self._echo)
        return Solution(positions, none + 0j, residual, positions, none, none)

    def adding(self, solution: Solution, positions: RealArray) -> Solution | None:
        """Refit with more targets, which start at `positions`. None if they cannot be resolved."""
        gains = np.append(solution.gains, np.zeros(positions.shape[1]))
        positions = np.append(solution.positions, positions, axis=1)
        return self._refined(solution._replace(positions=positions, gains=gains))

    def dropping(self, solution: Solution, index: int) -> Solution | None:
        """Refit without one target."""
        if solution.target_count == 1:
            return self.without_targets()
        positions = np.delete(solution.positions, index, axis=1)
        return self._refined(self._evaluated(solution, positions, np.delete(solution.gains, index)))

    def _refined(self, solution: Solution) -> Solution | None:
        if (start := self._linearised(solution)) is None:
            return None
        last, fraction = gauss_newton(
            start,
            lambda step, fraction: self._linearised(self._moved(step, fraction)),
            lambda step: _NEGLIGIBLE_DECREASE * step.noise_variance,
        )
        return self._moved(last, fraction)

    def _moved(self, step: _JointStep, fraction: float) -> Solution:
        move, start = fraction * step.move, step.solution
        move /= np.maximum(1, np.hypot(*(move / self._max_move)))
        gains = start.gains + step.gain_slopes @ move.ravel()
        return self._evaluated(start, start.positions + move, gains)

    def _linearised(self, solution: Solution) -> _JointStep | None:
        count = solution.target_count
        moments = self._moments(solution)
        gram, cross = moments[:count, :count], moments[:count, count:]
        energies = gram.diagonal().real
        if not (energies.min() > 0 and np.isfinite(moments).all()):
            return None
        inverse = np.linalg.inv(gram + np.diag(_DIAGONAL_LOADING * energies))
        unique_energies = 1 / inverse.diagonal().real
        if (unique_energies < _SINGULAR_BELOW * energies).any():
            return None
        explained = inverse @ cross
        schur = moments[count:, count:] - cross.conj().T @ explained
        gains = solution.gains + explained[:, -1]

        weights = np.concatenate([gains, 2j * np.pi * gains])
        information = (weights.conj()[:, None] * schur[:-1, :-1] * weights).real
        if not information.diagonal().min() > 0:
            return None
        is_frozen = unique_energies < _FROZEN_BELOW * energies
        loading = np.where(is_frozen, 1 / _DIAGONAL_LOADING, _DIAGONAL_LOADING)
        information.flat[:: 2 * count + 1] *= 1 + np.concatenate([loading, loading])
        covariance = np.linalg.inv(information)
        bounds = covariance.diagonal().reshape(2, count) / 2
        if not bounds.min() > 0:
            return None
        gradient = (weights.conj() * schur[:-1, -1]).real
        move, powers = covariance @ gradient, np.abs(gains) ** 2
        residual_energy = schur[-1, -1].real
        noise_variance = max(residual_energy / len(self._echo), 0.01 / HIGHEST_SNR)
        # A clutter filter makes the moments approximate, so the gains too need steps to settle.
        is_exact = self._clutter.passband_gain == 1
        unsettled = 0.0 if is_exact else moments[-1, -1].real - residual_energy
        return _JointStep(
            solution._replace(
                gains=gains,
                bounds=bounds,
                energies=powers * energies,
                unique_energies=powers * unique_energies,
            ),
            residual_energy,
            predicted_decrease=move @ gradient + unsettled,
            tolerance=unsettled / 4 + noise_variance,
            noise_variance=noise_variance,
            move=move.reshape(2, count),
            gain_slopes=-explained[:, :-1] * weights,
        )

    def _moments(self, solution: Solution) -> ComplexArray:
        """The Gram matrix of the replicas, their derivatives in delay, t times them, the residual.

        The residual is exactly free of clutter. The replicas lose their static part at their own
        delay; the few percent more that the clutter filter would take are applied as a mean.
        """
        delays, frequencies = solution.positions
        lags, filters = _delay_filters(delays, self._filter_length)
        static = self._clutter.static_parts(solution.positions)
        sent, _, history = self._signals
        moments = native.joint_moments(
            sent, solution.residual, history - lags, filters, frequencies, static
        )
        moments[:-1, :-1] *= self._clutter.passband_gain
        return moments

    def _evaluated(self, solution: Solution, positions: RealArray, gains: ComplexArray) -> Solution:
        model = echo_of_targets(self._signals, positions, gains, self._filter_length)
        residual = self._without_clutter(self._echo - model)
        return solution._replace(positions=positions, gains=gains, residual=residual)

    def _without_clutter(self, residual: ComplexArray) -> ComplexArray:
        """The clutter is also taken from the stored echo, so that each pass refines the last."""
        if (clutter := self._clutter.clutter_in(residual)) is None:
            return residual
        self._echo = self._echo - clutter
        return residual - clutter


def echo_of_targets(
    signals: Signals, positions: RealArray, gains: ComplexArray, filter_length: int
) -> ComplexArray:
    """The echo of `signals.sent` from targets whose positions and gains are as in `Solution`."""
    size, frequencies = len(signals.echo), positions[1][:, None]
    lags, filters = _delay_filters(positions[0], filter_length)
    at_start = gains[:, None] * np.exp(-2j * np.pi * frequencies * (size // 2))
    return native.propagate(
        lags, filters[:, 0], at_start, frequencies, signals.sent, -signals.history, 0, size
    )


def _delay_filters(delays: RealArray, length: int) -> tuple[IntArray, RealArray]:
    pairs = [filter_and_slope(delay, length) for delay in map(float, delays)]
    return np.array([lag for lag, _ in pairs]), np.array([both for _, both in pairs], "f")


def improvement(before: Solution, after: Solution) -> float:
    """The energy that `after` explains and `before` does not."""
    change = before.residual - after.residual
    return energy(change) + 2 * float(np.vdot(change, after.residual).real)
