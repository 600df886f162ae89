"""What transmitter and receiver both build from a plan's parameters."""

import functools
import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.coding.transport import TransportCode
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.modem.format2.frame_coder import FrameCoder
from gnuradio.tgp.modem.format2.header import HEADER_BYTES
from gnuradio.tgp.modem.format2.parameters import SYMBOLS_WORTH_THREADS, AirParameters
from gnuradio.tgp.modem.format2.preamble import Preamble
from gnuradio.tgp.waveform.pulses import Pulse, support_of
from gnuradio.tgp.waveform.separable import SeparablePulse

HEADER_SEED = 0x7467_7032
#: The head is shorter than a frame and has less diversity, so it has this much more power.
HEAD_POWER = 2
_PULSES_KEPT = 8
# A retuned pulse may exceed the plan's bandwidth by the error of measuring it.
_BANDWIDTH_TOLERANCE = 1.002
# Limits on a retuned pulse, which also bound what a header can cost a receiver.
_MAX_REACH = 40
_MIN_SLOPE = 0.2
_MAX_EXTENT_PITCHES = 4


class FrameShape(NamedTuple):
    pulse: SeparablePulse
    layout: FrameLayout


class AirInterface:
    """A head is the preamble and then the header, which is a train of one small frame."""

    def __init__(self, parameters: AirParameters, threads: int = 1) -> None:
        self.parameters = parameters
        #: That work on one frame.
        self.threads = threads if parameters.frame.data_symbols >= SYMBOLS_WORTH_THREADS else 1
        self.preamble = Preamble(parameters.preamble_period, parameters.preamble_repeats)
        self.shape = functools.lru_cache(_PULSES_KEPT)(self._make_shape)
        self.coder = functools.cache(self._make_coder)
        self.planned = self.shape(parameters.pulse)

        grid = parameters.header
        window = np.ones((grid.doppler_bins, grid.delay_bins), np.complex64)
        self.header_layout = FrameLayout(grid, window, grid.doppler_bins)
        rate = (HEADER_BYTES + 4) * 8 / (2 * grid.data_symbols)
        self.header_coder = FrameCoder(grid.data_symbols, 2, rate)
        self.head_symbols = len(self.preamble.symbols) + self.header_layout.train_symbols(1)
        self.head_gain = math.sqrt(HEAD_POWER * self.planned.layout.mean_power)

    @property
    def mean_power(self) -> float:
        """Per symbol of a long transfer, heads included."""
        layout, frames = self.planned.layout, self.parameters.train_frames
        in_frames = layout.mean_power * frames * layout.pitch * layout.grid.delay_bins
        in_head = energy(self.head(bytes(HEADER_BYTES)))
        return (in_head + in_frames) / (self.head_symbols + layout.train_symbols(frames))

    def head(self, header: bytes) -> ComplexArray:
        """The symbols of the preamble and of `header`."""
        layout = self.header_layout
        rows = layout.pilot_rows(layout.pilot_gains(1))
        rows[:-1] += layout.data_rows(self.header_coder.encode(header, HEADER_SEED))
        symbols = np.concatenate([self.preamble.symbols, rows.ravel()[: layout.train_symbols(1)]])
        return np.float32(self.head_gain) * symbols

    def payload_bytes(self, mode: int) -> int:
        """As `coder(mode).payload_bytes`, without making the coder's tables."""
        plan = self.parameters
        return TransportCode(plan.frame.data_symbols, *plan.modes[mode][:2]).payload_bytes

    def _make_coder(self, mode: int) -> FrameCoder:
        modes = self.parameters.modes
        if not 0 <= mode < len(modes):
            raise ValueError(f"the plan has modes 0 to {len(modes) - 1}, and no mode {mode}")
        return FrameCoder(self.parameters.frame.data_symbols, *modes[mode][:3], self.threads)

    def _make_shape(self, pulse: Pulse) -> FrameShape:
        """Raises ValueError for a pulse that does not fit the plan."""
        try:
            return self._fitted_shape(pulse)
        except ValueError as error:
            raise ValueError(f"{pulse!r} does not fit the plan: {error}") from None

    def _fitted_shape(self, pulse: Pulse) -> FrameShape:
        plan, grid = self.parameters, self.parameters.frame
        support = support_of(pulse, 1.0, grid.delay_bins * grid.doppler_bins)
        if support.slope < _MIN_SLOPE or support.reach > _MAX_REACH * support.slope:
            raise ValueError("it keeps too few symbols apart; use a beta further from 0 to 2")
        too_long = "it is so long that a frame would overlap more than its two neighbours"
        if support.extent > _MAX_EXTENT_PITCHES * plan.pitch * grid.delay_bins:
            raise ValueError(too_long)
        separable = SeparablePulse(pulse, grid.delay_bins, grid.doppler_bins)
        occupied = separable.occupied_bandwidth() * plan.symbol_rate
        if occupied > _BANDWIDTH_TOLERANCE * plan.bandwidth:
            raise ValueError(
                f"it occupies {occupied:.6g} Hz, and the plan has {plan.bandwidth:.6g} Hz"
            )
        window = separable.window()
        if len(window) > 2 * plan.pitch:
            raise ValueError(too_long)
        if len(window) < min(plan.pitch, grid.doppler_bins):
            raise ValueError("it is so short that some of a frame's symbols would not be sent")
        return FrameShape(separable, FrameLayout(grid, window, plan.pitch))
