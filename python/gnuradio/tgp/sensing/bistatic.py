"""The radar at the receiving end of a link: the frames that it has decoded are its reference."""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.ranging import velocity_per_hz
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.rebuilding import FrameRebuilder, RebuiltSpan
from gnuradio.tgp.modem.format2.reports import ReceivedFrame
from gnuradio.tgp.modem.format2.settled_frames import FrameSettler, SettledFrame
from gnuradio.tgp.modem.front_end.mixer import oscillator
from gnuradio.tgp.modem.front_end.stream import sound_samples
from gnuradio.tgp.modem.plan import Plan, frame_waveform, parameters_of
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap, SearchLimits
from gnuradio.tgp.sensing.direct_path import (
    ClockFilter,
    clock_error,
    direct_path,
    echo_of,
    phasor_at,
    relative_to,
)
from gnuradio.tgp.sensing.estimator import Estimate, Estimator, estimate_each
from gnuradio.tgp.sensing.likelihood import Likelihood
from gnuradio.tgp.sensing.responses import AlignedEcho, ResponseMeter
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import Target, target_columns
from gnuradio.tgp.waveform.pulses import Pulse

NEEDS_PLAN = "sensing at the receiver needs air format 2, and so a plan; this is air format 1"
DEFAULT_FALSE_ALARM_RATE = 1e-3
# The default search, in delay bins and in Doppler bins, unless the plan's spreads ask for more.
_DELAY_BINS, _DOPPLER_BINS = 32, 4
# In delay bins: the error of the receiver's timing, and what a map shows before the direct path.
_TIMING_BINS = 3
# A frame is searched again if the clock moves by this many of that frame's standard deviations.
# Fewer would cost time; from about 5 on, the error can make a false target.
_CLOCK_DEVIATIONS, _MAX_SEARCHES = 2, 5
# Only a sender's first frames are. Later, a large move comes from fading and not from the clock.
_FRAMES_TO_SETTLE = 3
_LOOK_AHEAD = 64  # samples after a span that a delay filter may need


class BistaticOptions(NamedTuple):
    """As on `Estimator`, but counted from the direct path. The carrier is in Hz."""

    max_delay: float | None = None
    max_doppler: float | None = None
    false_alarm_rate: float = DEFAULT_FALSE_ALARM_RATE
    carrier_frequency: float | None = None


class BistaticEstimate(NamedTuple):
    """`record` has one list per quantity. The rest is None for a frame that was not sensed."""

    record: dict[str, Any]
    map: DelayDopplerMap | None = None
    echo: AlignedEcho | None = None


def bistatic_limits(plan: AirParameters, options: BistaticOptions) -> SearchLimits:
    """Raises a ValueError for any option that is out of range."""
    # Beyond this, an echo would come from a frame that is no neighbour.
    longest, fastest = plan.frame_period / 4, plan.bandwidth / 8
    max_delay, max_doppler, false_alarm_rate, carrier = options
    if max_delay is None:
        max_delay = min(max(_DELAY_BINS / plan.bandwidth, 2 * plan.max_delay), longest)
    if max_doppler is None:
        max_doppler = min(max(_DOPPLER_BINS / plan.frame_period, 2 * plan.max_doppler), fastest)
    checks.within("false_alarm_rate", false_alarm_rate, 1e-15, 0.5)
    if carrier is not None:
        velocity_per_hz(carrier)
    return SearchLimits(
        checks.within("max_delay", max_delay, 0, longest),
        checks.within("max_doppler", max_doppler, 0, fastest),
    )


class _PulseStages(NamedTuple):
    strongest: Estimator
    detector: Estimator
    likelihood: Likelihood


