"""Frames to samples: heads, overlapped frames and the symbol pulse."""

import functools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.resampling import FilterBank, half_length
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.header import TrainHeader, frame_seed, pack, tuned_pulse
from gnuradio.tgp.waveform.pulses import Pulse
from gnuradio.tgp.waveform.separable import SeparablePulse

#: The RMS level where the window is 1. Data then reaches full scale once in 1e14 samples.
LEVEL = 0.18
_PHASES_PER_SYMBOL = 2048
_PULSES_KEPT = 8
# A receiver cannot see a stream end. So a burst ends in silence for what the receiver reads beyond
# its last symbol, and for the samples that filters upstream hold back.
_QUIET_SYMBOLS, _QUIET_SPREADS, _QUIET_SAMPLES = 160, 3, 64


class TrainModulator:
    """Makes one burst at a time: `begin`, any trains back to back, and `end`.

    Each call gives the samples that no later symbol adds to. Symbol n of a burst peaks at sample
    `lead` + n samples per symbol. Neither I nor Q exceeds `amplitude`.
    """

    def __init__(self, air: AirInterface, amplitude: float) -> None:
        self._air, self._amplitude = air, np.float32(amplitude)
        plan = air.parameters
        self._step = plan.samples_per_symbol
        self._bank = functools.lru_cache(_PULSES_KEPT)(self._make_bank)
        self._lead_symbols = math.ceil(air.planned.pulse.reach)
        self.lead = math.ceil(self._lead_symbols * self._step)
        quiet = (_QUIET_SYMBOLS + _QUIET_SPREADS * plan.spread) * self._step
        self.quiet = math.ceil(quiet) + _QUIET_SAMPLES
        self.begin()

    def begin(self) -> None:
        self.symbols = 0  # of the burst so far
        self._given = 0
        self._pending: ComplexArray = np.zeros(0, np.complex64)

    def sample_of(self, symbol: float) -> int:
        return self.lead + round(symbol * self._step)

    def train(self, header: TrainHeader, payloads: Iterable[bytes]) -> Iterator[ComplexArray]:
        """The head, and then one piece per frame of `payloads`. Each is taken when it is due."""
        air = self._air
        yield self._shaped(air.head(pack(header)), air.parameters.pulse)
        pulse = tuned_pulse(air.parameters.pulse, header.tuning)
        layout, coder = air.shape(pulse).layout, air.coder(header.mode)
        gains = layout.pilot_gains(header.frames) if header.frames else np.zeros(0, np.complex64)
        overlap: ComplexArray = np.zeros((0, layout.grid.delay_bins), np.complex64)
        for index, payload in enumerate(payloads):
            seed = frame_seed(header.sender, header.first_frame + index)
            rows = layout.data_rows(coder.encode(payload, seed, header.redundancy_version))
            rows[: len(overlap)] += overlap
            is_last, first = index == header.frames - 1, index * layout.pitch
            own_gains = gains[first : None if is_last else first + layout.pitch]
            symbols, overlap = rows[: len(own_gains)], rows[len(own_gains) :]
            if len(symbols) < len(own_gains):
                missing = np.zeros((len(own_gains) - len(symbols), rows.shape[1]), np.complex64)
                symbols = np.concatenate([symbols, missing])
            layout.put_pilots(own_gains, symbols)
            unsent = (layout.grid.delay_bins - layout.grid.strip) * is_last
            yield self._shaped(symbols.ravel()[: symbols.size - unsent], pulse)

    def end(self) -> ComplexArray:
        """The last pulses' tails, and silence."""
        return self._take(self.sample_of(self.symbols) + self.quiet)

    def _shaped(self, symbols: ComplexArray, pulse: Pulse) -> ComplexArray:
        bank, origin = self._bank(pulse), self.symbols
        self.symbols += len(symbols)
        count = self.sample_of(self.symbols + bank.half) - self._given
        samples = bank.resample(symbols, origin, 1 / self._step, self._given - self.lead, count)
        samples[: len(self._pending)] += self._pending[:count]
        self._pending = samples
        return self._take(self.sample_of(self.symbols - self._lead_symbols))

    def _take(self, end: int) -> ComplexArray:
        count, self._given = end - self._given, end
        samples, self._pending = self._pending[:count], self._pending[count:]
        if len(samples) < count:
            samples = np.concatenate([samples, np.zeros(count - len(samples), np.complex64)])
        parts = samples.view(np.float32)
        if parts.max(initial=0) > 1 or parts.min(initial=0) < -1:
            np.clip(parts, -1, 1, out=parts)
        if self._amplitude != 1:
            parts *= self._amplitude
        return samples

    def _make_bank(self, pulse: Pulse) -> FilterBank:
        return pulse_bank(self._air.shape(pulse).pulse)


def pulse_bank(pulse: SeparablePulse) -> FilterBank:
    """The symbol pulse at `LEVEL`, as a resampler from symbols to samples."""
    half = half_length(pulse.reach)
    fractions = np.arange(_PHASES_PER_SYMBOL + 1)[:, None] / _PHASES_PER_SYMBOL
    return FilterBank(LEVEL * pulse.shape(np.arange(1 - half, half + 1) - fractions))
