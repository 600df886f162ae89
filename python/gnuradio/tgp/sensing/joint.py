"""The maximum-likelihood fit of several targets at once, so that none biases another."""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray, energy
from gnuradio.tgp.channel.interpolation import filter_and_slope
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.clutter import Clutter
from gnuradio.tgp.sensing.target import HIGHEST_SNR

_MOST_STEPS = 20
# A step that gains less than this many times the noise's variance is the last. It is still
# taken, so what is left is smaller again.
_CONVERGED = 1.0
# Targets with less than this share of their replica to themselves would only trade ever larger
# gains of opposite sign, so they stay where they are. Under the second share the sums are noise.
_STILL_BELOW, _LEAST_OWN_SHARE = 0.005, 1e-4
_LOADING = 1e-7


class Solution(NamedTuple):
    """`places` are [delay in samples or Doppler in cycles a sample, target].

    `gains` are at the echo's middle. The rest is filled in by a fit.
    """

    places: RealArray
    gains: ComplexArray
    residual: ComplexArray
    bounds: RealArray  # as `places`, for noise of variance 1
    energies: RealArray  # of each target's echo, after clutter is taken out
    own_energies: RealArray  # the part that no other target could explain

    @property
    def targets(self) -> int:
        return len(self.gains)


class _Step(NamedTuple):
    solution: Solution  # where it starts, with the best gains for there
    misfit: float  # the energy that those leave
    doubt: float  # by how much that may be out
    move: RealArray  # as `places`
    gain_slopes: ComplexArray  # [target, place]: how the best gains follow a move
    progress: float  # by how much the residual's energy should fall


