"""One frame of a train at the receiver: its observations, and what is known around it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.frame_layout import FrameLayout


@dataclass(frozen=True, eq=False)
class Belief:
    """What is known of a frame's data symbols: their means, and one variance for all."""

    means: ComplexArray
    variance: float

    def rows(self, layout: FrameLayout, threads: int = 1) -> ComplexArray:
        """The means as `layout` sends them. A belief belongs to one layout, so this is kept."""
        if "_rows" not in vars(self):
            vars(self)["_rows"] = layout.data_rows(self.means, threads)
        return vars(self)["_rows"]


#: Gives the received signal [run, branch, n] for runs of symbols, from their first symbols and one
#: length. Symbols count from a train's start, and branch b is b / 2 symbols later.
Sampler = Callable[[Sequence[int], int], ComplexArray]

#: A frame's data as it is sent, or None for zeros; and the variance of its data symbols.
SentBelief = tuple[ComplexArray | None, float]
UNKNOWN: SentBelief = None, 1.0
ABSENT: SentBelief = None, 0.0


class TrainKnowledge(NamedTuple):
    """What is known of the symbols in and around a frame. Outside the train, nothing is."""

    pilot_gains: ComplexArray  # of the whole train
    first_row: int  # of the frame, in the train
    previous: SentBelief
    own: SentBelief
    next: SentBelief


class TrainFrame(NamedTuple):
    """observed: [branch, n], from a little before the frame's first row to as far after its last.

    pilots: [row, branch, offset], around the pilots of rows `first_pilot_row` and on.
    """

    observed: ComplexArray
    pilots: ComplexArray
    pilot_gains: ComplexArray
    first_pilot_row: int
    known: TrainKnowledge
