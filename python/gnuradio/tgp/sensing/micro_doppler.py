"""Doppler against time at one range: the short-time Fourier transform of the response there."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.ranging import BISTATIC
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.responses import MARGIN, STEPS_PER_CYCLE
from gnuradio.tgp.sensing.track_report import axes_of, table_of

# A window's length in responses: by default, at least and at most.
_DEFAULT_STEPS, _FEWEST_STEPS, _MOST_STEPS = 128, 8, 1 << 14
_COLUMNS_PER_WINDOW = 8
_DOPPLER_CELLS_PER_BIN = 4
# A column is blank if its window had less than this share of signal.
_LEAST_FILL = 0.1
# In columns. After a longer pause, a picture of a whole run begins again.
_LONGEST_PAUSE = 100_000


class Spectrogram(NamedTuple):
    """`power` is [Doppler, time], and a steady echo peaks at |gain|^2. The axes are in s and Hz."""

    power: RealArray
    times: RealArray
    dopplers: RealArray

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The first and last time, and the lowest and highest Doppler."""
        return self.times[0], self.times[-1], self.dopplers[0], self.dopplers[-1]


class RangeGate:
    """Picks one range from records of responses: `at_range` in m, or where `track` is.

    Track 0 is the oldest track that is alive. A track that has ended leaves the gate where it was.
    """

    def __init__(self, at_range: float | None, track: int | None) -> None:
        if (at_range is None) == (track is None):
            raise ValueError("a micro-Doppler picture needs one of `at_range` and `track`")
        self.range = None if at_range is None else checks.within("at_range", at_range, 0, 1e12)
        self.track = None if track is None else checks.whole("track", track, 0)
        self._axis = "range"

    @property
    def title(self) -> str:
        where = "" if self.range is None else f"{self._axis.replace('_', ' ')} {self.range:,.0f} m"
        if self.track is None:
            return f"Micro-Doppler at {where}"
        name = f"track {self.track}" if self.track else "the oldest track"
        return f"Micro-Doppler of {name}, " + (f"at {where}" if where else "which has not begun")

    def follow(self, tracks: Mapping[str, Any]) -> None:
        """`tracks` is a tracker's record."""
        if self.track is not None:
            rows = table_of(tracks, "id", axes_of(tracks)[0])
            self.range = next((at for id_, at in rows if self.track in (0, id_)), self.range)

    def gains(self, record: Mapping[str, Any]) -> ComplexArray | None:
        """[step], or None while the track is awaited."""
        self._axis = f"{BISTATIC}range" if f"{BISTATIC}range" in record else "range"
        ranges = np.asarray(record[self._axis], float)
        if self.range is None:
            return None
        offsets = (ranges - self.range) / (ranges[1] - ranges[0])
        if offsets[-1] < MARGIN - 1 and self.track is None:
            raise ValueError(
                f"`at_range` is {self.range:g} m, and the search ends at "
                f"{ranges[-1 - MARGIN]:.0f} m; raise `max_delay`"
            )
        lanczos = np.sinc(offsets) * np.sinc(offsets / MARGIN) * (np.abs(offsets) < MARGIN)
        return np.reshape(record["response"], (-1, len(ranges))) @ lanczos.astype(np.float32)


