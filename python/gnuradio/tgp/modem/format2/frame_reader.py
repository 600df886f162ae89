"""Reads one header or one frame from the stream, and updates the tracker from it."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.delay_model import DelayModel
from gnuradio.tgp.link.delay_profile import DelayProfile, point_spread
from gnuradio.tgp.link.train_equalizer import TrainEqualizer
from gnuradio.tgp.link.train_frame import Belief, TrainFrame
from gnuradio.tgp.modem.format2.air_interface import HEADER_SEED, AirInterface
from gnuradio.tgp.modem.format2.frame_decoder import ROUNDS, decode_frame
from gnuradio.tgp.modem.format2.header import frame_seed
from gnuradio.tgp.modem.format2.link_tracker import CLOCK_TOLERANCE, LinkTracker
from gnuradio.tgp.modem.format2.reports import FrameMeasurement, Train
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolSampler
from gnuradio.tgp.waveform.pulses import Pulse

# Symbols either side of the plan's delays that the channel model still covers, for timing error.
_TIMING_MARGIN = 1.2
# A header is measured this often, each time with the timing and noise that the last gave.
_HEADER_PASSES = 3
_HEADER_ROUNDS = 2
_PULSES_KEPT = 8


class FrameReading(NamedTuple):
    data: bytes | None
    belief: Belief
    symbols: ComplexArray  # equalised
    measurement: FrameMeasurement
    doppler_width: float  # that the pilots suggest, in cycles per row


class HeaderReading(NamedTuple):
    data: bytes
    profile: DelayProfile  # it reaches far beyond the plan's delays
    doppler_spread: float  # RMS, in cycles per symbol


class TrainFrameReader:
    """Positions are in symbols on the tracker's clock."""

    def __init__(self, air: AirInterface, sampler: SymbolSampler) -> None:
        self._air, self._sampler = air, sampler
        self.max_rounds = ROUNDS
        self.equalizer = functools.lru_cache(_PULSES_KEPT)(self._make_equalizer)
        planned = self.equalizer(air.parameters.pulse)
        self._header = TrainEqualizer(air.header_layout, planned.delays)
        self._header_start = len(air.preamble.symbols)

    def header_samples(self, tracker: LinkTracker) -> tuple[int, int]:
        """The samples that `read_header` may read."""
        first, stop = self._header.span(0, 1)
        start, slack = self._header_start, self._header.delays.reach
        return self._sampler.samples_for(tracker.clock, start + first - slack, start + stop + slack)

    def frame_samples(self, tracker: LinkTracker, train: Train, index: int) -> tuple[int, int]:
        first, stop = self.equalizer(train.pulse).span(index, train.frames)
        return self._sampler.samples_for(tracker.clock, train.start + first, train.start + stop)

    def read_header(self, tracker: LinkTracker) -> HeaderReading | None:
        equalizer, coder = self._header, self._air.header_coder
        delays, frame = equalizer.delays, self._observe(self._header, tracker, self._header_start)
        prior = tracker.covariance(delays)
        attempt = decode_frame(
            equalizer, frame, coder, HEADER_SEED, 0, tracker.noise, prior, _HEADER_ROUNDS
        )
        if attempt.data is None:
            return None
        symbols, moved = equalizer.layout.window.size, 0.0
        for left in reversed(range(_HEADER_PASSES)):
            from_pilots = equalizer.estimate(frame, tracker.noise, prior)
            fit = equalizer.refine(frame, from_pilots, from_pilots, attempt.belief)
            fit = equalizer.refine(frame, from_pilots, fit, attempt.belief)
            far = 0 if left else symbols // 4
            power, profile = equalizer.measure(frame, fit, attempt.belief, far)
            tracker.noise = power / self._sampler.noise_share
            if left:
                shift = profile.best_timing(delays.half_spread, centring=1)
                shift = min(max(moved + shift, -delays.reach), delays.reach) - moved
                moved += shift
                tracker.shift_timing(shift)
                tracker.shift_carrier(fit.doppler()[0])
                frame = self._observe(equalizer, tracker, self._header_start)
        tracker.learn_channel(delays, equalizer.second_moment(fit))
        return HeaderReading(attempt.data, profile, fit.doppler()[1])

    def read_frame(
        self, tracker: LinkTracker, train: Train, index: int, neighbours: Mapping[int, Belief]
    ) -> FrameReading:
        equalizer, plan = self.equalizer(train.pulse), self._air.parameters
        layout, delays, clock = equalizer.layout, equalizer.delays, tracker.clock
        frame = self._observe(equalizer, tracker, train.start, index, train.frames, neighbours)
        attempt = decode_frame(
            equalizer,
            frame,
            self._air.coder(train.mode),
            frame_seed(train.sender, train.first_frame + index),
            train.redundancy_version,
            tracker.noise,
            tracker.covariance(delays),
            self.max_rounds,
        )
        fit = equalizer.refine(frame, attempt.from_pilots, attempt.fit, attempt.belief)
        power, profile = equalizer.measure(frame, fit, attempt.belief)
        middle = train.start + layout.period_start(index + 0.5)
        doppler, doppler_spread = fit.doppler()
        noise = tracker.noise if attempt.data is None else power / self._sampler.noise_share
        tracker.noise = math.sqrt(noise * tracker.noise)
        if profile.powers.any():
            tracker.learn_channel(delays, equalizer.second_moment(fit))
            tracker.follow_carrier(doppler, doppler_spread, layout.window.size)
        if attempt.data is None:
            tracker.shift_timing(profile.best_timing(delays.half_spread, centring=0))
            tracker.forget_profile()
        else:
            tracker.follow_timing(profile, delays.half_spread, middle)

        symbols, rate = attempt.equalized.symbols, plan.symbol_rate
        delay, delay_spread = profile.moments(point_spread(delays))
        start = clock.time(train.start + layout.period_start(index))
        signal = equalizer.energy(fit) * layout.mean_power * rate / plan.bandwidth
        measurement = FrameMeasurement(
            sample=round(start),
            time_offset=(start - round(start)) / plan.sample_rate + delay / rate,
            frequency_offset=clock.frequency * plan.sample_rate + doppler * rate,
            clock_offset_ppm=1e6 * tracker.clock_offset,
            snr_db=10 * math.log10(signal / noise) if signal > 0 and noise > 0 else None,
            evm=math.sqrt(energy(symbols - attempt.belief.means) / len(symbols)),
            delay_spread=delay_spread / rate,
            doppler_spread=doppler_spread * rate,
            capacity_bits_per_frame=attempt.equalized.capacity,
            feedback_rounds=attempt.rounds,
        )
        return FrameReading(attempt.data, attempt.belief, symbols, measurement, fit.time.width)

    def _observe(
        self,
        equalizer: TrainEqualizer,
        tracker: LinkTracker,
        start: int,
        index: int = 0,
        frames: int = 1,
        neighbours: Mapping[int, Belief] | None = None,
    ) -> TrainFrame:
        clock = tracker.clock.from_symbol(start)
        sample = self._sampler.prepared(clock, *equalizer.span(index, frames))
        return equalizer.observe(sample, index, frames, neighbours or {})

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
