"""How one path shows on the lattice, and a channel's spreads once that is taken out."""

import math

import numpy as np
import scipy.fft
from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.waveform.waveform import Waveform

_FINER = 16


class Footprint:
    """The energy that a single path puts at each offset from itself, in delay and in Doppler.

    The TGP stretches one axis and shrinks the other, so a bin is `bin_delay` seconds and
    `bin_doppler` Hz on air. Both are negative if the pulse reverses time.
    """

    def __init__(self, waveform: Waveform) -> None:
        shaper, slope = waveform._shaper, waveform._support.slope
        self.bin_delay = slope / waveform.bandwidth
        self.bin_doppler = 1 / (slope * waveform.duration)
        energies = shaper._column_energies()
        strongest = int(energies.argmax())
        pulse = shaper._complex(slice(strongest, strongest + 1))[0]
        spectrum = np.abs(scipy.fft.fft(pulse, 2 * len(pulse))) ** 2
        fine = np.zeros(_FINER * len(spectrum))
        fine[: len(pulse)], fine[-len(pulse) :] = spectrum[: len(pulse)], spectrum[len(pulse) :]
        step = 1 / (_FINER * waveform.sample_rate * abs(self.bin_delay))
        self._in_delay = _one_side(fine, step)
        periods = math.ceil(max(len(energies) / shaper.period, _FINER))
        window = np.zeros(periods * shaper.period, np.float32)
        window[: len(energies)] = energies
        self._in_doppler = _one_side(window, 1 / periods, waveform.doppler_bins)

    def reach(self, left_out: float) -> float:
        """Delay bins either side of a path that hold all but the share `left_out` of it."""
        offsets, energies = self._in_delay
        beyond = energies[::-1].cumsum()[::-1]
        return float(offsets[np.argmax(beyond <= left_out * beyond[0])])

    def delay(self, bins: RealArray, energies: RealArray) -> tuple[float, float]:
        """Mean and RMS spread, in seconds, of the paths that put `energies` in delay `bins`."""
        mean, spread = _moments(bins, energies, *self._in_delay)
        return mean * self.bin_delay, spread * abs(self.bin_delay)

    def doppler(self, bins: RealArray, energies: RealArray) -> tuple[float, float]:
        """The same in Hz, for Doppler `bins`."""
        mean, spread = _moments(bins, energies, *self._in_doppler)
        return mean * self.bin_doppler, spread * abs(self.bin_doppler)


def _one_side(
    values: RealArray, step: float, extent: float = math.inf
) -> tuple[RealArray, RealArray]:
    """Offsets from 0 in steps of `step`, and the squared transform of `values` at each."""
    energies = np.abs(scipy.fft.rfft(values)).astype(float) ** 2
    offsets = step * np.arange(len(energies))
    return offsets[offsets <= extent], energies[offsets <= extent]


def _moments(
    bins: RealArray, energies: RealArray, offsets: RealArray, single: RealArray
) -> tuple[float, float]:
    total = float(energies.sum())
    if not total > 0:
        return 0.0, 0.0
    mean = float(bins @ energies) / total
    distances = np.abs(bins - mean)
    # Only bins that rose above the noise count, for the single path as for the channel.
    alone = np.interp(distances, offsets, single) * (energies > 0)
    excess = float(distances**2 @ (energies / total - alone / (alone.sum() or 1.0)))
    return mean, math.sqrt(max(excess, 0.0))
