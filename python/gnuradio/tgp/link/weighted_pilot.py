"""A pilot with more or less than its usual share of the frame's energy."""

import dataclasses
import math

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.column_pilot import ChannelEstimate, ColumnPilot
from gnuradio.tgp.waveform.waveform import Waveform


class WeightedPilot(ColumnPilot):
    """The pilot is `power_db` stronger relative to the data, and the frame keeps its energy.

    Data of unit power is scaled to fit, and the estimate takes that scale as part of the channel.
    """

    def __init__(self, waveform: Waveform, guard: int, power_db: float) -> None:
        super().__init__(waveform, guard)
        self._gain = 10 ** (checks.within("pilot_power_db", power_db, -40, 40) / 20)
        energy = self.data_symbols + self._gain**2 * self.energy
        self._scale = math.sqrt(waveform.symbols_per_frame / energy)
        self._extra = (self._gain - 1) * super().embed(np.zeros(self.data_symbols, np.complex64))
        self.pulses = self._gain * self.pulses

    def embed(self, symbols: ComplexArray) -> ComplexArray:
        return np.complex64(self._scale) * (super().embed(symbols) + self._extra)

    def estimate_channel(self, lattice: ComplexArray) -> ChannelEstimate:
        estimate = super().estimate_channel(lattice)
        return dataclasses.replace(estimate, taps=estimate.taps / self._gain)
