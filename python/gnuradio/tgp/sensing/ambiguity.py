"""The delay-Doppler cross-ambiguity of an echo with the signal that was sent."""

import math

import numpy as np
import scipy.fft

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.waveform.waveform import Waveform

MAX_MAP_CELLS = 1 << 25
# Doppler is ignored within a segment. At this many segments to a cycle of the largest Doppler,
# that loses 0.9 dB at the map's edge.
_SEGMENTS_PER_CYCLE = 4
_CELLS_PER_DOPPLER_LOBE = 2


class CrossAmbiguity:
    """A grid with `delays` (s) a sample apart from 0, and `dopplers` (Hz) either side of 0.

    The limits default to one period of the lattice in each direction.
    """

    def __init__(
        self, waveform: Waveform, max_delay: float | None = None, max_doppler: float | None = None
    ) -> None:
        rate, period = waveform.sample_rate, waveform.doppler_period
        if max_delay is None:
            max_delay = min(1 / period, waveform.frame_duration / 2)
        if max_doppler is None:
            max_doppler = min(period / 2, rate / 2)
        self.max_delay = checks.within("max_delay", max_delay, 0, waveform.frame_duration)
        self.max_doppler = checks.within("max_doppler", max_doppler, 0, rate / 2)

        # A cell past each limit gives a peak on the limit its neighbour.
        span = max(_CELLS_PER_DOPPLER_LOBE * waveform.occupied_duration, waveform.frame_duration)
        widest = self.max_doppler + 2 / span
        self._segment = max(1, math.floor(rate / (_SEGMENTS_PER_CYCLE * widest)))
        self._size = scipy.fft.next_fast_len(math.ceil(span * rate / self._segment))
        step = rate / (self._segment * self._size)
        self._half = min(math.ceil(self.max_doppler / step) + 1, (self._size - 1) // 2)
        lags = math.ceil(self.max_delay * rate - 1e-9) + 1
        if lags * self._size > MAX_MAP_CELLS:
            raise ValueError(
                f"max_delay and max_doppler ask for {lags * self._size} cells, over the limit of "
                f"{MAX_MAP_CELLS}; a max_delay of {0.98 * MAX_MAP_CELLS / self._size / rate:.3g} "
                "would work"
            )
        self.delays: RealArray = np.arange(lags) / rate
        self.dopplers: RealArray = step * np.arange(-self._half, self._half + 1)
        self.doppler_step = step

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.dopplers), len(self.delays)

    def power(self, sent: ComplexArray, echo: ComplexArray, history: int = 0) -> RealArray:
        """|sum_i echo[i] conj(sent[history + i - lag]) exp(-j 2 pi doppler t_i)|^2 [Doppler, delay]."""
        segments = native.correlate_segments(sent, echo, history, len(self.delays), self._segment)
        spectrum = scipy.fft.fft(segments, self._size, axis=0)
        cells = np.concatenate([spectrum[self._size - self._half :], spectrum[: self._half + 1]])
        squares = np.square(cells.view(np.float32))
        return squares[:, ::2] + squares[:, 1::2]

    def peak(self, power: RealArray) -> tuple[float, float]:
        """Delay and Doppler of the highest cell, moved towards the top of its lobe."""
        row, column = divmod(int(power.argmax()), power.shape[1])
        delay_step = self.delays[1] if len(self.delays) > 1 else 0.0
        return (
            float(self.delays[column] + delay_step * _vertex(power[row], column)),
            float(self.dopplers[row] + self.doppler_step * _vertex(power[:, column], row)),
        )


def _vertex(cut: RealArray, peak: int) -> float:
    """Cells from `peak` to the top of a Gaussian through it and its neighbours."""
    if not 0 < peak < len(cut) - 1:
        return 0.0
    before, top, after = (math.log(value + 1e-300) for value in cut[peak - 1 : peak + 2].tolist())
    curvature = 2 * top - before - after
    return (after - before) / (2 * curvature) if curvature > 0 else 0.0
