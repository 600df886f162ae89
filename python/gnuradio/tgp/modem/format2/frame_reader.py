"""Reads one header or one frame from the stream, and updates the tracker from it."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile, point_spread
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.train_equalizer import ChannelResidual, TrainEqualizer
from gnuradio.tgp.link.train_frame import Belief, TrainFrame
from gnuradio.tgp.modem.format2.air_interface import HEADER_SEED, AirInterface
from gnuradio.tgp.modem.format2.frame_decoder import ROUNDS, FrameAttempt, decode_frame
from gnuradio.tgp.modem.format2.header import frame_seed
from gnuradio.tgp.modem.format2.link_tracker import CLOCK_TOLERANCE, LinkTracker
from gnuradio.tgp.modem.format2.preamble_search import search_band
from gnuradio.tgp.modem.format2.reports import FrameMeasurement, Train
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock, SymbolSampler
from gnuradio.tgp.modem.front_end.adjacent import FADE_SYMBOLS
from gnuradio.tgp.modem.front_end.cleaning import Cleaned, Interference, clean_residual
from gnuradio.tgp.modem.front_end.stream import FrontEnd
from gnuradio.tgp.waveform.pulses import Pulse

# Symbols either side of the plan's delays that the channel model still covers, for timing error.
_TIMING_MARGIN = 1.2
# A header is measured again and again, each time with the timing, carrier and noise that the last
# pass gave. It is enough when the noise falls by less than this factor.
_HEADER_PASSES, _SETTLED = 6, 0.8
_HEADER_ROUNDS = 2
# A frame that failed still sets the timing, if its symbols are known at least this well.
_USEFUL_VARIANCE = 0.7
_PULSES_KEPT = 8
# A failed frame shows too little noise, since its soft decisions follow it; by at most this factor.
_NOISE_MARGIN = 2
# The tracker knows the carrier to within this share of the bandwidth.
_CARRIER_ERROR = 0.005
# From this many bits per symbol on, carriers are measured over this many earlier frames too. That
# takes less of the signal with them, and more time.
_DENSE_BITS, _HISTORY_FRAMES = 6, 3


class FrameReading(NamedTuple):
    data: bytes | None
    belief: Belief  # its variance is 0 if, and only if, the frame passed
    symbols: ComplexArray  # equalised
    measurement: FrameMeasurement
    doppler_width: float  # that the pilots suggest, in cycles per row
    cleaned: Callable[[], Cleaned]


class HeaderReading(NamedTuple):
    data: bytes
    profile: DelayProfile  # it reaches far beyond the plan's delays
    doppler_spread: float  # RMS, in cycles per symbol


class SampleSpan(NamedTuple):
    start: int
    raw: ComplexArray
    cleaned: Callable[[], Cleaned]


class TrainFrameReader:
    """Positions are in symbols on the tracker's clock."""

    def __init__(self, air: AirInterface, sampler: SymbolSampler, front_end: FrontEnd) -> None:
        self._air, self._sampler, self._front_end = air, sampler, front_end
        band = search_band(air.parameters)
        self._band = band._replace(uncertainty=_CARRIER_ERROR * band.width)
        width = air.parameters.bandwidth / air.parameters.symbol_rate / BRANCHES
        self._clean_residual = functools.partial(clean_residual, width=width)
        # Whether the last span had interference. The next is then cleaned at once.
        self._is_interfered = False
        self.max_rounds = ROUNDS
        self.equalizer = functools.lru_cache(_PULSES_KEPT)(self._make_equalizer)
        planned = self.equalizer(air.parameters.pulse)
        self._header = TrainEqualizer(air.header_layout, planned.delays)
        plan = air.parameters
        # Slower than a cycle per frame, the paths' Dopplers cannot be told apart.
        self._max_doppler = max(plan.max_doppler, 1 / plan.frame_period) / plan.symbol_rate
        self._header_start = len(air.preamble.symbols)

    def header_samples(self, tracker: LinkTracker) -> tuple[int, int]:
        """The samples that `read_header` may read."""
        first, stop = self._header.span(0, 1)
        start, slack = self._header_start, self._header.delays.reach + FADE_SYMBOLS
        return self._sampler.samples_for(tracker.clock, start + first - slack, start + stop + slack)

    def frame_samples(self, tracker: LinkTracker, train: Train, index: int) -> tuple[int, int]:
        """The samples that `read_frame` reads."""
        first, stop = self.equalizer(train.pulse).span(index, train.frames)
        start, slack = train.start, FADE_SYMBOLS
        return self._sampler.samples_for(tracker.clock, start + first - slack, start + stop + slack)

    def read_header(self, tracker: LinkTracker) -> HeaderReading | None:
        equalizer, coder = self._header, self._air.header_coder
        delays, span = equalizer.delays, self._span(tracker, self.header_samples(tracker))
        prior = tracker.covariance(delays)

        def observe(samples: Cleaned) -> TrainFrame:
            clock = tracker.clock.from_symbol(self._header_start)
            return self._observe(equalizer, samples, span.start, clock, 0, 1, {}, tracker.dc)

        def decode(frame: TrainFrame) -> FrameAttempt:
            return decode_frame(
                equalizer, frame, coder, HEADER_SEED, 0, tracker.noise, prior, _HEADER_ROUNDS
            )

        # A header that passes in spite of interference would still mislead the tracker.
        self._is_interfered = True
        samples, frame, attempt = self._decode(span, observe, decode)
        if attempt.data is None:
            return None
        moved = 0.0
        for count in range(_HEADER_PASSES):
            from_pilots = equalizer.estimate(frame, tracker.noise, prior)
            fit = equalizer.refine(frame, from_pilots, from_pilots, attempt.belief)
            if samples.interference.is_present:
                # Cleaning took a little of the signal too, which would pass for noise.
                clean = self._clean_residual
                frame = equalizer.with_cleaned_residual(frame, fit, attempt.belief, clean)
            fit = equalizer.refine(frame, from_pilots, fit, attempt.belief)
            residual = equalizer.measure(frame, fit, attempt.belief)
            before, tracker.noise = tracker.noise, residual.power / self._sampler.noise_share
            if not samples.interference.is_present:
                clock = tracker.clock.from_symbol(self._header_start)
                tracker.dc += _dc_in(residual, clock, span.start)
            tracker.shift_carrier(fit.doppler_centre(self._max_doppler))
            if count == _HEADER_PASSES - 1 or (count and tracker.noise > _SETTLED * before):
                break
            shift = residual.profile.best_timing(delays.half_spread, centring=1)
            shift = min(max(moved + shift, -delays.reach), delays.reach) - moved
            moved += shift
            tracker.shift_timing(shift)
            frame = observe(samples)
        far = equalizer.layout.window.size // 4
        profile = equalizer.measure(frame, fit, attempt.belief, far).profile
        tracker.learn_channel(delays, equalizer.second_moment(fit))
        return HeaderReading(attempt.data, profile, fit.doppler()[1])

    def read_frame(
        self, tracker: LinkTracker, train: Train, index: int, neighbours: Mapping[int, Belief]
    ) -> FrameReading:
        equalizer, plan = self.equalizer(train.pulse), self._air.parameters
        layout, delays, clock = equalizer.layout, equalizer.delays, tracker.clock
        history = 0
        if plan.modes[train.mode].bits_per_symbol >= _DENSE_BITS:
            history = min(index, _HISTORY_FRAMES) * plan.pitch * plan.row_samples
        span = self._span(tracker, self.frame_samples(tracker, train, index), history)

        def observe(samples: Cleaned, neighbours: Mapping[int, Belief]) -> TrainFrame:
            origin = clock.from_symbol(train.start)
            return self._observe(
                equalizer, samples, span.start, origin, index, train.frames, neighbours, tracker.dc
            )

        def decode(frame: TrainFrame) -> FrameAttempt:
            return decode_frame(
                equalizer,
                frame,
                self._air.coder(train.mode),
                frame_seed(train.sender, train.first_frame + index),
                train.redundancy_version,
                tracker.noise,
                tracker.covariance(delays),
                self.max_rounds,
                self._clean_residual if self._is_interfered else None,
            )

        for known in _neighbours_to_try(layout, neighbours):
            with_known = functools.partial(observe, neighbours=known)
            samples, frame, attempt = self._decode(span, with_known, decode)
            if attempt.data is not None:
                break
        fit = equalizer.refine(frame, attempt.from_pilots, attempt.fit, attempt.belief)
        residual = equalizer.measure(frame, fit, attempt.belief)
        power, profile = residual.power, residual.profile
        if attempt.data is not None and not samples.interference.is_present:
            first_row = train.start + index * layout.pitch * layout.grid.delay_bins
            tracker.follow_dc(_dc_in(residual, clock.from_symbol(first_row), span.start))
        middle = train.start + layout.period_start(index + 0.5)
        doppler, doppler_spread = fit.doppler()
        if attempt.data is None:
            # An estimate that was once too high must not keep every later frame from passing.
            power = _NOISE_MARGIN * equalizer.measure(frame, fit, attempt.posterior).power
            power = min(power, tracker.noise * self._sampler.noise_share)
        noise = power / self._sampler.noise_share
        tracker.noise = math.sqrt(noise * tracker.noise)
        if equalizer.is_measured(fit):
            tracker.learn_channel(delays, equalizer.second_moment(fit))
            centre = fit.doppler_centre(self._max_doppler)
            tracker.follow_carrier(centre, doppler_spread, layout.window.size)
        if attempt.data is not None:
            tracker.follow_timing(profile, delays.half_spread, middle)
        else:
            tracker.forget_profile()
            if attempt.belief.variance < _USEFUL_VARIANCE:
                tracker.shift_timing(profile.best_timing(delays.half_spread, centring=0))

        symbols, rate = attempt.equalized.symbols, plan.symbol_rate
        error = energy(symbols - attempt.belief.means) / len(symbols)
        delay, delay_spread = profile.moments(point_spread(delays))
        start = clock.time(train.start + layout.period_start(index))
        signal = equalizer.energy(fit) * layout.mean_power * rate / plan.bandwidth
        offset = self._front_end.frequency_offset + clock.frequency * plan.sample_rate
        measurement = FrameMeasurement(
            sample=round(start),
            time_offset=(start - round(start)) / plan.sample_rate + delay / rate,
            frequency_offset=offset + doppler * rate,
            clock_offset_ppm=1e6 * tracker.clock_offset,
            snr_db=10 * math.log10(signal / noise) if signal > 0 and noise > 0 else None,
            evm=math.sqrt(attempt.equalized.variance if attempt.data is None else error),
            delay_spread=delay_spread / rate,
            doppler_spread=doppler_spread * rate,
            capacity_bits_per_frame=attempt.equalized.capacity,
            feedback_rounds=attempt.rounds,
        )
        return FrameReading(
            attempt.data, attempt.belief, symbols, measurement, fit.time.width, span.cleaned
        )

    def _span(self, tracker: LinkTracker, limits: tuple[int, int], history: int = 0) -> SampleSpan:
        band = self._band._replace(centre=tracker.clock.frequency)
        cleaner = self._front_end.span_cleaner(*limits, band, history)
        return SampleSpan(limits[0], self._front_end.raw.read(*limits), cleaner)

    def _decode(
        self,
        span: SampleSpan,
        observe: Callable[[Cleaned], TrainFrame],
        decode: Callable[[TrainFrame], FrameAttempt],
    ) -> tuple[Cleaned, TrainFrame, FrameAttempt]:
        """From the raw samples, and if that fails from the cleaned ones. Returns which it used."""
        if not self._is_interfered:
            raw = Cleaned(span.raw, Interference())
            attempt = decode(frame := observe(raw))
            if attempt.data is not None or not span.cleaned().interference.is_present:
                return raw, frame, attempt
        self._is_interfered = (cleaned := span.cleaned()).interference.is_present
        return cleaned, (frame := observe(cleaned)), decode(frame)

    def _observe(
        self,
        equalizer: TrainEqualizer,
        cleaned: Cleaned,
        start: int,
        clock: SymbolClock,
        index: int,
        frames: int,
        neighbours: Mapping[int, Belief],
        dc: complex,
    ) -> TrainFrame:
        """`cleaned` begins at sample `start`, and `clock` counts from the train's first symbol."""
        dc = 0 if cleaned.interference.is_present else dc  # cleaning has removed it
        sample = self._sampler.prepared_from(cleaned.samples, start, clock, dc)
        layout = equalizer.layout
        frame = equalizer.observe(sample, index, frames, neighbours)
        if not len(cleaned.blanked):
            return frame
        first = clock.time(index * layout.pitch * layout.grid.delay_bins)
        return equalizer.without_lost_pilots(frame, (start + cleaned.blanked - first) / clock.step)

    def _make_equalizer(self, pulse: Pulse) -> TrainEqualizer:
        (separable, layout), sampler = self._air.shape(pulse), self._sampler
        delays = DelayModel(
            separable.shape,
            sampler.response,
            max(separable.reach, sampler.extent),
            self._air.parameters.spread / 2,
            _TIMING_MARGIN + CLOCK_TOLERANCE * layout.window.size,
        )
        return TrainEqualizer(layout, delays)


def _neighbours_to_try(
    layout: FrameLayout, neighbours: Mapping[int, Belief]
) -> list[Mapping[int, Belief]]:
    """The soft symbols of a neighbour that failed help where frames overlap. But they may be
    confidently wrong, so the frame is tried without them first."""
    if not any(belief.variance for belief in neighbours.values()):
        return [neighbours]
    return [{}, neighbours] if layout.rows > layout.pitch else [{}]


def _dc_in(residual: ChannelResidual, clock: SymbolClock, start: int) -> complex:
    """The stream's DC, which the mixer has turned since sample `start` into a tone."""
    cycles = clock.frequency * (clock.origin - start + clock.step * residual.times) % 1
    turns = (2 * np.pi * cycles).astype(np.float32)
    return complex(np.mean(residual.values * (np.cos(turns) + 1j * np.sin(turns))))
