"""What a receiver has learned of one sender: its clock, its carrier, the noise and the channel."""

import copy
import math
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.delay_model import DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock

#: The clock offset that a plan leaves room for before the receiver has measured it.
CLOCK_TOLERANCE = 5e-5
# Each is the least weight of the newest frame in a running mean. Less is steadier, and slower.
_CLOCK_GAIN = 0.05
_DC_GAIN = 0.3
_CARRIER_GAIN = 0.15
_COVARIANCE_GAIN = 0.12
# The least share of the prior that stays as the plan says, so that a new path is still seen.
_PLANNED_SHARE = 0.04
_MAX_CLOCK_OFFSET = 2e-3
# On a steady link, one frame in up to this many is tracked. More would follow changes too late.
_LONGEST_INTERVAL = 16
# After untracked frames, the paths are looked for within this many symbols of where they were.
# They have faded meanwhile, so a wider search could take one path for another.
_STEADY_LAG = 2.0


class ChannelSummary(NamedTuple):
    """Delays are in symbols and Dopplers in cycles per symbol, from the tracker's clock."""

    energy: float  # received from a symbol of unit power
    noise: float
    delay: float
    delay_spread: float
    doppler: float
    doppler_spread: float
    doppler_width: float  # that the pilots suggest, in cycles per row


