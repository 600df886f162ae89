"""The receive filter: from the stream's samples to values at any symbol times."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.resampling import FilterBank, half_length
from gnuradio.tgp.link.train_frame import Sampler
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.front_end.mixer import oscillator

# A Kaiser low-pass filter, in units of the plan's bandwidth: flat to 0.55, 60 dB down from 0.66.
_CUTOFF = 0.605
_HALF_LENGTH = 16
_KAISER_BETA = 5.6
_PHASES_PER_SYMBOL = 1024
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

    def from_symbol(self, symbol: float) -> "SymbolClock":
        """The same clock, counting from `symbol`."""
        return SymbolClock(self.time(symbol), self.step, self.frequency)


class SymbolSampler:
    """`read(start, stop)` gives the stream's samples.

    noise_share: the power of white noise behind the filter, over that of white noise of the same
        density at two samples per symbol.
    """

    def __init__(self, parameters: AirParameters, read: Callable[[int, int], ComplexArray]) -> None:
        self._read, self._step = read, parameters.samples_per_symbol
        self._bandwidth = parameters.bandwidth / parameters.symbol_rate
        self.extent = _HALF_LENGTH / self._bandwidth
        self._bank = FilterBank.of_response(
            lambda samples: self.response(samples / self._step),
            half_length(self.extent * self._step),
            math.ceil(_PHASES_PER_SYMBOL / self._step),
        )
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

    def prepared(self, clock: SymbolClock, first: float, stop: float) -> Sampler:
        """A sampler for symbols from `first` to `stop`, without DC and the carrier offset."""
        start, end = self.samples_for(clock, first, stop)
        return self.prepared_from(self._read(start, end), start, clock)

    def prepared_from(
        self, samples: ComplexArray, start: int, clock: SymbolClock, dc: complex = 0
    ) -> Sampler:
        """The same for `samples`, the first of which is sample `start`, with a known `dc`."""
        samples = samples - np.complex64(dc) if dc else samples
        mean = samples.mean()
        chance = np.vdot(samples, samples).real / len(samples) ** 2 * self._step / self._bandwidth
        if abs(mean) ** 2 > _DC_THRESHOLD * chance:
            samples = samples - mean
        mixed = samples * oscillator(-clock.frequency, 0, len(samples))

        def sample(symbols: RealArray) -> ComplexArray:
            times = (clock.origin - start + symbols * clock.step).ravel()
            return self._bank.resample(mixed, 0, 0.0, 0, len(times), times).reshape(symbols.shape)

        return sample
