"""What both ends of a stream of frames share: a waveform, a pilot and the channel's limits."""

import math
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, BoolArray, ComplexArray, as_frames, as_grids, energy
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.link.stream.pilots import Pilot, chosen_pilot, spread_sequence
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

#: The least pilot power on top of the data, over the data's. It costs 0.17 dB. A strip alone looks
#: the same at carrier offsets that are a whole Doppler period apart.
MARKER_POWER = 0.04
# The default guard holds the delay spread with room for timing error, and most of the pulse's
# tails. A sinc's tails never end.
_GUARD_PER_SPREAD, _TAIL_SHARE, _LONGEST_TAIL = 1.05, 0.03, 3


class FrameFormat:
    """Frames of `waveform` with a pilot, for paths within `max_delay` s and `max_doppler` Hz.

    pilot: "strip", "spread", a `Pilot`, or "file.py:Class".
    guard: delay bins over which the channel spreads a symbol. None derives it from `max_delay`.

    `Plan.frame_format` gives a plan's. A grid has a mean power of 1, pilot included. The
    arguments are kept as attributes, to read only.
    """

    def __init__(
        self,
        waveform: Waveform,
        max_delay: float,
        max_doppler: float,
        pilot: Any = "strip",
        *,
        guard: int | None = None,
    ) -> None:
        self.waveform = checked_waveform(waveform)
        self.max_delay = checks.within("max_delay", max_delay, 0, waveform.duration / 4)
        self.max_doppler = checks.within("max_doppler", max_doppler, 0, waveform.bandwidth / 16)
        self.pilot = chosen_pilot(pilot)
        if guard is None:
            spread = PointSpread(waveform)
            paths = _GUARD_PER_SPREAD * max_delay / abs(spread.bin_delay)
            guard = math.ceil(paths + min(spread.reach(_TAIL_SHARE), _LONGEST_TAIL))
        self.guard = checks.whole("guard", guard, 0)
        self._grid = _marked(*_checked_pattern(self.pilot, waveform, self.guard), waveform)

    @property
    def data_symbols(self) -> int:
        """Per frame."""
        return len(self._grid.data_points)

    def insert(self, symbols: ArrayLike) -> ComplexArray:
        """Whole frames of `data_symbols` symbols to whole grids, both flat."""
        return self._grid.insert(as_frames("symbols", symbols, self.data_symbols)).ravel()

    def remove(self, grids: ArrayLike) -> ComplexArray:
        """Whole equalised grids to their data symbols, both flat."""
        shape = self.waveform.delay_bins, self.waveform.doppler_bins
        return self._grid.remove(as_grids("grids", grids, *shape)).ravel()

    def __repr__(self) -> str:
        limits = f"{self.max_delay:.9g}, {self.max_doppler:.9g}"
        return f"FrameFormat({self.waveform!r}, {limits}, {self.pilot!r}, guard={self.guard})"


def pilot_grid_of(frames: FrameFormat) -> PilotGrid:
    """For the rest of the package. It is a function so that it is no part of the public class."""
    grid: PilotGrid = vars(frames)["_grid"]
    return grid


def checked_format(value: object) -> FrameFormat:
    if not isinstance(value, FrameFormat):
        raise ValueError(f"frame_format must be a tgp.FrameFormat, not {value!r}")
    return value


def _checked_pattern(
    pilot: Pilot, waveform: Waveform, guard: int
) -> tuple[ComplexArray, BoolArray]:
    """Flat, in the order of a frame's items."""
    shape, name = (waveform.delay_bins, waveform.doppler_bins), type(pilot).__name__
    pattern = pilot.pattern(*shape, guard)
    is_pair = isinstance(pattern, tuple | list) and len(pattern) == 2
    if not (is_pair and np.shape(pattern[0]) == np.shape(pattern[1]) == shape):
        raise ValueError(f"{name}.pattern must return two arrays of {shape[0]} x {shape[1]}")
    values, is_data = np.asarray(pattern[0], complex), np.asarray(pattern[1], bool)
    if not (np.isfinite(values).all() and values.any()):
        raise ValueError(f"the values of {name}.pattern must be finite, and not all zero")
    if not is_data.any():
        raise ValueError(f"{name}.pattern leaves no point for data")
    return values.T.flatten(), is_data.T.ravel()


def _marked(values: ComplexArray, is_data: BoolArray, waveform: Waveform) -> PilotGrid:
    count = int(is_data.sum())
    missing = MARKER_POWER - energy(values[is_data]) / count
    if missing > 0:
        values = values + math.sqrt(missing) * spread_sequence(len(values)) * is_data
    scale = math.sqrt(len(values) / (count + energy(values)))
    known, gains = (scale * values).astype(np.complex64), (scale * is_data).astype(np.float32)
    return PilotGrid(known, gains, waveform.delay_bins)
