"""The byte ranges of a receiver's output that did not arrive."""

from dataclasses import dataclass

#: The gaps that a receiver lists. It bounds the memory of a long run on a bad link.
MAX_GAPS = 10_000


@dataclass
class Gap:
    """Bytes `start` up to `stop` of the output. With no `stop`, their number is not known."""

    start: int
    stop: int | None