class BistaticRadar:
    """Give it a chunk of the stream and the frames that the receiver made of it, and then take the
    `estimates`. `start` is the receiver's index of the first sample that it will be given.

    The receiver's timing lies near the strongest path, which need not be the first. So the search
    reaches `max_delay` to both sides of it.
    """

    def __init__(
        self, plan: Plan, options: BistaticOptions, with_maps: bool = False, start: int = 0
    ) -> None:
        self._plan = air = parameters_of(plan)
        self.limits = bistatic_limits(air, options)
        self._options, self._with_maps, self._rate = options, with_maps, air.sample_rate
        reach = self.limits.max_delay + air.max_delay / 2 + _TIMING_BINS / air.bandwidth
        self._lead = math.ceil(reach * self._rate)
        self._stages = functools.lru_cache(4)(self._make_stages)
        self._stages(air.pulse)
        #: Makes responses of each estimate's `echo`.
        self.meter = ResponseMeter(plan.waveform, self.limits, is_bistatic=True)
        self._rebuilder, self._settler = FrameRebuilder(air), FrameSettler()
        self._stream, self._settled = SampleBuffer(start=start), list[SettledFrame]()
        # A frame is reported, or tried again, at the latest when the next head has been read.
        heads = 3 * AirInterface(air).head_symbols * air.samples_per_symbol
        self._patience = round((air.train_frames + 4) * air.frame_period * self._rate + heads)
        self._clock: tuple[int, ClockFilter] | None = None  # with its sender
        self._frames = 0

    def append(self, samples: ComplexArray) -> None:
        self._stream.append(sound_samples(samples))

    def add(self, frame: ReceivedFrame) -> None:
        self._settled += self._settler.add(frame)

    def estimates(self, has_ended: bool = False, skip: bool = False) -> Iterator[BistaticEstimate]:
        """One for each frame that is now settled. With `skip`, they are counted as spoiled."""
        oldest = self._settler.oldest_sample
        if has_ended or (oldest is not None and oldest + self._patience < self._stream.end):
            self._settled += self._settler.flush()
        while self._settled:
            yield self._estimate(self._settled.pop(0), skip)
        self._stream.discard_before(self._stream.end - 2 * self._patience)

    def _make_stages(self, pulse: Pulse) -> _PulseStages:
        waveform = frame_waveform(self._plan, pulse)
        limits = 2 * self._lead / self._rate, self.limits.max_doppler
        detector = Estimator(waveform, *limits, false_alarm_rate=self._options.false_alarm_rate)
        return _PulseStages(Estimator(waveform, *limits), detector, Likelihood(waveform))

    def _estimate(self, settled: SettledFrame, skip: bool) -> BistaticEstimate:
        frame, carrier = settled.frame, self._options.carrier_frequency
        record = {
            "frame": self._frames,
            "time": frame.measurement.sample / self._rate,
            "sender": frame.train.sender,
            "frame_number": frame.number,
            "integrated": 1,
            "spoiled": 1,
            "direct_snr_db": None,
            "clock_offset_ppm": None,
        }
        self._frames += 1
        unsensed = BistaticEstimate(record | target_columns([], carrier, is_bistatic=True))
        if skip or frame.data is None:
            return unsensed
        span, clock = self._rebuilder.rebuild(settled), self._clock_of(frame)
        span = span._replace(
            start=max(span.start, self._stream.start), stop=min(span.stop, self._stream.end)
        )
        if span.stop <= span.start:
            return unsensed
        signals, (paths, power_map) = self._search(frame, span, clock)
        if (direct := direct_path(paths, 0.5 / self._plan.bandwidth)) is None:
            return unsensed
        targets = [relative_to(direct, path) for path in paths if path is not direct]
        record |= {
            "spoiled": 0,
            "direct_snr_db": 10 * math.log10(direct.snr),
            "clock_offset_ppm": 1e6 * clock.offset,
        }
        return BistaticEstimate(
            record | target_columns(targets, carrier, is_bistatic=True),
            power_map and self._relative_map(power_map, direct),
            self._aligned(signals, direct, span.start),
        )

    def _clock_of(self, frame: ReceivedFrame) -> ClockFilter:
        if self._clock is None or self._clock[0] != frame.train.sender:
            self._clock = frame.train.sender, ClockFilter(1e-6 * frame.measurement.clock_offset_ppm)
        return self._clock[1]

    def _search(
        self, frame: ReceivedFrame, span: RebuiltSpan, clock: ClockFilter
    ) -> tuple[Signals, Estimate]:
        """The link's own clock rate is too coarse: 10 ppm would leave ghosts of the direct path."""
        stages, offset = self._stages(frame.train.pulse), clock.offset
        history, length = stages.detector.history, span.stop - span.start

        def sent_with(offset: float) -> ComplexArray:
            step = self._plan.samples_per_symbol * (1 + offset)
            first = span.start + self._lead - history
            return span.samples(first, history + length + _LOOK_AHEAD, step)

        mixer = oscillator(-frame.measurement.frequency_offset / self._rate, 0, length)
        echo = self._stream.read(span.start, span.stop) * mixer
        signals = self._centred(Signals(sent_with(offset), echo, history), mixer, stages)
        for searches in range(1, _MAX_SEARCHES + 1):
            (estimate,) = estimate_each(stages.detector, [signals], self._with_maps)
            if not estimate.targets:
                return signals, estimate
            error = clock_error(
                estimate.targets, signals, stages.likelihood.polynomials, self._rate
            )
            measured = error._replace(offset=offset + error.offset)
            better = clock.offset_with(measured)
            is_near = (better - offset) ** 2 * error.information < _CLOCK_DEVIATIONS**2
            if is_near or searches == _MAX_SEARCHES or clock.measurements >= _FRAMES_TO_SETTLE:
                break
            offset, signals = better, signals._replace(sent=sent_with(better))
        clock.add(measured)
        return signals, estimate

    def _centred(self, signals: Signals, dc: ComplexArray, stages: _PulseStages) -> Signals:
        """Without the receiver's DC, which has the form `dc`, and with the strongest path static.

        The radar measures the radios' distortion and phase noise best on a static path.
        """
        paths = estimate_each(stages.strongest, [signals])[0].targets
        if not paths:
            return signals
        rest = signals.echo - echo_of(paths, signals, stages.likelihood.polynomials, self._rate)
        echo = signals.echo - np.complex64(np.vdot(dc, rest) / len(dc)) * dc
        return signals._replace(echo=echo * oscillator(-paths[0].doppler / self._rate, 0, len(dc)))

    def _relative_map(self, power_map: DelayDopplerMap, direct: Target) -> DelayDopplerMap:
        """It has the same number of delays in every frame, unless the search ends before them."""
        before = math.ceil(_TIMING_BINS / self._plan.bandwidth * self._rate)
        origin, after = round(direct.delay * self._rate), self.limits.max_delay * self._rate
        shown = slice(max(origin - before, 0), origin + math.ceil(after) + 1)
        return DelayDopplerMap(
            power_map.power[:, shown] / np.float32(abs(direct.gain) ** 2),
            power_map.delays[shown] - direct.delay,
            power_map.dopplers - direct.doppler,
        )

    def _aligned(self, signals: Signals, direct: Target, start: int) -> AlignedEcho:
        """With a direct path of gain 1 and no Doppler, every echo is coherent across frames."""
        turn = oscillator(-direct.doppler / self._rate, 0, len(signals.echo))
        echo = signals.echo * turn * np.complex64(1 / phasor_at(direct, 0.0))
        return AlignedEcho(signals._replace(echo=echo), start / self._rate, direct.delay)
