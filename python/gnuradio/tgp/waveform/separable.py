"""A pulse as a symbol pulse times a window: K(t, s) = g(t / slope - s) w(s), in delay bins.

This is exact for the five pulses, except for a term of the TGP's chirp that turns the phase by
less than 0.001 alpha radians. With it, overlapped frames are one sequence of weighted symbols.
"""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.waveform.occupancy import average_spectrum
from gnuradio.tgp.waveform.pulses import Pulse, bound_kernel, support_of

# The window is cut to the fewest whole delay periods that hold this share of its energy.
_WINDOW_SHARE = 0.9995
_ENERGY_STEP = 1 / 32


class SeparablePulse:
    """`pulse` on a lattice of `delay_bins` x `doppler_bins`. Times are in symbols as they are sent.

    slope: the time between symbols as they are sent, in delay bins. Only the TGP's is not 1.
    reach: symbols either side of its peak beyond which the symbol pulse is zero.
    """

    def __init__(self, pulse: Pulse, delay_bins: int, doppler_bins: int) -> None:
        self.pulse, self._delay_bins = pulse, delay_bins
        symbols = float(delay_bins * doppler_bins)
        self._kernel = bound_kernel(pulse, 1.0, symbols)
        self._support = support_of(pulse, 1.0, symbols)
        self.slope = self._support.slope
        self.reach = self._support.reach / self.slope
        self._scale = 1.0
        shape = self.shape(np.arange(-self.reach, self.reach, _ENERGY_STEP))
        self._scale = 1 / math.sqrt(float(shape @ shape) * _ENERGY_STEP)

    def shape(self, times: RealArray) -> RealArray:
        """The symbol pulse g, of unit energy."""
        values = self._kernel(self.slope * times, np.zeros(1)).real
        return self._scale * values * (np.abs(times) <= self.reach)

    def window(self) -> ComplexArray:
        """w as [delay period, delay bin]. It is 1 at the frame's centre, the middle row's start."""
        half = math.ceil(self._support.extent / self._delay_bins)
        points = np.arange(-half * self._delay_bins, half * self._delay_bins, dtype=float)
        rows = self._kernel(self.slope * points, points).reshape(2 * half, -1)
        energies = (np.abs(rows) ** 2).sum(axis=1)
        held = np.cumsum(energies[half:] + energies[half - 1 :: -1])
        kept = 1 + int(np.searchsorted(held, _WINDOW_SHARE * held[-1]))
        return (rows[half - kept : half + kept] / rows[half, 0]).astype(np.complex64)

    def occupied_bandwidth(self) -> float:
        """The bandwidth that holds 99% of the energy, over the symbol rate."""
        return average_spectrum(self._kernel, self._support, 1.0).occupied() * self.slope
