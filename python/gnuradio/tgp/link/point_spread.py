"""The point spread function of one path, and a channel's spreads with that function removed."""

import math

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import IntArray, RealArray
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

_FINER = 16
_SHIFTS = np.linspace(-0.5, 0.5, 41)


class PointSpread:
    """The energy that a single path puts at each offset from itself, in delay and in Doppler.

    The TGP stretches one axis and shrinks the other, so a bin is `bin_delay` seconds and
    `bin_doppler` Hz in the channel. Both are negative if the pulse reverses time.
    """

    def __init__(self, waveform: Waveform) -> None:
        shaper, slope = tables_of(waveform).shaper, tables_of(waveform).support.slope
        self.bin_delay = slope / waveform.bandwidth
        self.bin_doppler = 1 / (slope * waveform.duration)
        energies = shaper.column_energies()
        strongest = int(energies.argmax())
        pulse = shaper.complex_columns(slice(strongest, strongest + 1))[0]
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

    def delay(self, bins: IntArray, energies: RealArray) -> tuple[float, float]:
        """Mean and RMS spread, in seconds, of the paths that put `energies` in delay `bins`."""
        mean, spread = _moments(bins, energies, *self._in_delay)
        return mean * self.bin_delay, spread * abs(self.bin_delay)

    def doppler(self, bins: IntArray, energies: RealArray) -> tuple[float, float]:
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
    bins: IntArray, energies: RealArray, offsets: RealArray, single: RealArray
) -> tuple[float, float]:
    total = float(energies.sum())
    if not total > 0:
        return 0.0, 0.0
    rough = float(bins @ energies) / total
    # Bins are coarse, so compare with the single path that would show the same mean in them.
    # Only those that rose above the noise count, for that path as for the channel.
    apart = bins[energies > 0] - rough
    if len(apart) == 1:
        return rough, 0.0
    alone = np.interp(np.abs(apart - _SHIFTS[:, None]), offsets, single) + 1e-300
    alone /= alone.sum(axis=1, keepdims=True)
    means = np.maximum.accumulate(alone @ apart)
    shift, variance = np.interp(0, means, _SHIFTS), np.interp(0, means, alone @ apart**2)
    excess = float((bins - rough) ** 2 @ energies) / total - float(variance)
    return rough + float(shift), math.sqrt(max(excess, 0.0))