class JointFit:
    """Gauss-Newton on one echo of about unit energy. `sent` begins `history` samples before it.

    `longest_move` is [2, 1], as `places`: about half the main lobe.
    """

    def __init__(
        self,
        sent: ComplexArray,
        echo: ComplexArray,
        history: int,
        filter_length: int,
        longest_move: RealArray,
        clutter: Clutter | None = None,
    ) -> None:
        self._sent, self._echo, self._history = sent, echo, history
        self._filter_length, self._longest_move = filter_length, longest_move
        self._clutter = clutter

    def nothing(self) -> Solution:
        """No targets."""
        places, none = np.zeros((2, 0)), np.zeros(0)
        self._less_clutter(self._echo)
        return Solution(places, none + 0j, self._less_clutter(self._echo), places, none, none)

    def adding(self, solution: Solution, places: RealArray) -> Solution | None:
        """Refit with more targets, from these places. None if they cannot be told apart."""
        gains = np.append(solution.gains, np.zeros(places.shape[1]))
        places = np.append(solution.places, places, axis=1)
        return self._climb(solution._replace(places=places, gains=gains))

    def dropping(self, solution: Solution, index: int) -> Solution | None:
        """Refit without one target."""
        if solution.targets == 1:
            return self.nothing()
        places, gains = np.delete(solution.places, index, axis=1), np.delete(solution.gains, index)
        return self._climb(self._at(solution, places, gains))

    def _climb(self, start: Solution) -> Solution | None:
        step, share = self._step(start), 1.0
        if step is None:
            return None
        for _ in range(_MOST_STEPS):
            move = share * step.move
            move /= np.maximum(1, np.hypot(*(move / self._longest_move)))
            here = step.solution
            moved = self._at(here, here.places + move, here.gains + step.gain_slopes @ move.ravel())
            noise = max(step.misfit / len(self._echo), 0.01 / HIGHEST_SNR)
            if share * step.progress < _CONVERGED * noise:
                return moved
            following = self._step(moved)
            if following is None or following.misfit > step.misfit + step.doubt + noise:
                share /= 4
            else:
                step, share = following, min(2 * share, 1.0)
        return self._at(step.solution, step.solution.places, step.solution.gains)

    def _step(self, solution: Solution) -> _Step | None:
        """The gains are linear, so they are solved for, and taken out of the rest."""
        count = solution.targets
        moments = self._moments(solution)
        gram, across = moments[:count, :count], moments[:count, count:]
        energies = gram.diagonal().real
        if not (energies.min() > 0 and np.isfinite(moments).all()):
            return None
        inverse = np.linalg.inv(gram + np.diag(_LOADING * energies))
        own_energies = 1 / inverse.diagonal().real
        if (own_energies < _LEAST_OWN_SHARE * energies).any():
            return None
        explained = inverse @ across
        rest = moments[count:, count:] - across.conj().T @ explained
        gains = solution.gains + explained[:, -1]

        weights = np.concatenate([gains, 2j * np.pi * gains])
        information = (weights.conj()[:, None] * rest[:-1, :-1] * weights).real
        if not information.diagonal().min() > 0:
            return None
        loading = np.where(own_energies < _STILL_BELOW * energies, 1 / _LOADING, _LOADING)
        information.flat[:: 2 * count + 1] *= 1 + np.concatenate([loading, loading])
        covariance = np.linalg.inv(information)
        bounds = covariance.diagonal().reshape(2, count) / 2
        if not bounds.min() > 0:
            return None
        pull = (weights.conj() * rest[:-1, -1]).real
        move, powers, misfit = covariance @ pull, np.abs(gains) ** 2, rest[-1, -1].real
        # Clutter makes the moments approximate, and then the gains too need steps to settle.
        unsettled = moments[-1, -1].real - misfit if self._clutter else 0.0
        return _Step(
            Solution(
                solution.places,
                gains,
                solution.residual,
                bounds,
                powers * energies,
                powers * own_energies,
            ),
            misfit,
            unsettled / 4,
            move.reshape(2, count),
            -explained[:, :-1] * weights,
            move @ pull + unsettled,
        )

    def _moments(self, solution: Solution) -> ComplexArray:
        """Of each replica, its slope in delay, t times it, and the residual.

        The residual is exactly free of clutter. The replicas lose the part that is at rest at
        their own delay, and for the few percent more that the filter would take, its mean.
        """
        delays, frequencies = solution.places
        lags, filters = self._filters(delays)
        steady: ComplexArray = np.zeros((solution.targets, 2), complex)
        if self._clutter:
            steady = self._clutter.steady_parts(solution.places)
        offsets = self._history - lags
        moments = native.joint_moments(
            self._sent, solution.residual, offsets, filters, frequencies, steady
        )
        if self._clutter:
            moments[:-1, :-1] *= self._clutter.fit_share
        return moments

    def _at(self, solution: Solution, places: RealArray, gains: ComplexArray) -> Solution:
        size, frequencies = len(self._echo), places[1][:, None]
        lags, filters = self._filters(places[0])
        at_start = gains[:, None] * np.exp(-2j * np.pi * frequencies * (size // 2))
        model = native.propagate(
            lags, filters[:, 0], at_start, frequencies, self._sent, -self._history, 0, size
        )
        residual = self._less_clutter(self._echo - model)
        return solution._replace(places=places, gains=gains, residual=residual)

    def _less_clutter(self, residual: ComplexArray) -> ComplexArray:
        """What is found also leaves the echo for good, so that each pass refines the last."""
        if self._clutter is None:
            return residual
        clutter = self._clutter.part_of(residual)
        self._echo = self._echo - clutter
        return residual - clutter

    def _filters(self, delays: RealArray) -> tuple[IntArray, RealArray]:
        pairs = [filter_and_slope(delay, self._filter_length) for delay in map(float, delays)]
        return np.array([lag for lag, _ in pairs]), np.array([both for _, both in pairs], "f")


def improvement(before: Solution, after: Solution) -> float:
    """The energy that `after` explains and `before` does not."""
    change = before.residual - after.residual
    return energy(change) + 2 * float(np.vdot(change, after.residual).real)
