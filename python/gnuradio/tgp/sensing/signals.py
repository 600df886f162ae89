"""The two arrays that every stage of the radar works on."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy

# Relative to a frame of unit energy. A larger sample in a neighbouring frame is corrupt.
_LARGEST_NEIGHBOUR_SAMPLE = 1e6


class Signals(NamedTuple):
    """`sent` [n] begins `history` samples before `echo` [m], and may end after it."""

    sent: ComplexArray
    echo: ComplexArray
    history: int

    @property
    def frame(self) -> ComplexArray:
        """The samples that were sent while the echo was received."""
        return self.sent[self.history : self.history + len(self.echo)]

    def normalised(self) -> "tuple[Signals, float] | None":
        """Copies with unit energy, so that nothing overflows, and the factor that restores a gain.

        None if the frame or its echo is silent or not finite.
        """
        sent_energy, echo_energy = energy(self.frame), energy(self.echo)
        if not (0 < sent_energy < math.inf and 0 < echo_energy < math.inf):
            return None
        with np.errstate(over="ignore", invalid="ignore"):
            sent, echo = self.sent * sent_energy**-0.5, self.echo * echo_energy**-0.5
            # A corrupt frame must not spoil its neighbours.
            for neighbour in (sent[: self.history], sent[self.history + len(echo) :]):
                neighbour[~(np.abs(neighbour) < _LARGEST_NEIGHBOUR_SAMPLE)] = 0
        return Signals(sent, echo, self.history), math.sqrt(echo_energy / sent_energy)


def excerpt(samples: ComplexArray, first: int, count: int) -> ComplexArray:
    """A copy of samples [first, first + count), with zeros for those that `samples` lacks."""
    part = np.zeros(count, samples.dtype)
    held = samples[max(first, 0) : max(first + count, 0)]
    part[max(-first, 0) :][: len(held)] = held
    return part
