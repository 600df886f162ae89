"""The detector stage: from a received frame and its channel to estimates of its data symbols."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.soft_symbols import SoftSymbols
from gnuradio.tgp.link.stream.observation import Observation
from gnuradio.tgp.link.stream.stages import chosen_stage

# The share of the way to each new prior. More converges sooner, and may oscillate.
_DAMPING = 0.8
# The loop ends when a round cuts the error variance by less than this factor.
_LEAST_PROGRESS = 0.98


class Detector(ABC):
    """A detector. To make your own, subclass this and write `detect`."""

    @abstractmethod
    def detect(self, frame: Observation) -> ComplexArray:
        """One estimate per data symbol, on the scale of `frame.points`.

        Decisions will do, but a code needs soft estimates. It may be called from several threads.
        """


@dataclass(frozen=True)
class LmmseDetector(Detector):
    """The unbiased linear MMSE estimate."""

    def detect(self, frame: Observation) -> ComplexArray:
        return frame.lmmse().means


@dataclass(frozen=True)
class EpDetector(Detector):
    """Expectation propagation between the LMMSE estimate and the constellation, with one variance
    per frame. It takes up to `rounds` more LMMSE steps."""

    rounds: int = 8

    def __post_init__(self) -> None:
        vars(self)["rounds"] = checks.whole("rounds", self.rounds, 0)

    def detect(self, frame: Observation) -> ComplexArray:
        return propagate_expectations(frame, self.rounds).means


DETECTORS = {"lmmse": LmmseDetector, "ep": EpDetector}


def chosen_detector(choice: Any) -> Detector:
    detector: Detector = chosen_stage("detector", choice, Detector, DETECTORS)
    return detector


def detected(detector: Detector, frame: Observation, count: int) -> ComplexArray:
    """`detector`'s estimates, checked to be `count` numbers."""
    symbols = np.asarray(detector.detect(frame))
    if symbols.shape != (count,) or symbols.dtype.kind not in "iufc":
        raise ValueError(
            f"{type(detector).__name__}.detect must return {count} symbols, "
            f"not {symbols.dtype} of shape {symbols.shape}"
        )
    return symbols.astype(np.complex64, copy=False)


def propagate_expectations(frame: Observation, rounds: int) -> SoftSymbols:
    """Unbiased estimates, and the variance of their error."""
    estimates, prior = frame.lmmse(), None
    for _ in range(rounds):
        latest = frame.decide(*estimates)
        prior = latest if prior is None else _damped(prior, latest)
        estimates, before = frame.lmmse(*prior), estimates
        if not estimates.variance < _LEAST_PROGRESS * before.variance:
            break
    return estimates


def _damped(old: SoftSymbols, new: SoftSymbols) -> SoftSymbols:
    means = old.means + np.float32(_DAMPING) * (new.means - old.means)
    deviation = old.variance**0.5 + _DAMPING * (new.variance**0.5 - old.variance**0.5)
    return SoftSymbols(means, deviation**2)
