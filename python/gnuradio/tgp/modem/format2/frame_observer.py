"""From the stream to the observations of one frame or header, with or without cleaning."""

import cmath
import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.train_equalizer import TrainEqualizer
from gnuradio.tgp.link.train_frame import Belief, TrainFrame
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.frame_decoder import FrameAttempt
from gnuradio.tgp.modem.format2.link_tracker import CLOCK_TOLERANCE, LinkTracker
from gnuradio.tgp.modem.format2.preamble_search import search_band
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock, SymbolSampler
from gnuradio.tgp.modem.front_end.adjacent import FADE_SYMBOLS
from gnuradio.tgp.modem.front_end.cleaning import Cleaned, Interference, clean_residual
from gnuradio.tgp.modem.front_end.impulses import find_impulses
from gnuradio.tgp.modem.front_end.stream import FrontEnd
from gnuradio.tgp.waveform.pulses import Pulse

# Symbols either side of the plan's delays that the channel model still covers, for timing error.
_TIMING_MARGIN = 1.2
_PULSES_KEPT = 8
# The tracker knows the carrier to within this share of the bandwidth.
_CARRIER_ERROR = 0.005
_NO_INTERFERENCE = Interference()


class FramePlace(NamedTuple):
    """Frame `frame` of a train of `frames`, whose first symbol is `start` on a tracker's clock."""

    equalizer: TrainEqualizer
    start: int
    frame: int
    frames: int

    def symbol(self, periods: float) -> float:
        """So many frame periods after the start of this frame's period."""
        return self.start + self.equalizer.layout.period_start(self.frame + periods)

    @property
    def first_symbol(self) -> int:
        """Of the frame's first row."""
        layout = self.equalizer.layout
        return self.start + self.frame * layout.pitch * layout.grid.delay_bins


class SampleSpan(NamedTuple):
    start: int
    raw: ComplexArray
    cleaned: Callable[[], Cleaned]

    def dc_phase(self, clock: SymbolClock, symbol: float) -> complex:
        """Undoes the turn that the mixer has given the stream's DC by the time of `symbol`."""
        return cmath.exp(2j * math.pi * (clock.frequency * (clock.time(symbol) - self.start) % 1))


class DecodedSpan(NamedTuple):
    samples: Cleaned  # that were used
    frame: TrainFrame
    attempt: FrameAttempt


class FrameObserver:
    """is_interfered: whether the last span had interference. The next is then cleaned at once."""

    def __init__(self, air: AirInterface, sampler: SymbolSampler, front_end: FrontEnd) -> None:
        self.air, self.sampler, self.front_end = air, sampler, front_end
        plan, band = air.parameters, search_band(air.parameters)
        self._band = band._replace(uncertainty=_CARRIER_ERROR * band.width)
        width = plan.bandwidth / plan.symbol_rate / BRANCHES
        self.clean_residual = functools.partial(clean_residual, width=width)
        self.is_interfered = False
        self.equalizer = functools.lru_cache(_PULSES_KEPT)(self._make_equalizer)
        #: In cycles per symbol. Slower than a cycle per frame, paths cannot be told apart.
        self.max_doppler = max(plan.max_doppler, 1 / plan.frame_period) / plan.symbol_rate

    @property
    def residual_cleaner(self) -> Callable[[ComplexArray], ComplexArray] | None:
        return self.clean_residual if self.is_interfered else None

    def samples_for(self, clock: SymbolClock, place: FramePlace, slack: int = 0) -> tuple[int, int]:
        """The samples that `observe` reads, with `slack` symbols more on each side."""
        first, stop = place.equalizer.span(place.frame, place.frames)
        start, slack = place.start, slack + FADE_SYMBOLS
        return self.sampler.samples_for(clock, start + first - slack, start + stop + slack)

    def span(self, clock: SymbolClock, limits: tuple[int, int], history: int = 0) -> SampleSpan:
        """`history` is as `FrontEnd.span_cleaner` takes it."""
        band = self._band._replace(centre=clock.frequency)
        cleaner = self.front_end.span_cleaner(*limits, band, history)
        return SampleSpan(limits[0], self.front_end.raw.read(*limits), cleaner)

    def cleaned_after(self, earlier: SampleSpan, span: SampleSpan, clock: SymbolClock) -> Cleaned:
        """For a frame that passed with the error that the `earlier` one predicted.

        Then no lasting interference of any weight has begun. If `earlier` had none, only impulses
        are looked for, which saves the slow search for carriers.
        """
        band = self._band._replace(centre=clock.frequency)
        if earlier.cleaned().interference.is_present or find_impulses(span.raw, band) is not None:
            return span.cleaned()
        return Cleaned(span.raw, _NO_INTERFERENCE)

    def observe(
        self,
        tracker: LinkTracker,
        place: FramePlace,
        span: SampleSpan,
        samples: Cleaned,
        neighbours: Mapping[int, Belief],
    ) -> TrainFrame:
        """`samples` are those of `span`."""
        equalizer, clock = place.equalizer, tracker.clock
        dc = 0 if samples.interference.is_present else tracker.dc  # cleaning has removed it
        origin = clock.from_symbol(place.start)
        sample = self.sampler.prepared(samples.samples, span.start, origin, dc)
        frame = equalizer.observe(sample, place.frame, place.frames, neighbours)
        if not len(samples.blanked):
            return frame
        lost = (span.start + samples.blanked - clock.time(place.first_symbol)) / clock.step
        return equalizer.without_lost_pilots(frame, lost)

    def decode(
        self,
        tracker: LinkTracker,
        place: FramePlace,
        span: SampleSpan,
        neighbours: Mapping[int, Belief],
        decode: Callable[[TrainFrame], FrameAttempt],
        may_retry: bool = True,
    ) -> DecodedSpan:
        """From the raw samples, and if that fails from the cleaned ones."""
        if not self.is_interfered:
            raw = self.decode_once(tracker, place, span, neighbours, decode)
            is_final = raw.attempt.data is not None or not may_retry
            if is_final or not span.cleaned().interference.is_present:
                return raw
        self.is_interfered = span.cleaned().interference.is_present
        return self.decode_once(tracker, place, span, neighbours, decode, span.cleaned())

    def decode_once(
        self,
        tracker: LinkTracker,
        place: FramePlace,
        span: SampleSpan,
        neighbours: Mapping[int, Belief],
        decode: Callable[[TrainFrame], FrameAttempt],
        cleaned: Cleaned | None = None,
    ) -> DecodedSpan:
        """From `cleaned`, or else the raw samples. It changes no state, so any thread may call."""
        samples = cleaned or Cleaned(span.raw, _NO_INTERFERENCE)
        frame = self.observe(tracker, place, span, samples, neighbours)
        return DecodedSpan(samples, frame, decode(frame))

    def _make_equalizer(self, pulse: Pulse) -> TrainEqualizer:
        (separable, layout), sampler = self.air.shape(pulse), self.sampler
        delays = DelayModel(
            separable.shape,
            sampler.response,
            max(separable.reach, sampler.extent),
            self.air.parameters.spread / 2,
            _TIMING_MARGIN + CLOCK_TOLERANCE * layout.window.size,
        )
        return TrainEqualizer(layout, delays, self.air.threads)
