"""The tags by which the stream blocks tell each other of a frame's pilot and its estimate."""

from collections.abc import Iterable
from typing import Any

import numpy as np

import pmt
from gnuradio.tgp.blocks.runtime.messages import from_message, to_message
from gnuradio.tgp.blocks.runtime.stream import Tag
from gnuradio.tgp.blocks.runtime.tags import last_with
from gnuradio.tgp.link.stream.frame_format import FrameFormat, pilot_grid_of
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.modem.plan import Plan
from gnuradio.tgp.waveform.waveform import Waveform

#: On a grid: a dict of the vectors `known` and `data_gains`. The grid is known + data_gains x data.
PILOT = pmt.intern("pilot")
#: From the synchroniser: a dict of `sample`, `frequency_offset`, `clock_offset_ppm` and `is_first`.
SYNC = pmt.intern("sync")
#: From the channel estimator, where the truth is known: its error over the channel, in dB.
CHANNEL_ERROR = pmt.intern("channel_error_db")
_LOGGED: tuple[str, ...] = ("frequency_offset", "clock_offset_ppm")


def format_from(plan: Any, pilot: Any) -> FrameFormat:
    """From a block's arguments. A `pilot` of None is the strip, or a `FrameFormat`'s own."""
    if isinstance(plan, Plan):
        return plan.frame_format("strip" if pilot is None else pilot)
    if not isinstance(plan, FrameFormat):
        advice = "; give this block the whole plan" if isinstance(plan, Waveform) else ""
        raise ValueError(f"plan must be a tgp.FrameFormat or a tgp.Plan, not {plan!r}{advice}")
    if pilot is not None:
        raise ValueError("a FrameFormat has its own pilot, so pilot must be None")
    return plan


def pilot_tag(frames: FrameFormat) -> Tag:
    """It is large, so make it once: every frame can share its value."""
    grid = pilot_grid_of(frames)
    return Tag(0, PILOT, to_message({"known": grid.known, "data_gains": grid.data_gains}))


def sync_record(tags: Iterable[Tag]) -> dict[str, Any]:
    """The `sync` tag's dict. It is empty if there is none."""
    try:
        return {} if (tag := last_with(SYNC, tags)) is None else from_message(tag.value)
    except ValueError:
        return {}


def receiver_record(tags: list[Tag]) -> dict[str, Any]:
    """What the synchroniser and the estimator have measured of a frame, for its metrics."""
    sync = sync_record(tags)
    record = {key: sync[key] for key in _LOGGED if key in sync}
    if (error := last_with(CHANNEL_ERROR, tags)) and pmt.is_real(error.value):
        record["channel_error_db"] = pmt.to_double(error.value)
    return record


class PilotFollower:
    """Tells each frame's pilot from its tags. A tag that does not describe one is ignored."""

    def __init__(self, waveform: Waveform) -> None:
        self._size, self._delay_bins = waveform.symbols_per_frame, waveform.delay_bins
        self._latest: tuple[Any, PilotGrid | None] = pmt.PMT_NIL, None

    def of(self, tags: Iterable[Tag]) -> PilotGrid | None:
        if (tag := last_with(PILOT, tags)) is None:
            return None
        value, grid = self._latest
        if not pmt.eq(tag.value, value):
            self._latest = tag.value, (grid := self._described(tag.value))
        return grid

    def _described(self, value: Any) -> PilotGrid | None:
        try:
            record = from_message(value)
            known = np.array(record["known"], np.complex64)
            gains = np.array(record["data_gains"], np.float32)
        except (ValueError, TypeError, KeyError):
            return None
        if not (known.shape == gains.shape == (self._size,) and np.isfinite(known).all()):
            return None
        is_even = 0 < gains.max() < np.inf and np.isin(gains, (0, gains.max())).all()
        return PilotGrid(known, gains, self._delay_bins) if is_even else None
