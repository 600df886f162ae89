"""The delay-Doppler cross-ambiguity of an echo with the signal that was sent."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.waveform.waveform import Waveform

MAX_MAP_CELLS = 1 << 25
# Doppler is ignored within a segment. At this many segments per cycle of the largest Doppler,
# that loses 0.9 dB at the map's edge.
_SEGMENTS_PER_CYCLE = 4
_CELLS_PER_DOPPLER_LOBE = 2
_SHORTEST_STATIC_FFT = 1024


class SearchLimits(NamedTuple):
    max_delay: float  # in s, from 0
    max_doppler: float  # in Hz, on each side of 0


class DelayDopplerMap(NamedTuple):
    """`power` is [Doppler, delay], and a target peaks at |gain|^2. The axes are in s and Hz."""

    power: RealArray
    delays: RealArray
    dopplers: RealArray


def checked_limits(
    waveform: Waveform, max_delay: float | None, max_doppler: float | None
) -> SearchLimits:
    """How far to search. None is one period of the lattice."""
    rate, period = waveform.sample_rate, waveform.doppler_period
    if max_delay is None:
        max_delay = min(1 / period, waveform.frame_duration / 2)
    if max_doppler is None:
        max_doppler = min(period / 2, rate / 2)
    return SearchLimits(
        checks.within("max_delay", max_delay, 0, waveform.frame_duration),
        checks.within("max_doppler", max_doppler, 0, rate / 2),
    )


class CrossAmbiguity:
    """A grid with `delays` (s) one sample apart from 0, and `dopplers` (Hz) either side of 0.

    It is fine enough in Doppler for an echo of up to `samples` samples; by default one frame.
    """

    def __init__(
        self, waveform: Waveform, max_delay: float, max_doppler: float, samples: int = 0
    ) -> None:
        self.samples, rate = samples, waveform.sample_rate
        is_long = samples > waveform.frame_samples
        duration = samples / rate if is_long else waveform.occupied_duration
        span = max(_CELLS_PER_DOPPLER_LOBE * duration, waveform.frame_duration)
        # One cell more on each side, so that a peak on the limit can be interpolated.
        widest = max_doppler + 2 / span
        self.segment = max(1, math.floor(rate / (_SEGMENTS_PER_CYCLE * widest)))
        self._size = native.fast_fft_size(math.ceil(span * rate / self.segment))
        self.delay_step = 1 / rate
        self.doppler_step = rate / (self.segment * self._size)
        self._half = min(math.ceil(max_doppler / self.doppler_step) + 1, (self._size - 1) // 2)
        lags = math.ceil(max_delay * rate - 1e-9) + 1
        if lags * self._size > MAX_MAP_CELLS:
            raise ValueError(
                f"max_delay and max_doppler ask for {lags * self._size} cells, over the limit of "
                f"{MAX_MAP_CELLS}; a max_delay of {0.98 * MAX_MAP_CELLS / self._size / rate:.3g} "
                "would work"
            )
        #: The grid as the kernels take it.
        self.dimensions = lags, self.segment, self._size, self._half
        self.delays: RealArray = np.arange(lags) / rate
        self.dopplers: RealArray = self.doppler_step * np.arange(-self._half, self._half + 1)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.dopplers), len(self.delays)

    def within(self, max_delay: float, max_doppler: float) -> tuple[slice, slice]:
        """The rows and columns that a grid with these lower limits would have."""
        spare = max(self._half - math.ceil(max_doppler / self.doppler_step) - 1, 0)
        lags = math.ceil(max_delay / self.delay_step - 1e-9) + 1
        return slice(spare, len(self.dopplers) - spare), slice(lags)

    def power(self, sent: ComplexArray, echo: ComplexArray, history: int = 0) -> RealArray:
        """|sum_i echo[i] conj(sent[history + i - lag]) exp(-j 2 pi doppler t_i)|^2.

        The axes are [Doppler, lag].
        """
        return native.map_power((sent, echo, history), self.dimensions, None)[0]

    def static_power(self, sent: ComplexArray, echo: ComplexArray, history: int = 0) -> RealArray:
        """[lag]: the row of `power` at zero Doppler."""
        lags = len(self.delays)
        segment = native.fast_fft_size(max(3 * lags, _SHORTEST_STATIC_FFT)) - lags + 1
        sums = native.correlate_segments(sent, echo, history, lags, segment).sum(axis=0)
        return np.square(np.abs(sums))

    def peaks(self, power: RealArray, cells: list[int]) -> RealArray:
        """Where these cells peak, between the cells, in the form of `Solution.positions`."""
        return native.peak_positions(self.dimensions, power, cells)