class LinkTracker:
    """`clock` counts symbols from the start of a head. `noise` is as `TrainEqualizer` takes it."""

    def __init__(self, clock: SymbolClock, noise: float) -> None:
        self.clock, self.noise = clock, noise
        #: The receiver's DC, if it is too weak to be seen without decoding.
        self.dc, self._dcs = 0j, 0
        self._nominal_step = clock.step
        self._delays: DelayModel | None = None
        self._covariance: ComplexArray = np.zeros((0, 0), complex)
        self._covariances = self._carriers = self._drifts = 0  # how many went into each mean
        self._carrier_drift = 0.0  # cycles per symbol, per frame
        #: The last profile, its time in samples, and the timing correction that followed it.
        self._earlier: tuple[DelayProfile, float, float] | None = None
        #: Whether the last frame passed at once, with a wide margin.
        self.has_room = False
        #: Whether its error was as predicted. If not, it was tracked, and the next may be too.
        self.is_as_expected = False
        self._summary: ChannelSummary | None = None
        self._interval, self._coasted = 1, 0  # in frames
        self._prior: tuple[DelayModel, ComplexArray] | None = None

    def covariance(self, delays: DelayModel) -> ComplexArray:
        """The prior for the modes of `delays`, of trace 1. It is one array until it changes."""
        if self._prior is None or self._prior[0] is not delays:
            prior = delays.prior.astype(complex)
            if delays is self._delays:
                planned = max(0.7 / (1 + self._covariances), _PLANNED_SHARE)
                prior = (1 - planned) * self._covariance + planned * prior
            self._prior = delays, prior
        return self._prior[1]

    def coast(self, is_hurried: bool = False) -> ChannelSummary | None:
        """Pass one frame without tracking it, and give the last summary. None if one is due."""
        interval = _LONGEST_INTERVAL if is_hurried else self._interval
        if self._summary is None or self._coasted + 1 >= interval:
            return None
        self.skip_frame()
        return self._summary

    def state(self) -> Hashable:
        """Two that are equal decode a frame alike."""
        return self.clock, self.noise, self.dc, self.has_room, self._covariances

    def coasting(self) -> Iterator["LinkTracker"]:
        """Copies for this frame and each up to the next tracked one, if the link stays steady."""
        tracker = self
        while True:
            yield copy.copy(tracker)
            tracker = copy.copy(tracker)
            if tracker.coast() is None:
                return

    def skip_frame(self) -> None:
        self._coasted += 1
        self.shift_carrier(self._carrier_drift)

    def finish_frame(self, summary: ChannelSummary, is_steady: bool) -> None:
        """A frame has been tracked. If it `is_steady`, the next may be later."""
        interval = 2 * self._interval if is_steady else self._interval // 2
        self._interval = min(max(interval, 1), _LONGEST_INTERVAL)
        self._summary, self._coasted = summary, 0

    def learn_channel(self, delays: DelayModel, second_moment: ComplexArray) -> None:
        if not (energy := second_moment.trace().real) > 0:
            return
        if delays is not self._delays:
            self._delays, self._covariances = delays, 0
            self._covariance = np.zeros_like(second_moment)
        self._covariances, self._prior = self._covariances + 1, None
        gain = max(1 / self._covariances, _COVARIANCE_GAIN)
        self._covariance = self._covariance + gain * (second_moment / energy - self._covariance)

    def follow_dc(self, error: complex) -> None:
        self._dcs += 1
        self.dc += max(1 / self._dcs, _DC_GAIN) * error

    def shift_carrier(self, cycles_per_symbol: float) -> None:
        frequency = self.clock.frequency + cycles_per_symbol / self.clock.step
        self.clock = SymbolClock(self.clock.origin, self.clock.step, frequency)

    def follow_carrier(self, centre: float, spread: float, symbols: int) -> None:
        """From a frame's Doppler `centre` and `spread`, in cycles per symbol, over `symbols`.

        An alpha-beta filter, so that a carrier that drifts steadily is followed with no lag.
        """
        self._carriers += 1
        # The centre of a wide spectrum differs from frame to frame, and needs more averaging.
        steady = max(_CARRIER_GAIN, 1 / (1.5 + 8 * spread * symbols))
        starting = 1 / (0.3 + self._carriers)
        if starting < steady:
            self._carrier_drift += steady**2 / (2 - steady) * centre / (1 + self._coasted)
        self.shift_carrier(max(starting, steady) * centre + self._carrier_drift)

    def shift_timing(self, symbols: float) -> None:
        """Take every symbol to arrive `symbols` later."""
        self.clock = self.clock.from_symbol(symbols)
        if self._delays is not None and symbols:
            self._covariance = self._delays.advanced(self._covariance, symbols)
            self._prior = None

    def follow_timing(self, profile: DelayProfile, half_spread: float, symbol: float) -> float:
        """Keep the paths of `profile`, which was measured around `symbol`, in the window.

        Returns the symbols that they have drifted since the last profile, or inf if not known.
        """
        time, shift, drift = self.clock.time(symbol), profile.best_timing(half_spread), math.inf
        if self._earlier is not None:
            earlier, earlier_time, earlier_shift = self._earlier
            elapsed = (time - earlier_time) / self.clock.step
            within = _STEADY_LAG if self._coasted else 1 + 2 * CLOCK_TOLERANCE * abs(elapsed)
            lag = profile.lag_behind(earlier, -earlier_shift, within)
            if lag is not None and abs(elapsed) > 1:
                drift = lag + earlier_shift
                self._follow_clock(drift / elapsed, symbol)
        self.shift_timing(shift)
        self._earlier = profile, self.clock.time(symbol), shift
        return drift

    def forget_profile(self) -> None:
        """The next profile does not follow the last, so their difference is no drift."""
        self._earlier = None

    @property
    def clock_offset(self) -> float:
        """How much faster the receiver's sample clock runs than the sender's, as a ratio."""
        return self.clock.step / self._nominal_step - 1

    def _follow_clock(self, error: float, symbol: float) -> None:
        # An error that was measured over more frames is more exact, and counts for all of them.
        frames = 1 + self._coasted
        self._drifts += frames
        gain = max(frames / (1 + self._drifts), 1 - (1 - _CLOCK_GAIN) ** frames)
        offset = self.clock_offset + gain * error
        step = self._nominal_step * (1 + min(max(offset, -_MAX_CLOCK_OFFSET), _MAX_CLOCK_OFFSET))
        origin = self.clock.time(symbol) - symbol * step
        self.clock = SymbolClock(float(origin), float(step), self.clock.frequency)
