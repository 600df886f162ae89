"""The pilot stage: which values of the grid are known, and where the data goes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import BoolArray, ComplexArray
from gnuradio.tgp.coding.qam import Qam
from gnuradio.tgp.coding.scrambling import scrambler_bits
from gnuradio.tgp.link.frame_layout import chirp
from gnuradio.tgp.link.stream.stages import chosen_stage

_SPREAD_KEY = b"gr-tgp stream 1 pilot"
# A stronger strip gives a better estimate, takes power from the data, and raises the peaks.
_STRIP_SHARE, _STRONGEST_SYMBOL = 0.08, 25


class Pilot(ABC):
    """A pilot pattern. To make your own, subclass this and write `pattern`."""

    @abstractmethod
    def pattern(
        self, delay_bins: int, doppler_bins: int, guard: int
    ) -> tuple[ComplexArray, BoolArray]:
        """Two arrays X[k, l] of M x N: the pilot's values, and True where there is data.

        The values are on a scale at which the data has power 1, and may lie on top of data.
        `guard` is the number of delay bins over which the channel spreads a symbol.
        """


@dataclass(frozen=True)
class StripPilot(Pilot):
    """`columns` delay bins of pilot, with `guard` empty ones on each side, as in air format 2.

    power_db: its energy over that of all the data. None takes -11 dB, or less if a pilot symbol
        would be over 14 dB stronger than a data symbol.
    """

    columns: int = 1
    power_db: float | None = None

    def __post_init__(self) -> None:
        vars(self)["columns"] = checks.whole("columns", self.columns, 1)
        if self.power_db is not None:
            checks.within("power_db", self.power_db, -40, 40)

    def pattern(
        self, delay_bins: int, doppler_bins: int, guard: int
    ) -> tuple[ComplexArray, BoolArray]:
        width = 2 * guard + self.columns
        if width >= delay_bins:
            raise ValueError(
                f"the pilot strip needs {width} of the {delay_bins} delay bins, which leaves none "
                "for data; use more delay bins, a shorter delay spread or the spread pilot"
            )
        values = np.zeros((delay_bins, doppler_bins), complex)
        is_data = np.ones(values.shape, bool)
        # In the middle, no symbol of a frame is more than half a delay period from a pilot.
        first = (delay_bins - width + 1) // 2
        is_data[first : first + width] = False
        data_per_pilot = (delay_bins - width) / self.columns
        power = min(_STRIP_SHARE * data_per_pilot, _STRONGEST_SYMBOL)
        if self.power_db is not None:
            power = 10 ** (self.power_db / 10) * data_per_pilot
        along_doppler = scipy.fft.fft(chirp(doppler_bins), norm="ortho")
        values[first + guard :][: self.columns] = np.outer(chirp(self.columns), along_doppler)
        return math.sqrt(power) * values, is_data


@dataclass(frozen=True)
class SpreadPilot(Pilot):
    """A pseudo-random pilot of constant magnitude on every point of the grid, on top of the data.

    power_db: its energy over that of the data.
    """

    power_db: float = -7.0

    def __post_init__(self) -> None:
        checks.within("power_db", self.power_db, -40, 40)

    def pattern(
        self, delay_bins: int, doppler_bins: int, guard: int
    ) -> tuple[ComplexArray, BoolArray]:
        values = spread_sequence(delay_bins * doppler_bins).reshape(doppler_bins, delay_bins).T
        return 10 ** (self.power_db / 20) * values, np.ones(values.shape, bool)


PILOTS = {"strip": StripPilot, "spread": SpreadPilot}


def spread_sequence(count: int) -> ComplexArray:
    """QPSK symbols of power 1. Unlike a chirp, they repeat at no delay and Doppler."""
    return Qam(2).map(scrambler_bits(_SPREAD_KEY, 2 * count))


def chosen_pilot(choice: Any) -> Pilot:
    pilot: Pilot = chosen_stage("pilot", choice, Pilot, PILOTS)
    return pilot
