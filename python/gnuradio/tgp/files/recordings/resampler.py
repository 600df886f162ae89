"""A change of sample rate by any ratio, on a stream, with no delay."""

import math

import numpy as np
from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray

MAX_RATIO = 256
# In samples of the lower rate. The error is 60 dB down within 0.4 of that rate either side of zero.
_HALF_LENGTH = 12
_KAISER_BETA = 7.0
_PHASES = 2048
_VALUES_AT_ONCE = 1 << 15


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
        self._half = math.ceil(_HALF_LENGTH * stretch)
        self._phases = math.ceil(_PHASES / stretch)
        fractions = np.arange(self._phases + 1)[:, None] / self._phases
        offsets = np.arange(1 - self._half, self._half + 1) - fractions
        window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offsets / self._half) ** 2, 0)))
        filters = np.sinc(offsets / stretch) * window
        self._filters = (filters / filters.sum(axis=1, keepdims=True)).astype(np.float32)
        self._kept: ComplexArray = np.zeros(self._half - 1, np.complex64)
        self._dropped = self._taken = self._given = 0

    def process(self, samples: ComplexArray) -> ComplexArray:
        """The output as far as the input so far determines it."""
        self._taken += len(samples)
        return self._run(samples, self._taken - self._half)

    def flush(self) -> ComplexArray:
        return self._run(np.zeros(self._half + 1, np.complex64), self._taken)

    def _run(self, samples: ComplexArray, before: int) -> ComplexArray:
        """The outputs that lie before input sample `before`."""
        self._kept = np.concatenate([self._kept, samples])
        times = np.arange(self._given, math.ceil(before / self._step) + 1) * self._step
        times = times[times < before]
        if not len(times):
            return np.zeros(0, np.complex64)
        whole = times.astype(np.int64)
        phases = np.rint((times - whole) * self._phases).astype(np.intp)
        whole -= self._dropped
        pairs = self._kept.view(np.float32).reshape(-1, 2)
        windows = np.lib.stride_tricks.sliding_window_view(pairs, (2 * self._half, 2))[:, 0]
        output = np.empty((len(times), 1, 2), np.float32)
        rows = max(1, _VALUES_AT_ONCE // self._half)
        with np.errstate(all="ignore"):
            for row in range(0, len(times), rows):
                part = slice(row, row + rows)
                np.matmul(self._filters[phases[part], None], windows[whole[part]], out=output[part])
        self._given += len(times)
        self._dropped += int(whole[-1])
        self._kept = self._kept[whole[-1] :]
        return output.ravel().view(np.complex64)
