"""How the average frame's energy spreads over frequency and time."""

from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.waveform.support import Kernel, Support

_PROBED_PULSES = 41
_MAX_PROBE_SAMPLES = 1 << 15


@dataclass(frozen=True)
class Spread:
    """Energy in equal cells along one axis: `edges` [n + 1], and `shares` [n] that sum to 1."""

    edges: RealArray
    shares: RealArray

    @classmethod
    def of(cls, energies: RealArray, first_centre: float, step: float) -> "Spread":
        edges = first_centre + step * (np.arange(len(energies) + 1) - 0.5)
        return cls(edges, energies / energies.sum(dtype=float))

    def occupied(self, share: float = 0.99) -> float:
        """The width that leaves half of the rest on each side."""
        low, high = np.interp([(1 - share) / 2, (1 + share) / 2], self._below(), self.edges)
        return float(high - low)

    def within(self, width: float) -> float:
        """The share in a window of `width` centred on zero."""
        low, high = np.interp([-width / 2, width / 2], self.edges, self._below())
        return float(high - low)

    def centred_width(self, share: float) -> float:
        """The narrowest window centred on zero that holds `share`."""
        halves = np.sort(np.abs(self.edges))
        below = self._below()
        held = np.interp(halves, self.edges, below) - np.interp(-halves, self.edges, below)
        return 2 * float(np.interp(share, held, halves))

    def _below(self) -> RealArray:
        return np.concatenate([[0.0], np.cumsum(self.shares, dtype=float)])


def average_spectrum(kernel: Kernel, support: Support, bandwidth: float) -> Spread:
    """The spectrum in Hz before sampling, so that it shows what a sample rate would alias."""
    last = np.floor(support.extent * bandwidth)
    s = np.unique(np.round(np.linspace(-last, last, _PROBED_PULSES)))[:, None] / bandwidth
    samples = 64
    while True:
        step = 2 * support.reach / samples
        pulses = kernel(support.slope * s + step * (np.arange(samples) - samples // 2), s)
        size = max(1024, 8 * samples if samples <= 1024 else 2 * samples)
        power = np.fft.fftshift((np.abs(np.fft.fft(pulses, size)) ** 2).sum(axis=0))
        if not power.any():
            raise ValueError("the pulse has no energy at any lattice point")
        inner_half = power[size // 4 : -size // 4].sum() / power.sum()
        if inner_half > 1 - 1e-5 or samples >= _MAX_PROBE_SAMPLES:
            return Spread.of(power, -1 / (2 * step), 1 / (size * step))
        samples *= 2
