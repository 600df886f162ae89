"""The delay-Doppler cross-ambiguity of an echo with the signal that was sent."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.signals import excerpt
from gnuradio.tgp.waveform.waveform import Waveform

MAX_MAP_CELLS = 1 << 25
# Doppler is ignored within a segment. At this many segments per cycle of the largest Doppler,
# that loses 0.9 dB at the map's edge.
_SEGMENTS_PER_CYCLE = 4
_CELLS_PER_DOPPLER_LOBE = 2
# FFTs are quicker than the direct sum once samples * lags / (samples + lags) is above this.
_MIN_SIZE_FOR_FFT = 150
_STATIC_SEGMENT = 2048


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
        self._size = scipy.fft.next_fast_len(math.ceil(span * rate / self.segment))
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
        cells = self.spectrum(correlate(sent, echo, history, len(self.delays), self.segment))
        squares = np.square(cells.view(np.float32))
        return squares[:, ::2] + squares[:, 1::2]

    def static_power(self, sent: ComplexArray, echo: ComplexArray, history: int = 0) -> RealArray:
        """[lag]: the row of `power` at zero Doppler."""
        sums = correlate(sent, echo, history, len(self.delays), _STATIC_SEGMENT).sum(axis=0)
        return np.square(np.abs(sums))

    def spectrum(self, segments: Any) -> ComplexArray:
        """The Doppler FFT: [Doppler, ...] from [segment, ...]."""
        spectrum = scipy.fft.fft(segments, self._size, axis=0)
        return np.concatenate([spectrum[self._size - self._half :], spectrum[: self._half + 1]])

    def peak(self, power: RealArray, cell: int | None = None) -> tuple[float, float]:
        """Delay and Doppler of a cell, by default the highest, interpolated between cells."""
        row, column = divmod(int(power.argmax()) if cell is None else cell, power.shape[1])
        return (
            float(self.delays[column] + self.delay_step * peak_offset(power[row], column)),
            float(self.dopplers[row] + self.doppler_step * peak_offset(power[:, column], row)),
        )


def correlate(
    sent: ComplexArray, echo: ComplexArray, offset: int, lags: int, segment: int
) -> ComplexArray:
    """[segment, lag]: the sum over a segment of echo[i] conj(sent[offset + i - lag])."""
    is_large = lags * segment > _MIN_SIZE_FOR_FFT * (lags + segment)
    method = _correlate_by_fft if is_large else native.correlate_segments
    return method(sent, echo, offset, lags, segment)


def _correlate_by_fft(
    sent: ComplexArray, echo: ComplexArray, offset: int, lags: int, segment: int
) -> ComplexArray:
    """The sum of `native.correlate_segments`."""
    padded, width = -(-len(echo) // segment) * segment, segment + lags - 1
    size = scipy.fft.next_fast_len(width)
    span = excerpt(sent, offset - (lags - 1), padded + lags - 1)
    products = scipy.fft.fft(sliding_window_view(span, width)[::segment], size)
    products *= scipy.fft.fft(excerpt(echo, 0, padded).reshape(-1, segment), size).conj()
    return scipy.fft.ifft(products, overwrite_x=True)[:, :lags][:, ::-1].conj()


def peak_offset(cut: RealArray, peak: int) -> float:
    """Cells from `peak` to the top of a Gaussian through it and its neighbours."""
    if not 0 < peak < len(cut) - 1:
        return 0.0
    before, top, after = (math.log(float(value) + 1e-300) for value in cut[peak - 1 : peak + 2])
    curvature = 2 * top - before - after
    return (after - before) / (2 * curvature) if top >= max(before, after) and curvature else 0.0
