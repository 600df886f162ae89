"""Reads one frame from the stream, measures it, and keeps the tracker up to date."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.train_frame import Belief
from gnuradio.tgp.modem.format2.frame_decoder import FrameAttempt
from gnuradio.tgp.modem.format2.frame_observer import FrameObserver, FramePlace, SampleSpan
from gnuradio.tgp.modem.format2.frame_tracking import track_frame
from gnuradio.tgp.modem.format2.link_tracker import ChannelSummary, LinkTracker
from gnuradio.tgp.modem.format2.reports import FrameMeasurement, Train
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock
from gnuradio.tgp.modem.format2.train_decoder import TrainDecoder
from gnuradio.tgp.modem.front_end.cleaning import Cleaned

# A frame has room if its SINR is this many times what Shannon's limit asks for its rate. The code
# needs about 1.6 times.
_ROOM = 2.5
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

    def __init__(self, observer: FrameObserver, decoder: TrainDecoder) -> None:
        self._observer, self._decoder, self._plan = observer, decoder, observer.air.parameters
        self._last_tracked: SampleSpan | None = None

    def read(
        self,
        tracker: LinkTracker,
        train: Train,
        index: int,
        neighbours: Mapping[int, Belief],
        is_hurried: bool = False,
    ) -> FrameReading:
        """A frame that `is_hurried` gets one pass and no feedback."""
        observer, clock = self._observer, tracker.clock
        place, mode = self._decoder.place(train, index), self._plan.modes[train.mode]
        span, decoded = self._decoder.decode(tracker, train, index, neighbours, is_hurried)
        attempt = decoded.attempt
        symbols, predicted, _ = attempt.equalized
        error = predicted
        if attempt.has_passed:
            error = energy(symbols - attempt.belief.means) / len(symbols)
        least_sinr = 2 ** (mode.bits_per_symbol * mode.code_rate) - 1
        is_good = attempt.has_passed and not observer.is_interfered
        tracker.has_room = is_good and not attempt.rounds and error * least_sinr * _ROOM < 1
        tracker.is_as_expected = predicted / _SURPRISE <= error <= predicted * _SURPRISE
        is_steady, cleaned = tracker.has_room and tracker.is_as_expected, span.cleaned
        # A hurried frame that fails may only have needed feedback.
        if (is_hurried or is_steady) and (last := tracker.coast(is_hurried)):
            fit = attempt.fit
            summary = last._replace(energy=fit.energy, doppler_width=fit.time.width)
            if is_steady and self._last_tracked:
                cleaned = functools.partial(observer.cleaned_after, self._last_tracked, span, clock)
        else:
            summary, self._last_tracked = track_frame(observer, tracker, place, span, decoded), span
        measurement = self._measurement(clock, tracker, place, summary, attempt, error)
        return FrameReading(
            attempt.data, attempt.belief, symbols, measurement, summary.doppler_width, cleaned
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
