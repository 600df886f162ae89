"""Reads one frame from the stream, and gives it no more work than it needs."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.train_equalizer import TOLERANCE
from gnuradio.tgp.link.train_frame import Belief
from gnuradio.tgp.modem.format2.frame_decoder import ROUNDS, Effort, FrameAttempt, decode_frame
from gnuradio.tgp.modem.format2.frame_observer import FrameObserver, FramePlace
from gnuradio.tgp.modem.format2.frame_tracking import track_frame
from gnuradio.tgp.modem.format2.header import frame_seed
from gnuradio.tgp.modem.format2.link_tracker import ChannelSummary, LinkTracker
from gnuradio.tgp.modem.format2.reports import FrameMeasurement, Train
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock
from gnuradio.tgp.modem.front_end.cleaning import Cleaned

# From this many bits per symbol on, carriers are measured over this many earlier frames too. That
# takes less of the signal with them, and more time.
_DENSE_BITS, HISTORY_FRAMES = 6, 3
# A frame has room if its SINR is this many times what Shannon's limit asks for its rate. The code
# needs about 1.6 times.
_ROOM = 2.5
# After a frame with room, the solver stops sooner. That costs 0.2 to 1.4 dB of the SINR. Where
# the paths span this many symbols, the solver takes most of the time, and stops sooner still.
_LOOSE_TOLERANCE, _RESOLVED_TOLERANCE, _RESOLVED_SPREAD = 1.0, 3.0, 20
# A frame is tracked if its error differs by this factor from what the tracker's noise predicts.
_SURPRISE = 1.5


class FrameReading(NamedTuple):
    data: bytes | None
    belief: Belief  # its variance is 0 if, and only if, the frame passed
    symbols: ComplexArray  # equalised
    measurement: FrameMeasurement
    doppler_width: float  # that the pilots suggest, in cycles per row
    cleaned: Callable[[], Cleaned]


class TrainFrameReader:
    """Positions are in symbols on the tracker's clock."""

    def __init__(self, observer: FrameObserver) -> None:
        self._observer, self._plan = observer, observer.air.parameters
        is_resolved = self._plan.spread >= _RESOLVED_SPREAD
        self._loose_tolerance = _RESOLVED_TOLERANCE if is_resolved else _LOOSE_TOLERANCE

    def place(self, train: Train, index: int) -> FramePlace:
        return FramePlace(self._observer.equalizer(train.pulse), train.start, index, train.frames)

    def samples_for(self, tracker: LinkTracker, train: Train, index: int) -> tuple[int, int]:
        """The samples that `read` reads."""
        return self._observer.samples_for(tracker.clock, self.place(train, index))

    def read(
        self,
        tracker: LinkTracker,
        train: Train,
        index: int,
        neighbours: Mapping[int, Belief],
        is_hurried: bool = False,
    ) -> FrameReading:
        """A frame that `is_hurried` gets one pass and no feedback."""
        observer, plan, clock = self._observer, self._plan, tracker.clock
        place, mode = self.place(train, index), plan.modes[train.mode]
        history = 0
        if mode.bits_per_symbol >= _DENSE_BITS:
            history = min(index, HISTORY_FRAMES) * plan.pitch * plan.row_samples
        span = observer.span(clock, observer.samples_for(clock, place), history)
        tolerance = self._loose_tolerance if tracker.has_room else TOLERANCE
        decode = functools.partial(
            decode_frame,
            equalizer=place.equalizer,
            coder=observer.air.coder(train.mode),
            seed=frame_seed(train.sender, train.first_frame + index),
            redundancy_version=train.redundancy_version,
            noise=tracker.noise,
            covariance=tracker.covariance(place.equalizer.delays),
            effort=Effort(0 if is_hurried else ROUNDS, tolerance),
        )
        for known in _neighbours_to_try(place.equalizer.layout, neighbours):
            decoded = observer.decode(
                tracker,
                place,
                span,
                known,
                lambda frame: decode(frame, clean=observer.residual_cleaner),
                may_retry=not is_hurried,
            )
            if decoded.attempt.has_passed or is_hurried:
                break

        attempt = decoded.attempt
        symbols, predicted, _ = attempt.equalized
        error = predicted
        if attempt.has_passed:
            error = energy(symbols - attempt.belief.means) / len(symbols)
        least_sinr = 2 ** (mode.bits_per_symbol * mode.code_rate) - 1
        is_good = attempt.has_passed and not observer.is_interfered
        tracker.has_room = is_good and not attempt.rounds and error * least_sinr * _ROOM < 1
        is_expected = predicted / _SURPRISE <= error <= predicted * _SURPRISE
        # A hurried frame that fails may only have needed feedback.
        may_coast = is_hurried or (tracker.has_room and is_expected)
        if may_coast and (last := tracker.coast(is_hurried)):
            fit = attempt.fit
            summary = last._replace(energy=fit.energy, doppler_width=fit.time.width)
        else:
            summary = track_frame(observer, tracker, place, span, decoded)
        measurement = self._measurement(clock, tracker, place, summary, attempt, error)
        return FrameReading(
            attempt.data, attempt.belief, symbols, measurement, summary.doppler_width, span.cleaned
        )

    def _measurement(
        self,
        clock: SymbolClock,
        tracker: LinkTracker,
        place: FramePlace,
        summary: ChannelSummary,
        attempt: FrameAttempt,
        error: float,
    ) -> FrameMeasurement:
        """`clock` is the one that the frame was sampled with."""
        plan, rate, noise = self._plan, self._plan.symbol_rate, summary.noise
        start = clock.time(place.symbol(0))
        signal = summary.energy * place.equalizer.layout.mean_power * rate / plan.bandwidth
        offset = self._observer.front_end.frequency_offset + clock.frequency * plan.sample_rate
        return FrameMeasurement(
            sample=round(start),
            time_offset=(start - round(start)) / plan.sample_rate + summary.delay / rate,
            frequency_offset=offset + summary.doppler * rate,
            clock_offset_ppm=1e6 * tracker.clock_offset,
            snr_db=10 * math.log10(signal / noise) if signal > 0 and noise > 0 else None,
            evm=math.sqrt(error),
            delay_spread=summary.delay_spread / rate,
            doppler_spread=summary.doppler_spread * rate,
            capacity_bits_per_frame=attempt.equalized.capacity,
            feedback_rounds=attempt.rounds,
        )


def _neighbours_to_try(
    layout: FrameLayout, neighbours: Mapping[int, Belief]
) -> list[Mapping[int, Belief]]:
    """The soft symbols of a neighbour that failed help where frames overlap. But they may be
    confidently wrong, so the frame is tried without them first."""
    if not any(belief.variance for belief in neighbours.values()):
        return [neighbours]
    return [{}, neighbours] if layout.rows > layout.pitch else [{}]
