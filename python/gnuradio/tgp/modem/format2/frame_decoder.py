"""Turbo equalisation: while a frame fails, the decoder's soft output goes back to the equaliser.

The loop is expectation propagation with one variance per frame.
"""

from collections.abc import Callable
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.soft_symbols import SoftSymbols, extrinsic
from gnuradio.tgp.link.channel_fit import ChannelFit
from gnuradio.tgp.link.train_equalizer import TOLERANCE, SymbolEstimates, TrainEqualizer
from gnuradio.tgp.link.train_frame import Belief, TrainFrame
from gnuradio.tgp.modem.format2.frame_coder import FrameCoder

#: Rounds of feedback. Most frames that can be saved take one to three.
ROUNDS = 12
# Two rounds must cut the symbols' error variance by this factor, or the frame is given up. One
# round alone may overshoot.
_LEAST_PROGRESS = 0.99
# A frame that needs more than this times the capacity gets no feedback. The estimate of a weak
# channel is shrunk, and so is its capacity.
_HOPELESS = 1.15


class Effort(NamedTuple):
    rounds: int = ROUNDS  # of feedback, at most
    tolerance: float = TOLERANCE  # of the equaliser's first pass
    is_rough: bool = False  # whether the estimate from the pilots may be


class FrameAttempt(NamedTuple):
    data: bytes | None  # None if the check failed
    belief: Belief  # exact if the check passed, and otherwise independent of the noise
    posterior: Belief
    equalized: SymbolEstimates  # of the last round
    from_pilots: ChannelFit
    fit: ChannelFit
    rounds: int

    @property
    def has_passed(self) -> bool:
        return self.data is not None


def decode_frame(
    frame: TrainFrame,
    equalizer: TrainEqualizer,
    coder: FrameCoder,
    seed: int,
    redundancy_version: int,
    noise: float,
    covariance: ComplexArray,
    effort: Effort,
    clean: Callable[[ComplexArray], ComplexArray] | None = None,
) -> FrameAttempt:
    """`clean` is for a frame that had interference. It is applied to each round's residual."""
    received = frame
    fit = from_pilots = equalizer.estimate(frame, noise, covariance, effort.is_rough)
    equalized, decoded = equalizer.equalize(frame, fit, noise, None, effort.tolerance), None
    history: list[float] = []
    while True:
        symbols, variance, capacity = equalized
        decoded = coder.decode(symbols, variance, seed, redundancy_version, decoded)
        rounds = len(history)
        if decoded.data is not None:
            exact = Belief(coder.sent_symbols(decoded), 0.0)
            return FrameAttempt(decoded.data, exact, exact, equalized, from_pilots, fit, rounds)
        posterior = coder.posterior(symbols, variance, decoded)
        known = SoftSymbols(posterior.means, posterior.variance)
        # Posterior symbols share the noise, and would inflate the channel estimate.
        belief = Belief(*extrinsic(known, SoftSymbols(symbols, variance)))
        is_hopeless = not 8 * coder.payload_bytes < _HOPELESS * capacity
        is_stuck = rounds > 2 and not variance < _LEAST_PROGRESS * history[-2]
        if rounds == effort.rounds or is_hopeless or is_stuck:
            return FrameAttempt(None, belief, posterior, equalized, from_pilots, fit, rounds)
        history.append(variance)
        if clean is not None:
            frame = equalizer.with_cleaned_residual(received, fit, posterior, clean)
        fit = equalizer.refine(frame, from_pilots, fit, belief)
        equalized = equalizer.equalize(frame, fit, noise, belief)
