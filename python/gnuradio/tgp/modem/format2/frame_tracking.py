"""Updates a tracker from a frame that has been decoded, or has failed."""

import math

from gnuradio.tgp.link.delay_profile import point_spread
from gnuradio.tgp.modem.format2.frame_observer import (
    DecodedSpan,
    FrameObserver,
    FramePlace,
    SampleSpan,
)
from gnuradio.tgp.modem.format2.link_tracker import ChannelSummary, LinkTracker

# A frame that failed still sets the timing, if its symbols are known at least this well.
_USEFUL_VARIANCE = 0.7
# A failed frame shows too little noise, since its soft decisions follow it; by at most this factor.
_NOISE_MARGIN = 2
# The link is steady if the timing was this near, in symbols, and the carrier this near, as a share
# of the largest Doppler. More would let the errors grow while frames are left out.
_STEADY_TIMING, _STEADY_CARRIER = 0.6, 0.35
# Cycles per frame by which noise alone may move that centre.
_LEAST_SCATTER = 0.05


def track_frame(
    observer: FrameObserver,
    tracker: LinkTracker,
    place: FramePlace,
    span: SampleSpan,
    decoded: DecodedSpan,
) -> ChannelSummary:
    """Measures the channel with the frame's data as pilots."""
    (samples, frame, attempt), equalizer, clock = decoded, place.equalizer, tracker.clock
    delays, share, has_passed = equalizer.delays, observer.sampler.noise_share, attempt.has_passed
    fit = equalizer.refine(frame, attempt.from_pilots, attempt.fit, attempt.belief)
    power, tone, profile = equalizer.measure(frame, fit, attempt.belief, clock.dc_frequency)
    if has_passed and not samples.interference.is_present:
        tracker.follow_dc(tone * span.dc_phase(clock, place.first_symbol))
    if not has_passed:
        # An estimate that was once too high must not keep every later frame from passing.
        power = _NOISE_MARGIN * equalizer.power_and_tone(frame, fit, attempt.posterior)[0]
        power = min(power, tracker.noise * share)
    tracker.noise = math.sqrt(power / share * tracker.noise)

    doppler, doppler_spread = fit.doppler()
    centre = drift = math.inf
    if fit.is_measured:
        tracker.learn_channel(delays, fit.second_moment())
        centre = fit.doppler_centre(observer.max_doppler)
        tracker.follow_carrier(centre, doppler_spread, equalizer.layout.window.size)
    if has_passed:
        drift = tracker.follow_timing(profile, delays.half_spread, place.symbol(0.5))
    else:
        tracker.forget_profile()
        if attempt.belief.variance < _USEFUL_VARIANCE:
            tracker.shift_timing(profile.best_timing(delays.half_spread, centring=0))

    delay, delay_spread = profile.moments(point_spread(delays))
    summary = ChannelSummary(
        fit.energy, power / share, delay, delay_spread, doppler, doppler_spread, fit.time.width
    )
    middle = place.symbol(0.5)
    later = summary._replace(
        delay=delay + (clock.time(middle) - tracker.clock.time(middle)) / clock.step,
        doppler=doppler + (clock.frequency - tracker.clock.frequency) * clock.step,
    )
    # A narrow spectrum's centre is exact, so there a small error is already a drift to be learned.
    scatter = max(doppler_spread, _LEAST_SCATTER / equalizer.layout.window.size)
    allowed = min(_STEADY_CARRIER * observer.max_doppler, scatter)
    is_steady = abs(drift) < _STEADY_TIMING and abs(centre) < allowed
    tracker.finish_frame(later, is_steady)
    return summary
