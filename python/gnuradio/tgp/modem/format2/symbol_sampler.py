"""The receive filter: from the stream's samples to values at any symbol times."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.resampling import FilterBank, half_length
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.delay_model import BRANCHES
from gnuradio.tgp.link.train_frame import Sampler
from gnuradio.tgp.modem.format2.parameters import SYMBOLS_WORTH_THREADS, AirParameters

# A Kaiser low-pass filter, in units of the plan's bandwidth: flat to 0.55, 60 dB down from 0.66.
_CUTOFF = 0.605
_HALF_LENGTH = 16
_KAISER_BETA = 5.6
_PHASES_PER_SYMBOL = 1024
# Zeros at each end of a filter, with which the kernel shares its loads among several outputs.
_PAD = 24
# A mean counts as DC from this many times the power that chance would give it. Removing the
# signal's own mean would add an error, so a weaker DC is left to the tracker.
_DC_THRESHOLD = 40


@dataclass(frozen=True)
class SymbolClock:
    """Symbol n is at sample `origin` + n `step`, on a carrier of `frequency` cycles per sample."""

    origin: float
    step: float
    frequency: float = 0.0

    def time(self, symbol: float) -> float:
        return self.origin + symbol * self.step

    @property
    def dc_frequency(self) -> float:
        """Where the mixer moves the stream's DC to, in cycles per symbol."""
        return -self.frequency * self.step

    def from_symbol(self, symbol: float) -> "SymbolClock":
        """The same clock, counting from `symbol`."""
        return SymbolClock(self.time(symbol), self.step, self.frequency)


class SymbolSampler:
    """`read(start, stop)` gives the stream's samples.

    noise_share: the power of white noise behind the filter, over that of white noise of the same
        density at two samples per symbol.
    """

    def __init__(
        self, parameters: AirParameters, read: Callable[[int, int], ComplexArray], threads: int = 1
    ) -> None:
        self._read, self._step, self._threads = read, parameters.samples_per_symbol, threads
        self._bandwidth = parameters.bandwidth / parameters.symbol_rate
        self.extent = _HALF_LENGTH / self._bandwidth
        self._bank = FilterBank.of_response(
            lambda samples: self.response(samples / self._step),
            half_length(self.extent * self._step),
            math.ceil(_PHASES_PER_SYMBOL / self._step),
        )
        self._padded_bank = FilterBank(np.pad(self._bank.filters, [(0, 0), (_PAD, _PAD)]))
        self._margin = self._padded_bank.half - math.ceil(self.extent * self._step)
        halves = self.response(np.arange(-2 * math.ceil(self.extent), 2 * self.extent) / 2)
        self.noise_share = float(halves @ halves / halves.sum() ** 2)

    def response(self, symbols: RealArray) -> RealArray:
        """The filter's impulse response. It is zero beyond `extent` symbols."""
        edge = np.maximum(1 - (symbols / self.extent) ** 2, 0)
        window = np.where(edge > 0, np.i0(_KAISER_BETA * np.sqrt(edge)), 0)
        return np.sinc(2 * _CUTOFF * self._bandwidth * symbols) * window

    def samples_for(self, clock: SymbolClock, first: float, stop: float) -> tuple[int, int]:
        """The samples that symbols from `first` to `stop` depend on."""
        half = self._bank.half
        return math.floor(clock.time(first)) - half, math.ceil(clock.time(stop)) + half + 1

    def on_grid(self, first: int, count: int) -> ComplexArray:
        """Symbols of a clock that starts at sample 0, with no correction of the carrier."""
        start, end = self.samples_for(SymbolClock(0.0, self._step), first, first + count - 1)
        return self._bank.resample(self._read(start, end), start, self._step, first, count)

    def half_symbols(self, clock: SymbolClock, first: int, stop: int) -> ComplexArray:
        """[branch, symbol] from `first` to `stop`, without DC and the carrier offset."""
        start, end = self.samples_for(clock, first, stop)
        return self.prepared(self._read(start, end), start, clock)([first], stop - first)[0]

    def prepared(
        self, samples: ComplexArray, start: int, clock: SymbolClock, dc: complex = 0
    ) -> Sampler:
        """A sampler of `samples`, the first of which is sample `start`, with a known `dc`."""
        mean, power = native.sample_moments(samples)
        power += abs(mean - dc) ** 2 - abs(mean) ** 2
        chance = power / len(samples) * self._step / self._bandwidth
        dc = mean if abs(mean - dc) ** 2 > _DC_THRESHOLD * chance else dc
        bank = self._padded_bank.filters, self._margin
        timing = clock.origin - start, clock.step, clock.frequency

        def sample(firsts: Sequence[int], length: int) -> ComplexArray:
            threads = self._threads if length >= SYMBOLS_WORTH_THREADS else 1
            return native.sample_symbols(
                samples, dc, *bank, *timing, firsts, length, BRANCHES, threads
            )

        return sample
