"""The receive filter: from the stream's samples to values at any symbol times."""

import math
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.resampling import FilterBank, half_length
from gnuradio.tgp.link.train_frame import Sampler
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.sample_buffer import SampleBuffer

# A Kaiser low-pass filter, in units of the plan's bandwidth: flat to 0.55, 60 dB down from 0.66.
_CUTOFF = 0.605
_HALF_LENGTH = 16
_KAISER_BETA = 5.6
_PHASES_PER_SYMBOL = 1024
# A mean counts as DC from this many times the power that chance would give it. Removing the
# signal's own mean would cost the highest modes 0.4 dB.
_DC_THRESHOLD = 8
_MIXER_BLOCK = 256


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
    """Reads `buffer`.

    noise_share: the power of white noise behind the filter, over that of white noise of the same
        density at two samples per symbol.
    """

    def __init__(self, parameters: AirParameters, buffer: SampleBuffer) -> None:
        self._buffer, self._step = buffer, parameters.samples_per_symbol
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
        held = self._buffer
        return self._bank.resample(held.samples, held.start, self._step, first, count)

    def prepared(self, clock: SymbolClock, first: float, stop: float) -> Sampler:
        """A sampler for symbols from `first` to `stop`, without DC and the carrier offset."""
        start, end = self.samples_for(clock, first, stop)
        samples = self._buffer.read(start, end)
        mean = samples.mean()
        chance = np.vdot(samples, samples).real / len(samples) ** 2 * self._step / self._bandwidth
        if abs(mean) ** 2 > _DC_THRESHOLD * chance:
            samples = samples - mean
        mixed = samples * _oscillator(-clock.frequency, len(samples))

        def sample(symbols: RealArray) -> ComplexArray:
            times = (clock.origin - start + symbols * clock.step).ravel()
            return self._bank.resample(mixed, 0, 0.0, 0, len(times), times).reshape(symbols.shape)

        return sample


def _oscillator(frequency: float, count: int) -> ComplexArray:
    """exp(j 2 pi `frequency` n), as a product of two short tables."""
    fine = np.exp(2j * np.pi * frequency * np.arange(_MIXER_BLOCK)).astype(np.complex64)
    coarse = np.exp(2j * np.pi * frequency * np.arange(0, count, _MIXER_BLOCK))
    return np.outer(coarse.astype(np.complex64), fine).ravel()[:count]
