"""The two arrays that every stage of the radar works on."""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import native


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

        None if the frame or its echo is silent or not finite. Corrupt samples of the neighbouring
        frames become zeros.
        """
        sent, echo, scale = native.normalised(self)
        return (Signals(sent, echo, self.history), scale) if scale else None


def excerpt(samples: ComplexArray, first: int, count: int) -> ComplexArray:
    """A copy of samples [first, first + count), with zeros for those that `samples` lacks."""
    part = np.zeros(count, samples.dtype)
    held = samples[max(first, 0) : max(first + count, 0)]
    part[max(-first, 0) :][: len(held)] = held
    return part
