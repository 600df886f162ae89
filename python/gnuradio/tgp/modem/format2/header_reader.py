"""Reads a header, and starts a tracker from what its symbols show of the link."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from gnuradio.tgp.arrays import energy
from gnuradio.tgp.link.delay_profile import DelayProfile
from gnuradio.tgp.link.train_equalizer import TrainEqualizer
from gnuradio.tgp.modem.format2.air_interface import HEADER_SEED
from gnuradio.tgp.modem.format2.frame_decoder import Effort, decode_frame
from gnuradio.tgp.modem.format2.frame_observer import (
    DecodedSpan,
    FrameObserver,
    FramePlace,
    SampleSpan,
)
from gnuradio.tgp.modem.format2.link_tracker import LinkTracker

# A header is measured again and again, each time with the timing, carrier and noise that the last
# pass gave. It is enough when the noise falls by less than this factor.
_PASSES, _SETTLED = 6, 0.8
_EFFORT = Effort(rounds=2)
# A preamble has twice the power of the train before it, so this leaves 6 dB for a fade. After a
# deeper one, the search finds it.
_SILENT_SHARE = 0.5


class HeaderReading(NamedTuple):
    data: bytes
    profile: Callable[[], DelayProfile]  # it reaches far beyond the plan's delays, and is slow
    doppler_spread: float  # RMS, in cycles per symbol


class HeaderReader:
    """A tracker's clock counts from the first symbol of the header's preamble."""

    def __init__(self, observer: FrameObserver) -> None:
        self._observer, air = observer, observer.air
        delays = observer.equalizer(air.parameters.pulse).delays
        equalizer = TrainEqualizer(air.header_layout, delays)
        self._place = FramePlace(equalizer, len(air.preamble.symbols), 0, 1)

    def samples_for(self, tracker: LinkTracker) -> tuple[int, int]:
        """The samples that reading may need."""
        reach = self._place.equalizer.delays.reach
        return self._observer.samples_for(tracker.clock, self._place, reach)

    def is_silent(self, tracker: LinkTracker) -> bool:
        """Whether the burst has ended where the preamble would begin. That saves a failed try."""
        clock, read = tracker.clock, self._observer.front_end.raw.read
        start, length = round(clock.origin), round(self._place.start * clock.step)
        before, after = energy(read(start - length, start)), energy(read(start, start + length))
        return after < _SILENT_SHARE * before

    def read_tracked(self, tracker: LinkTracker) -> bytes | None:
        """For a `tracker` that knows the link already. It is left as it is."""
        span = self._observer.span(tracker.clock, self.samples_for(tracker))
        return self._decode(tracker, span).attempt.data

    def read(self, tracker: LinkTracker, last_noise: float | None) -> HeaderReading | None:
        """For a `tracker` that has only what the preamble gave. It learns the rest.

        If the noise is still the `last_noise` of an earlier burst, one pass is enough.
        """
        observer, place = self._observer, self._place
        equalizer, delays = place.equalizer, place.equalizer.delays
        span = observer.span(tracker.clock, self.samples_for(tracker))
        # A header that passes in spite of interference would still mislead the tracker.
        observer.is_interfered = True
        samples, frame, attempt = self._decode(tracker, span)
        if attempt.data is None:
            return None
        moved, belief, prior = 0.0, attempt.belief, tracker.covariance(delays)
        tracker.noise, last_shift = min(last_noise or math.inf, tracker.noise), 0.0
        for count in range(_PASSES):
            from_pilots = equalizer.estimate(frame, tracker.noise, prior)
            fit = equalizer.refine(frame, from_pilots, from_pilots, belief)
            if samples.interference.is_present:
                # Cleaning took a little of the signal too, which would pass for noise.
                frame = equalizer.with_cleaned_residual(frame, fit, belief, observer.clean_residual)
            if not count or samples.interference.is_present:
                # The pilots were fitted with a rough noise, and left much for the data to find.
                fit = equalizer.refine(frame, from_pilots, fit, belief)
            clock = tracker.clock
            power, tone = equalizer.power_and_tone(frame, fit, belief, clock.dc_frequency)
            before, tracker.noise = tracker.noise, power / observer.sampler.noise_share
            if not samples.interference.is_present:
                tracker.dc += tone * span.dc_phase(clock, place.start)
            tracker.shift_carrier(fit.doppler_centre(observer.max_doppler))
            if count == _PASSES - 1 or (count and tracker.noise > _SETTLED * before):
                break
            profile = equalizer.measure(frame, fit, belief).profile
            shift = profile.best_timing(delays.half_spread, centring=1)
            shift = min(max(moved + shift, -delays.reach), delays.reach) - moved
            if before == last_noise and _SETTLED < tracker.noise / before < 1 / _SETTLED:
                last_shift = shift  # after `fit`, which is on the old timing, has been learned
                break
            moved += shift
            tracker.shift_timing(shift)
            frame = observer.observe(tracker, place, span, samples, {})
        tracker.learn_channel(delays, fit.second_moment())
        tracker.shift_timing(last_shift)

        def far_profile() -> DelayProfile:
            far = equalizer.layout.window.size // 4
            return equalizer.measure(frame, fit, belief, extra_reach=far).profile

        return HeaderReading(attempt.data, far_profile, fit.doppler()[1])

    def _decode(self, tracker: LinkTracker, span: SampleSpan) -> DecodedSpan:
        equalizer = self._place.equalizer
        decode = functools.partial(
            decode_frame,
            equalizer=equalizer,
            coder=self._observer.air.header_coder,
            seed=HEADER_SEED,
            redundancy_version=0,
            noise=tracker.noise,
            covariance=tracker.covariance(equalizer.delays),
            effort=_EFFORT,
        )
        return self._observer.decode(tracker, self._place, span, {}, decode)
