"""A change of sample rate by any ratio, on a stream, with no delay."""

import math

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import WIDEST, native

MAX_RATIO = 256
# In samples of the lower rate. The error is 60 dB down within 0.4 of that rate either side of zero.
_HALF_LENGTH = 12
_KAISER_BETA = 7.0
_PHASES = 2048


class Resampler:
    """Output k is the input's value at time k / `to_rate`, with silence before and after it."""

    def __init__(self, from_rate: float, to_rate: float) -> None:
        self._step = checks.positive("sample_rate", from_rate) / to_rate
        if not 1 / MAX_RATIO <= self._step <= MAX_RATIO:
            raise ValueError(
                f"a sample rate of {from_rate:.9g} cannot be resampled to {to_rate:.9g}: "
                f"the limit is {MAX_RATIO} times up or down"
            )
        stretch = max(self._step, 1.0)
        self._half = WIDEST // 2 * math.ceil(2 * _HALF_LENGTH * stretch / WIDEST)
        self._phases = math.ceil(_PHASES / stretch)
        fractions = np.arange(self._phases + 1)[:, None] / self._phases
        offsets = np.arange(1 - self._half, self._half + 1) - fractions
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offsets / self._half) ** 2, 0)))
        filters = np.sinc(offsets / stretch) * window
        self._filters = (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)
        self._kept: ComplexArray = np.zeros(0, np.complex64)
        self._taken = self._given = 0

    def process(self, samples: ComplexArray) -> ComplexArray:
        """The output as far as the input so far determines it."""
        self._kept = np.concatenate([self._kept, samples])
        self._taken += len(samples)
        return self._run_to(self._taken - self._half - 1)

    def flush(self) -> ComplexArray:
        return self._run_to(self._taken)

    def _run_to(self, end: int) -> ComplexArray:
        """The outputs that lie before input sample `end`."""
        count = max(math.ceil(end / self._step - 1e-6) - self._given, 0)
        origin = self._taken - len(self._kept)
        output = native.resample(self._kept, origin, self._filters, self._step, self._given, count)
        self._given += count
        self._kept = self._kept[-2 * (self._half + 1) :]
        return output
