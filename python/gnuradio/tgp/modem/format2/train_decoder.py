"""Decodes a train's frames from the stream, with no more effort than the link needs."""

import functools
from collections.abc import Callable, Hashable, Mapping

from gnuradio.tgp.link.frame_layout import FrameLayout
from gnuradio.tgp.link.train_equalizer import TOLERANCE
from gnuradio.tgp.link.train_frame import Belief
from gnuradio.tgp.modem.format2.frame_decoder import ROUNDS, Effort, FrameAttempt, decode_frame
from gnuradio.tgp.modem.format2.frame_observer import (
    DecodedSpan,
    FrameObserver,
    FramePlace,
    SampleSpan,
)
from gnuradio.tgp.modem.format2.header import frame_seed
from gnuradio.tgp.modem.format2.link_tracker import LinkTracker
from gnuradio.tgp.modem.format2.read_ahead import ReadAhead
from gnuradio.tgp.modem.format2.reports import Train
from gnuradio.tgp.waveform.pulses import Pulse

# From this many bits per symbol on, carriers are measured over this many earlier frames too. That
# takes less of the signal with them, and more time.
_DENSE_BITS, HISTORY_FRAMES = 6, 3
# After a frame with room, the solver stops sooner. That costs 0.2 to 1.4 dB of the SINR. Where
# the paths span this many symbols, the solver takes most of the time, and stops sooner still.
_LOOSE_TOLERANCE, _RESOLVED_TOLERANCE, _RESOLVED_SPREAD = 1.0, 3.0, 20
# Samples. More would keep more cores busy, but would no longer fit the cache.
_LARGEST_BATCH = 1 << 20
# Where frames are decoded one by one, a batch only spreads the cost of a call.
_SERIAL_BATCH_FRAMES = 8


