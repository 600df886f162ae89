"""Whether the channel's delay spread or Doppler spread is larger than the plan allows."""

import functools
import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.modem.format2.frame_reader import FrameReading
from gnuradio.tgp.modem.format2.header_reader import HeaderReading
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.preamble import Preamble
from gnuradio.tgp.modem.format2.preamble_search import MAX_OFFSET
from gnuradio.tgp.modem.format2.preamble_spreads import (
    PreambleSpreads,
    find_unsteady,
    preamble_spreads,
)
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolSampler
from gnuradio.tgp.sample_buffer import SampleBuffer

_KEPT = 256
# A header's delay spread is measured only when somebody asks, and for this many headers.
_PROFILES_KEPT = 31
# That takes longer than reading the header. So a check that is asked all the time takes the first
# few headers, then one in so many, and keeps fewer.
_FIRST_PROFILES, _SPARSE_INTERVAL, _SPARSE_KEPT = 3, 16, 7
# A delay spread leaves out this share of the power at each end, and is known to this many symbols.
_WEAK_ECHOES, _DELAY_RESOLUTION = 0.004, 1.5
# An RMS spread is at most the largest Doppler. Below a third of a cycle per frame it is not known.
_DOPPLER_EXCESS, _DOPPLER_RESOLUTION = 1.1, 0.3
# Pilots that need this width, in cycles per row, no longer sample the channel fast enough.
_ALIASED_WIDTH = 0.45
_LEAST_SNR_DB = 0.0
# On a channel that the plan allows, a preamble's repeats are at least this share as alike as one
# path at the largest Doppler would leave them, and this share of its echoes may seem to be outside.
_LEAST_STEADINESS, _MOST_OUTSIDE = 0.85, 0.2


class SpreadCheck:
    """Judges by the median of recent headers and frames, so that one odd fade does not count.

    One that `is_sparse` measures few headers, so that `excess` does not hold up a live link.
    """

    def __init__(self, parameters: AirParameters, is_sparse: bool = False) -> None:
        self._plan, self._headers = parameters, 0
        self._interval = _SPARSE_INTERVAL if is_sparse else 1
        kept = _SPARSE_KEPT if is_sparse else _PROFILES_KEPT
        self._header_dopplers, self._dopplers, self._widths = (
            deque[float](maxlen=_KEPT) for _ in range(3)
        )
        self._delays: deque[Callable[[], float]] = deque(maxlen=kept)
        self._lost: deque[PreambleSpreads] = deque(maxlen=_KEPT)

    def add_header(self, header: HeaderReading) -> None:
        self._headers += 1
        if self._headers <= _FIRST_PROFILES or not self._headers % self._interval:
            self._delays.append(functools.cache(lambda: header.profile().extent(_WEAK_ECHOES)))
        self._header_dopplers.append(header.doppler_spread * self._plan.symbol_rate)

    def add_lost_header(self, preamble: PreambleSpreads) -> None:
        self._lost.append(preamble)

    def add_frame(self, frame: FrameReading) -> None:
        if (frame.measurement.snr_db or -math.inf) > _LEAST_SNR_DB:
            self._dopplers.append(frame.measurement.doppler_spread)
            self._widths.append(0.0 if frame.data is not None else frame.doppler_width)

    def add_unread(self, samples: ComplexArray) -> None:
        """Look for a preamble in samples where the receiver found none. This is slow."""
        plan, buffer = self._plan, SampleBuffer()
        buffer.append(samples)
        count = int(len(samples) / plan.samples_per_symbol)
        symbols = SymbolSampler(plan, buffer.read).on_grid(0, count)
        preamble = Preamble(plan.preamble_period, plan.preamble_repeats)
        with np.errstate(all="ignore"):
            found = find_unsteady(preamble, symbols, math.ceil(MAX_OFFSET * preamble.period))
            if found is not None:
                self._lost.append(preamble_spreads(preamble, found, plan.spread))

    def excess(self) -> str | None:
        """Says which spread is too large, if one is."""
        plan = self._plan
        if len(self._lost) > len(self._header_dopplers):
            turn = 2 * math.pi * plan.max_doppler * plan.preamble_period / plan.symbol_rate
            if _median(each.steadiness for each in self._lost) < _LEAST_STEADINESS * math.cos(turn):
                return self._doppler_message(0.0)
            if _median(each.outside for each in self._lost) > _MOST_OUTSIDE:
                return self._delay_message(None)

        # Each excess also shows a little as the other. The header is the least misled.
        in_headers, in_frames = _median(self._header_dopplers), _median(self._dopplers)
        header_seconds = plan.header.delay_bins * plan.header.doppler_bins / plan.symbol_rate
        if self._is_too_fast(in_headers / 2, header_seconds):
            return self._doppler_message(in_headers)
        with np.errstate(all="ignore"):
            delay = _median(measure() for measure in self._delays)
        if delay > 1.1 * plan.spread + _DELAY_RESOLUTION:
            return self._delay_message(delay / plan.symbol_rate)
        if (
            self._is_too_fast(in_frames, plan.frame_period)
            or _median(self._widths) > _ALIASED_WIDTH
        ):
            return self._doppler_message(max(in_frames, in_headers))
        return None

    def _is_too_fast(self, spread: float, seconds: float) -> bool:
        return spread > max(_DOPPLER_EXCESS * self._plan.max_doppler, _DOPPLER_RESOLUTION / seconds)

    def _delay_message(self, seconds: float | None) -> str:
        measured = "" if seconds is None else f"echoes span about {seconds:.2g} s, and "
        return (
            f"the delay spread is too large for the plan: {measured}"
            f"its max_delay is {self._plan.max_delay:.3g} s"
        )

    def _doppler_message(self, spread: float) -> str:
        # The largest Doppler of a Jakes spectrum is its RMS spread times the root of 2.
        largest, planned = float(f"{math.sqrt(2) * spread:.2g}"), self._plan.max_doppler
        measured = f"it reaches about {largest:g} Hz, and " if largest > planned else ""
        return (
            f"the Doppler spread is too large for the plan: {measured}"
            f"its max_doppler is {planned:g} Hz"
        )


def _median(values: Iterable[float]) -> float:
    return statistics.median([*values] or [0.0])
