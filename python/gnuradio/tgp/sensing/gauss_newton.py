"""The damped Gauss-Newton iteration, for one target and for several."""

from collections.abc import Callable
from typing import Protocol, TypeVar

_MAX_STEPS = 20


class Linearisation(Protocol):
    """A least-squares problem, linearised at one point. All three are energies."""

    @property
    def residual_energy(self) -> float:
        """What the model leaves unexplained at this point."""

    @property
    def predicted_decrease(self) -> float:
        """By how much the full step should lower that."""

    @property
    def tolerance(self) -> float:
        """By how much that may rise in a step before the step is taken back."""


_Point = TypeVar("_Point", bound=Linearisation)


def gauss_newton(
    start: _Point,
    step_from: Callable[[_Point, float], _Point | None],
    negligible_decrease: Callable[[_Point], float],
) -> tuple[_Point, float]:
    """The last point, and the fraction of its step that the caller still has to take.

    `step_from(point, fraction)` takes that fraction of the point's step and linearises again. It
    returns None where the problem is singular. The last step needs no new linearisation, which
    is the slow part, so it is left to the caller.
    """
    point, fraction = start, 1.0
    for _ in range(_MAX_STEPS):
        if fraction * point.predicted_decrease < negligible_decrease(point):
            return point, fraction
        following = step_from(point, fraction)
        if following is None or following.residual_energy > point.residual_energy + point.tolerance:
            fraction /= 4
        else:
            point, fraction = following, min(2 * fraction, 1.0)
    return point, 0.0