class TrainDecoder:
    """Positions are in symbols on the tracker's clock."""

    def __init__(self, observer: FrameObserver) -> None:
        self._observer, self._plan = observer, observer.air.parameters
        is_resolved = self._plan.spread >= _RESOLVED_SPREAD
        self._loose_tolerance = _RESOLVED_TOLERANCE if is_resolved else _LOOSE_TOLERANCE
        self._threads = observer.air.threads
        self._ahead = ReadAhead[DecodedSpan](self._threads)
        #: The index and the expected tracker of each frame that is yet to be begun ahead.
        self._guesses: list[tuple[int, LinkTracker]] = []

    @property
    def batch_samples(self) -> int:
        plan = self._plan
        is_parallel = self._threads > 1 and not self._frames_overlap(plan.pulse)
        frames = plan.train_frames if is_parallel else _SERIAL_BATCH_FRAMES
        return min(frames * plan.pitch * plan.row_samples, _LARGEST_BATCH)

    def place(self, train: Train, index: int) -> FramePlace:
        return FramePlace(self._observer.equalizer(train.pulse), train.start, index, train.frames)

    def samples_for(self, tracker: LinkTracker, train: Train, index: int) -> tuple[int, int]:
        """The samples that `decode` reads."""
        return self._observer.samples_for(tracker.clock, self.place(train, index))

    def decode(
        self,
        tracker: LinkTracker,
        train: Train,
        index: int,
        neighbours: Mapping[int, Belief],
        is_hurried: bool,
    ) -> tuple[SampleSpan, DecodedSpan]:
        """A frame that `is_hurried` gets one pass and no feedback."""
        span = self._span(tracker, train, index)
        neighbours = {} if self._stands_alone(tracker, train) else neighbours
        decoded = self._ahead.result(self._read_ahead(tracker, train, index))
        if decoded is None or not decoded.attempt.has_passed:
            decoded = self._decoded_now(tracker, train, index, span, neighbours, is_hurried)
        return span, decoded

    def is_waiting_for(self, tracker: LinkTracker, train: Train, index: int) -> bool:
        """Whether `decode` would wait for another thread. It starts those that it can."""
        return self._ahead.is_running(self._read_ahead(tracker, train, index))

    def _frames_overlap(self, pulse: Pulse) -> bool:
        layout = self._observer.air.shape(pulse).layout
        return layout.rows > layout.pitch

    def _stands_alone(self, tracker: LinkTracker, train: Train) -> bool:
        """Whether a frame needs nothing from the one before. With room, its echoes do no harm."""
        is_clear = tracker.has_room and not self._observer.is_interfered
        return is_clear and not self._frames_overlap(train.pulse)

    def _span(self, tracker: LinkTracker, train: Train, index: int) -> SampleSpan:
        plan, history = self._plan, 0
        if plan.modes[train.mode].bits_per_symbol >= _DENSE_BITS:
            history = min(index, HISTORY_FRAMES) * plan.pitch * plan.row_samples
        return self._observer.span(tracker.clock, self.samples_for(tracker, train, index), history)

    def _decoder(
        self, tracker: LinkTracker, train: Train, index: int, rounds: int
    ) -> Callable[..., FrameAttempt]:
        equalizer = self._observer.equalizer(train.pulse)
        tolerance = self._loose_tolerance if tracker.has_room else TOLERANCE
        return functools.partial(
            decode_frame,
            equalizer=equalizer,
            coder=self._observer.air.coder(train.mode),
            seed=frame_seed(train.sender, train.first_frame + index),
            redundancy_version=train.redundancy_version,
            noise=tracker.noise,
            covariance=tracker.covariance(equalizer.delays),
            effort=Effort(rounds, tolerance, is_rough=tracker.has_room or not rounds),
        )

    def _decoded_now(
        self,
        tracker: LinkTracker,
        train: Train,
        index: int,
        span: SampleSpan,
        neighbours: Mapping[int, Belief],
        is_hurried: bool,
    ) -> DecodedSpan:
        observer, place = self._observer, self.place(train, index)
        decode = self._decoder(tracker, train, index, 0 if is_hurried else ROUNDS)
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
        return decoded

    def _read_ahead(self, tracker: LinkTracker, train: Train, index: int) -> Hashable:
        """Begins the first pass of `_decoded_now` for this frame and those after it, up to the next
        that will be tracked. Returns this frame's key.

        Frames are begun in rounds of one per thread. Fewer are better shared among the threads.
        """
        key, threads = (train, index, tracker.state()), self._threads
        is_steady = threads > 1 and tracker.is_as_expected and self._stands_alone(tracker, train)
        if not (is_steady and self._ahead.has_begun(key)):
            self._ahead.cancel()
            self._guesses = []
            if is_steady and self._has_arrived(tracker, train, index + threads - 1):
                tracker.covariance(self.place(train, index).equalizer.delays)  # the copies share it
                indices = range(index, train.frames)
                self._guesses = list(zip(indices, tracker.coasting(), strict=False))
        while len(frames := self._guesses[:threads]) == threads:
            last, guess = frames[-1]
            if not self._has_arrived(guess, train, last):
                break
            del self._guesses[:threads]
            for later, guess in frames:
                self._begin(guess, train, later)
        return key

    def _has_arrived(self, tracker: LinkTracker, train: Train, index: int) -> bool:
        end = self._observer.front_end.raw.end
        return index < train.frames and self.samples_for(tracker, train, index)[1] <= end

    def _begin(self, guess: LinkTracker, train: Train, index: int) -> None:
        place, span = self.place(train, index), self._span(guess, train, index)
        decode = self._decoder(guess, train, index, rounds=0)
        job = functools.partial(self._observer.decode_once, guess, place, span, {}, decode)
        self._ahead.begin((train, index, guess.state()), job)


def _neighbours_to_try(
    layout: FrameLayout, neighbours: Mapping[int, Belief]
) -> list[Mapping[int, Belief]]:
    """The soft symbols of a neighbour that failed help where frames overlap. But they may be
    confidently wrong, so the frame is tried without them first."""
    if not any(belief.variance for belief in neighbours.values()):
        return [neighbours]
    return [{}, neighbours] if layout.rows > layout.pitch else [{}]
