"""A pilot in a guard strip of the delay-Doppler grid, and channel estimation from it."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.waveform.waveform import Waveform

MAX_GUARD = 63
MIN_DOPPLER_BINS = 8
# A Doppler bin or a delay bin counts as channel above this many times its noise. Lower lets noise
# and the data's leakage in; higher cuts off weak paths.
_DOPPLER_THRESHOLD = 2.5
_DELAY_THRESHOLD = 2.5
# Where the floor is data and not noise, a false tap would be far above the noise.
_CROWDED_FLOOR, _CROWDED_THRESHOLD = 3, 16
# Single precision leaves this much of the strongest tap in every other.
_ROUNDING = 1e-9
# A pulse was hit if it misses the cubic through its neighbours by this many times the usual.
_HIT_RATIO, _PERIODS_PER_REPAIR = 8, 8
_CUBIC = {-2: -1 / 6, -1: 2 / 3, 1: 2 / 3, 2: -1 / 6}


@dataclass(frozen=True, eq=False)
class ChannelEstimate:
    """The channel on the lattice: taps[l, d] is at Doppler bin `dopplers[l]`, delay `delays[d]`."""

    taps: ComplexArray
    dopplers: IntArray
    delays: IntArray
    noise_power: float  # per sample
    doppler_energies: RealArray
    delay_energies: RealArray


def guard_for(
    waveform: Waveform, point_spread: PointSpread, max_delay: float, bits_per_symbol: float
) -> int:
    """Empty columns either side of the pilot, for paths up to `max_delay` seconds apart.

    The more information a symbol carries, the more of the pulse's tail must be kept clear.
    """
    max_delay = checks.within("max_delay", max_delay, 0)
    paths = max_delay / abs(point_spread.bin_delay)
    tails = 2 * point_spread.reach(0.01 / bits_per_symbol**2.2)
    # A sinc's tails never end, so they may take half of the grid and no more.
    guard = max(min(round(paths + tails - 1), waveform.delay_bins // 4), math.ceil(paths + 0.5))
    most = min((waveform.delay_bins - 2) // 2, MAX_GUARD)
    if guard > most:
        raise ValueError(
            f"paths {max_delay:g} s apart need {guard} guard columns either side of the pilot, "
            f"and {waveform.delay_bins} delay bins have room for {max(most, 0)}"
        )
    return guard


class ColumnPilot:
    """Delay column `guard` holds the pilot, with `guard` empty columns either side; then data.

    The pilot has the energy that the strip saves. It is a chirp along Doppler, since a single
    symbol would be a comb of spectral lines, any of which a receiver's DC filter might remove.
    """

    def __init__(self, waveform: Waveform, guard: int) -> None:
        m, n = self._shape = waveform.delay_bins, waveform.doppler_bins
        if n < MIN_DOPPLER_BINS:
            raise ValueError(f"a pilot needs at least {MIN_DOPPLER_BINS} Doppler bins, not {n}")
        self.guard = checks.whole("the guard", guard, 1, min((m - 2) // 2, MAX_GUARD))
        self.columns = 2 * self.guard + 1
        self.data_symbols = n * (m - self.columns)
        self.energy = n * self.columns
        periods = np.arange(n)
        chirp = np.exp(1j * np.pi * periods * (periods + n % 2) / n)
        #: The pilot column in time: one value per period.
        self.pulses: ComplexArray = (math.sqrt(self.columns) * chirp).astype(np.complex64)
        self._column = scipy.fft.fft(self.pulses, norm="ortho")
        self._unchirp = (1 / (n * self.pulses))[:, None]
        self._middle = slice(self.guard - 1, self.guard + 2)  # furthest from the data
        self._delays = np.arange(-self.guard, self.guard + 1)
        self._turns = np.exp(2j * np.pi * periods / n).astype(np.complex64)

    def embed(self, symbols: ComplexArray) -> ComplexArray:
        """`data_symbols` symbols to a whole flat grid."""
        m, n = self._shape
        grid = np.zeros((n, m), np.complex64)
        grid[:, self.guard] = self._column
        grid[:, self.columns :] = symbols.reshape(n, -1)
        return grid.ravel()

    def repaired(self, lattice: ComplexArray) -> ComplexArray:
        """A copy with each pilot pulse that an impulse hit interpolated from its neighbours."""
        repaired = lattice.reshape(self._shape[::-1]).copy()
        gains = repaired[:, : self.columns] / self.pulses[:, None]
        for _ in range(len(gains) // _PERIODS_PER_REPAIR):
            expected = np.sum([w * np.roll(gains, lag, axis=0) for lag, w in _CUBIC.items()], 0)
            errors = np.square(np.abs(gains - expected)[:, self._middle]).sum(axis=1)
            if not errors[worst := errors.argmax()] > _HIT_RATIO * np.median(errors):
                break
            gains[worst] = expected[worst]
            repaired[worst, : self.columns] = gains[worst] * self.pulses[worst]
        return repaired.ravel()

    def estimate_channel(self, lattice: ComplexArray) -> ChannelEstimate:
        """From the matched filter's output, in the lattice's time order.

        Each tap gets a Wiener (MMSE) weight, whose prior is the product of the channel's power
        profiles in delay and in Doppler. Doppler bins far from the channel give the noise at each
        delay, which near the strip's edges is mostly data.
        """
        m, n = self._shape
        raw = scipy.fft.fft(lattice.reshape(n, m)[:, : self.columns] * self._unchirp, axis=0)
        power = np.square(np.abs(raw), dtype=float)
        middle = power[:, self._middle].sum(axis=1) @ self._turns
        centre = round(math.atan2(middle.imag, middle.real) / (2 * math.pi) * n)
        dopplers = np.arange(centre - n // 4, centre - n // 4 + n)
        power, near = power[dopplers % n], 2 * (n // 4) + 1
        floors = power[near:].sum(axis=0) / (n - near) + (_ROUNDING * power.max() + 1e-300)
        excess = power[:near] / floors

        by_delay = np.maximum(excess.sum(axis=0) - near, 1e-9)
        by_doppler = excess @ (by_delay / by_delay.sum())
        by_doppler = np.where(by_doppler > _DOPPLER_THRESHOLD, by_doppler - 1, 0)
        share = by_doppler / (by_doppler.sum() or 1.0)
        # The root weights weak Doppler bins enough to find a weak path that has its own.
        weights = np.sqrt(share)
        seen = weights @ excess / (weights.sum() or 1.0)
        by_delay = (share > 0) @ (excess - 1)
        is_quiet = floors <= _CROWDED_FLOOR * floors.min()
        thresholds = np.where(is_quiet, _DELAY_THRESHOLD, _CROWDED_THRESHOLD)
        by_delay = np.where(seen > thresholds, np.maximum(by_delay, 0), 0)
        rows, kept = _span(share), _span(by_delay)
        prior = np.outer(share[rows], by_delay[kept])
        prior = np.maximum(prior, excess[rows, kept] - 5)
        taps = raw[dopplers[rows] % n, kept] * (prior / (prior + 1)).astype(np.float32)

        energies = np.square(np.abs(taps), dtype=float)
        return ChannelEstimate(
            taps,
            dopplers[rows],
            self._delays[kept],
            float(floors[self._middle].sum()) / 3 * self.energy,
            energies.sum(axis=1),
            energies.sum(axis=0),
        )


def _span(values: RealArray) -> slice:
    """From the first that is not zero to the last; one item if all are."""
    found = values.nonzero()[0]
    return slice(found[0], found[-1] + 1) if len(found) else slice(0, 1)
