"""Polyphase resampling: a signal's values between its samples, with no delay."""

import math
from collections.abc import Callable

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.sample_buffer import SampleBuffer

MAX_RATIO = 256
# In samples of the lower rate. The error is 60 dB down within 0.4 of that rate either side of zero.
_HALF_LENGTH = 12
_TRANSITION = 0.2  # from 0.4 to 0.6 of that rate
_KAISER_BETA = 7.0
_PHASES = 2048
_NO_SHIFTS = np.zeros(0)


class FilterBank:
    """`filters` is [phases + 1, 2 half], with 2 half a multiple of `WIDEST`.

    Row p gives the value at time i + p / phases, from samples i + 1 - half to i + half.
    """

    def __init__(self, filters: RealArray) -> None:
        # Rows that start on a cache line are quicker to read.
        room = np.empty(filters.size + WIDEST, np.float32)
        first = -room.ctypes.data // room.itemsize % WIDEST
        self.filters = room[first : first + filters.size].reshape(filters.shape)
        self.filters[:] = filters
        self.half = filters.shape[1] // 2

    @classmethod
    def of_response(
        cls, response: Callable[[RealArray], RealArray], half: int, phases: int
    ) -> "FilterBank":
        """From an impulse response over time in samples. Every phase has a gain of 1 at DC."""
        filters = response(np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases)
        return cls(filters / filters.sum(axis=1, keepdims=True))

    def resample(
        self,
        samples: ComplexArray,
        origin: int,
        step: float,
        first: int,
        count: int,
        shifts: RealArray = _NO_SHIFTS,
    ) -> ComplexArray:
        """The values at times (first + k) step + shifts[k], for k < count, in samples.

        samples[0] is at time `origin`, and the signal is zero outside `samples`.
        """
        return native.resample(samples, origin, self.filters, step, first, count, shifts)


def half_length(least: float) -> int:
    """The smallest `half` of a `FilterBank` that is at least `least` samples."""
    return WIDEST // 2 * math.ceil(2 * least / WIDEST)


def interpolator(decimation: float = 1.0, stretch: float | None = None) -> FilterBank:
    """A Kaiser-windowed sinc that passes 1 / `decimation` of the band.

    It is `stretch` times the shortest length, or `decimation` times.
    """
    half = half_length(_HALF_LENGTH * (stretch or decimation))

    def response(times: RealArray) -> RealArray:
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (times / half) ** 2, 0)))
        return np.sinc(times / decimation) * window

    return FilterBank.of_response(response, half, math.ceil(_PHASES / decimation))


class Resampler:
    """A change of a stream's sample rate by any ratio, with a Kaiser-windowed sinc.

    Output k is the input's value at time k / `to_rate`, with silence before and after the input.
    `edges` ask for a narrower filter: the Hz up to which it is flat, and from which it stops all.
    """

    def __init__(
        self, from_rate: float, to_rate: float, edges: tuple[float, float] | None = None
    ) -> None:
        self._step = checks.positive("sample_rate", from_rate) / to_rate
        if not 1 / MAX_RATIO <= self._step <= MAX_RATIO:
            raise ValueError(
                f"a sample rate of {from_rate:.9g} cannot be resampled to {to_rate:.9g}: "
                f"the limit is {MAX_RATIO} times up or down"
            )
        if edges is None:
            self._bank = interpolator(max(self._step, 1.0))
        else:
            stretch = _TRANSITION * from_rate / (edges[1] - edges[0])
            self._bank = interpolator(from_rate / sum(edges), stretch)
        self.restart()

    def restart(self) -> None:
        """Forget the input, and count samples from 0 again."""
        self._input = SampleBuffer()
        self._given = 0  # output samples so far

    def process(self, samples: ComplexArray) -> ComplexArray:
        """The output as far as the input so far determines it."""
        self._input.append(samples)
        return self._run_to(self._input.end - self._bank.half - 1)

    def flush(self) -> ComplexArray:
        """The rest of the output, as if silence followed the input."""
        return self._run_to(self._input.end)

    def output_length(self, input_length: int) -> int:
        """How many outputs lie before that many inputs have passed."""
        return math.ceil(input_length / self._step - 1e-6)

    def _run_to(self, end: int) -> ComplexArray:
        """The outputs that lie before input sample `end`."""
        held, count = self._input, max(self.output_length(end) - self._given, 0)
        output = self._bank.resample(held.samples, held.start, self._step, self._given, count)
        self._given += count
        held.discard_before(held.end - 2 * (self._bank.half + 1))
        return output