class MicroDoppler:
    """Takes the records of a `ResponseMeter`, and keeps the latest `columns` of the picture.

    window: the length of the Hann window in s. None is 32 cycles of the largest Doppler.
    shrink: keep the whole run instead, by joining neighbouring columns whenever there are too many.

    What is static within a window is removed, so there is a narrow notch at 0 Hz.
    """

    def __init__(
        self, gate: RangeGate, window: float | None, columns: int, shrink: bool = False
    ) -> None:
        self.gate, self._shrinks, self._most = gate, shrink, columns
        self._seconds = None if window is None else checks.positive("`window`", window)
        self._step = 0.0
        #: The latest steps, to which the next record may add: [gain times weight or weight, step].
        self._pending: ComplexArray = np.zeros((2, 0), complex)
        self._columns: deque[RealArray] = deque(maxlen=None if shrink else columns)

    def check(self, axes: Mapping[str, Any]) -> None:
        """Raises the ValueError that `add` would for records with these `ResponseMeter.axes`."""
        self.gate.gains({**axes, "response": []})
        self._window_steps(axes["step"])

    def add(self, record: Mapping[str, Any]) -> None:
        try:
            step, time = checks.positive("step", record["step"]), record["time"]
            first = round(checks.within("time", time, -1e15, 1e15) / step - 0.5)
            weights, gains = np.asarray(record["weight"], float), self.gate.gains(record)
        except (KeyError, IndexError, TypeError):
            raise ValueError("it is not from a port `responses`") from None
        if gains is None:
            return
        if step != self._step or not self._continues_at(first):
            self._restart(step, first)
        self._commit(first)
        values = np.stack([gains * weights, weights])[:, max(self._gains.end - first, 0) :]
        shared = min(values.shape[1], self._pending.shape[1])
        values[:, :shared] += self._pending[:, :shared]
        self._pending = values
        self._commit(first + len(weights) - 1)

    def picture(self) -> Spectrogram | None:
        """None until more than one window has been filled."""
        if len(self._columns) < 2:
            return None
        hop, count = self._hop * self._joined, len(self._columns)
        last = self._next - self._hop * len(self._group) - (hop + self._hop) / 2
        times = (last + len(self._window) / 2 - hop * np.arange(count)[::-1]) * self._step
        return Spectrogram(np.array(self._columns).T, times, self._cells / self._size / self._step)

    def _window_steps(self, step: float) -> int:
        if self._seconds is None:
            return _DEFAULT_STEPS
        limits = _FEWEST_STEPS * step, _MOST_STEPS * step
        return round(checks.within("`window`", self._seconds, *limits) / step)

    def _restart(self, step: float, first: int) -> None:
        steps = self._window_steps(step)
        self._step, self._hop = step, steps // _COLUMNS_PER_WINDOW
        self._window = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2
        self._size = _DOPPLER_CELLS_PER_BIN * steps
        self._cells = np.arange(-(self._size // STEPS_PER_CYCLE), self._size // STEPS_PER_CYCLE + 1)
        # Each step's gain times its weight, and the weight.
        self._gains, self._weights = SampleBuffer(complex, first), SampleBuffer(float, first)
        self._pending = self._pending[:, :0]
        self._next, self._joined = first, 1  # the next window's first step; windows per column
        self._group: list[RealArray] = []
        self._columns.clear()

    def _continues_at(self, first: int) -> bool:
        """Not if the clock was set back, or if the pause would take too long to draw."""
        longest = _LONGEST_PAUSE if self._shrinks else self._most
        return -len(self._window) <= first - self._next <= longest * self._hop

    def _commit(self, stop: int) -> None:
        """No record will add to the steps before `stop`."""
        count = max(stop - self._gains.end, 0)
        done, self._pending = np.split(self._pending, [count], axis=1)
        done = np.pad(done, [(0, 0), (0, count - done.shape[1])])
        self._gains.append(done[0])
        self._weights.append(done[1].real)
        while self._next + len(self._window) <= self._gains.end:
            self._add_column(self._spectrum(self._next, self._next + len(self._window)))
            self._next += self._hop
        for buffer in self._gains, self._weights:
            buffer.discard_before(self._next)

    def _spectrum(self, start: int, stop: int) -> RealArray:
        gains, weights = (
            self._window * buffer.read(start, stop) for buffer in (self._gains, self._weights)
        )
        if (total := weights.sum()) < _LEAST_FILL * self._window.sum():
            return np.zeros(len(self._cells), np.float32)
        spectrum = np.fft.fft(gains - gains.sum() / total * weights, self._size)[self._cells]
        return (np.abs(spectrum / total) ** 2).astype(np.float32)

    def _add_column(self, power: RealArray) -> None:
        self._group.append(power)
        if len(self._group) < self._joined:
            return
        self._columns.append(np.mean(self._group, axis=0))
        self._group = []
        if self._shrinks and len(self._columns) == 2 * math.ceil(self._most / 2):
            columns = np.array(self._columns)
            self._columns, self._joined = (
                deque((columns[::2] + columns[1::2]) / 2),
                2 * self._joined,
            )
