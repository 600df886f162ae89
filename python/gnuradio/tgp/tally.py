"""Running sums that add up across frames, and across workers."""

import operator
from dataclasses import dataclass
from typing import TypeVar

_Self = TypeVar("_Self", bound="Tally")


@dataclass
class Tally:
    def __add__(self: _Self, other: _Self) -> _Self:
        return type(self)(*map(operator.add, vars(self).values(), vars(other).values()))


def ratio(total: float, count: float) -> float | None:
    """A figure that nothing has been measured for yet is None, not zero."""
    return total / count if count else None
