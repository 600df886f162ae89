"""Whether samples were clipped, at whatever level and in whatever format."""

import numpy as np

from gnuradio.tgp.arrays import ComplexArray

# The limit is this close to the largest value: those of an 8-bit integer differ by one step.
_TOP = 1.5 / 128
# Clipping leaves this many times as many values there as in an equal stretch below. A sine wave,
# which lingers at its peak, leaves 2.7 times as many.
_PILE_UP = 6
# A weak signal that only toggles the lowest bits also sits at its largest value, but has few.
_FEWEST_LEVELS = 16


def clipped_share(samples: ComplexArray) -> float:
    """The share of I and Q values that are stuck at their limit."""
    parts = np.abs(np.ascontiguousarray(samples, np.complex64).view(np.float32))
    peak = float(parts.max(initial=0))
    if not 0 < peak < np.inf:
        return 0.0
    at_top = int(np.count_nonzero(parts >= peak * (1 - _TOP)))
    below = (np.count_nonzero(parts >= peak * (1 - 3 * _TOP)) - at_top) / 2
    if at_top <= _PILE_UP * max(below, 1) or len(np.unique(parts)) < _FEWEST_LEVELS:
        return 0.0
    return at_top / len(parts)
