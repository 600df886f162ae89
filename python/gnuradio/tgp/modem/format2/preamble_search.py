"""Finding a preamble, and from it the timing and the carrier offset.

The first step correlates the stream with itself one period later (as Schmidl and Cox do), so its
cost and its sensitivity depend on neither the echoes nor the carrier offset. Only a candidate is
then correlated with the known sequence.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.preamble_spreads import PreambleSpreads, preamble_spreads
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock, SymbolSampler
from gnuradio.tgp.modem.front_end.spans import Passband

#: The largest carrier offset that is searched, as a share of the symbol rate.
MAX_OFFSET = 0.3
STEPS_PER_PERIOD = 4
# How often noise passes the first step, per position. Each pass costs the second step.
_FALSE_ALARMS = 2e-6
# The strongest path must stand this far above the mean of all delays, in the second step.
_CONFIRMED = 3.0
# Paths above this share of the strongest set the first timing. Side lobes are below it.
_STRONG_PATH = 0.35


class Acquisition(NamedTuple):
    """`clock` counts from the preamble's first symbol."""

    clock: SymbolClock
    power: float  # per sample, behind the receive filter
    coherence: float  # the share of that power in the strongest path, from 0 to 1


def search_band(parameters: AirParameters) -> Passband:
    """Where a train may lie."""
    width = parameters.bandwidth / parameters.sample_rate
    pilot = max(parameters.frame.pilot_energy, parameters.header.pilot_energy)
    offset = MAX_OFFSET / parameters.samples_per_symbol
    return Passband(width, 0.0, offset, pilot, parameters.spread)


class HeadSearch:
    """Looks at positions a quarter of a period apart. Position p starts at symbol p `step`."""

    def __init__(self, air: AirInterface, sampler: SymbolSampler) -> None:
        self._preamble, self._sampler = air.preamble, sampler
        self._spread = air.parameters.spread
        self.clock = SymbolClock(0.0, air.parameters.samples_per_symbol)
        self.step = air.preamble.period // STEPS_PER_PERIOD
        self._pattern = np.repeat(air.preamble.sign_changes, STEPS_PER_PERIOD).astype(float)
        self._pattern -= self._pattern.mean()
        self._pattern /= np.linalg.norm(self._pattern)
        # In noise, the score has a beta distribution.
        self._threshold = 1 - _FALSE_ALARMS ** (1 / (len(self._pattern) - 2))
        replica = scipy.fft.fft(air.preamble.sequence).conj()
        most = math.ceil(MAX_OFFSET * air.preamble.period)
        self._replicas = np.array([[np.roll(replica, each)] for each in range(-most, most + 1)])

    def position_at(self, sample: float) -> int:
        return math.floor(sample / self.clock.step / self.step)

    def samples_for(self, first: int, stop: int) -> tuple[int, int]:
        """The samples that `find` and `acquire` read, for positions from `first` to `stop`."""
        period, length = self._preamble.period, len(self._preamble.symbols)
        symbols = first * self.step - 2 * period, stop * self.step + length + 2 * period
        return self._sampler.samples_for(self.clock, *symbols)

    def find(self, first: int, stop: int) -> list[tuple[int, float]]:
        """Candidates from position `first` to `stop`, each with its phase change per period."""
        period, size, around = self._preamble.period, len(self._pattern), STEPS_PER_PERIOD
        steps = stop - first + 2 * around + size - 1
        symbols = self._sampler.on_grid((first - around) * self.step, steps * self.step + period)
        products = (symbols[period:] * symbols[:-period].conj()).reshape(steps, self.step)
        sums, ones = products.sum(axis=1, dtype=complex), np.ones(size)
        matches = np.correlate(sums, self._pattern)
        powers = np.correlate(np.abs(sums) ** 2, ones)
        # Without the mean, which a steady carrier or DC would raise.
        variations = powers - np.abs(np.correlate(sums, ones)) ** 2 / size
        scores = np.abs(matches) ** 2 / (variations + 1e-9 * powers + 1e-300)
        passed = around + np.flatnonzero(scores[around:-around] > self._threshold)
        return [
            (first - around + int(at), float(np.angle(matches[at])))
            for at in passed
            if scores[at - around : at + around + 1].argmax() == around
        ]

    def acquire(self, position: int, turn: float) -> Acquisition | None:
        """The second step, on a candidate from `find`. None if it is not our sequence."""
        period, step = self._preamble.period, self.clock.step
        start = self.clock.time(position * self.step)
        fraction = turn / (2 * np.pi * period * step)
        harmonic = self._harmonic(SymbolClock(start, step, fraction))
        clock = SymbolClock(start, step, fraction + harmonic / (period * step))

        length = len(self._preamble.symbols)
        received = self._sampler.half_symbols(clock, -period, length + period).T.ravel()
        gains = self._correlations(received)
        turns = self._preamble.sign_changes @ (gains[1:] * gains[:-1].conj())
        profile, delays = np.abs(turns), np.arange(len(turns)) / 2 - period
        if not profile.max() > _CONFIRMED * np.mean(np.abs(gains) ** 2) * (len(gains) - 1) / 2:
            return None
        is_near = np.abs(delays - delays[profile.argmax()]) <= self._spread + 0.5
        is_path = is_near & (profile > _STRONG_PATH * profile.max())
        delay = (delays[is_path][0] + delays[is_path][-1]) / 2
        frequency = clock.frequency + np.angle(turns[is_path].sum()) / (2 * np.pi * period * step)
        power = float(np.mean(np.abs(received[2 * period : -2 * period]) ** 2))
        # The weakest quarter counts, so that a preamble's first part alone is not taken for one.
        powers = np.abs(gains) ** 2
        quarters = powers[:, profile.argmax()].reshape(4, -1).mean(axis=1)
        strongest = float(quarters.min() - np.median(powers.mean(axis=0)))
        clock = SymbolClock(clock.time(delay), step, float(frequency))
        return Acquisition(clock, power, strongest / period**2 / power)

    def spreads(self, found: Acquisition) -> PreambleSpreads:
        return preamble_spreads(self._preamble, self._received(found.clock), self._spread)

    def _received(self, clock: SymbolClock) -> ComplexArray:
        return self._sampler.half_symbols(clock, 0, len(self._preamble.symbols))[0]

    def _harmonic(self, clock: SymbolClock) -> int:
        """The whole cycles per period of the carrier offset, which the first step cannot see."""
        period = self._preamble.period
        spectra = scipy.fft.fft(self._received(clock).reshape(-1, period))
        # [harmonic, repeat, delay]. A harmonic also turns each delay, by the same in every repeat.
        gains = scipy.fft.ifft(spectra * self._replicas, overwrite_x=True)
        turns = self._preamble.sign_changes @ (gains[:, 1:] * gains[:, :-1].conj()).real
        peaks = np.maximum(turns, 0, dtype=float)
        return int((peaks * peaks * peaks).sum(axis=1).argmax()) - len(gains) // 2

    def _correlations(self, halves: ComplexArray) -> ComplexArray:
        """[repeat, delay]: with the sequence, at delays half a symbol apart within a period."""
        period = self._preamble.period
        replica = np.zeros(len(halves), np.complex64)
        replica[: 2 * period : 2] = self._preamble.sequence
        matched = scipy.fft.ifft(scipy.fft.fft(halves) * scipy.fft.fft(replica).conj())
        starts = 2 * period * np.arange(self._preamble.repeats)
        return matched[starts[:, None] + np.arange(4 * period + 1)]
