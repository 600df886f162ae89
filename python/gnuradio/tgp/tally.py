"""Running sums that add up across frames, and across workers."""

from dataclasses import dataclass, fields
from typing import TypeVar

_Self = TypeVar("_Self", bound="Tally")


@dataclass
class Tally:
    def __add__(self: _Self, other: _Self) -> _Self:
        names = [field.name for field in fields(self)]
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))


def ratio(total: float, count: float) -> float | None:
    """A figure that nothing has been measured for yet is None, not zero."""
    return total / count if count else None
