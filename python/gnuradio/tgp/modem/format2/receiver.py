"""A stream of samples to frames, with no tags and no knowledge of the channel.

Every header describes the train after it and the train before it. A train is read forwards from
its own header. What that missed is read backwards from the next, so a receiver that starts late,
loses a header or drops samples still gets every frame that it heard.
"""

import copy
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.cores import one_blas_thread, thread_count
from gnuradio.tgp.link.train_frame import Belief
from gnuradio.tgp.modem.format2.air_interface import AirInterface
from gnuradio.tgp.modem.format2.frame_observer import FrameObserver
from gnuradio.tgp.modem.format2.frame_reader import TrainFrameReader
from gnuradio.tgp.modem.format2.header import FRAME_NUMBERS, TrainHeader, tuned_pulse, unpack
from gnuradio.tgp.modem.format2.header_reader import HeaderReader
from gnuradio.tgp.modem.format2.link_tracker import LinkTracker
from gnuradio.tgp.modem.format2.pacing import DROPPED, Pace, Pacer
from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.preamble_search import (
    STEPS_PER_PERIOD,
    Acquisition,
    HeadSearch,
    search_band,
)
from gnuradio.tgp.modem.format2.reports import DroppedFrame, ReceivedFrame, Train, UnreadHeader
from gnuradio.tgp.modem.format2.spread_check import SpreadCheck
from gnuradio.tgp.modem.format2.symbol_sampler import SymbolClock, SymbolSampler
from gnuradio.tgp.modem.format2.train_decoder import HISTORY_FRAMES, TrainDecoder
from gnuradio.tgp.modem.front_end.stream import FrontEnd

# Symbols searched at once. The fewest is less than any header, so that no train waits for more.
_FEWEST_SYMBOLS, _MOST_SYMBOLS = 256, 1 << 15
# A header is first decoded as if this share of the power were noise.
_HEADER_NOISE_SHARE = 0.6
# From this coherence on a preamble is surely real, and the loss of its header is reported.
_CERTAIN = 0.06
# A head continues a train if it lies within this many symbols of its end, beyond the delay spread.
_TIMING_SLACK = 4
# A step yields this in place of a length while other threads decode the last frames that there are.
_BUSY = -1
# It does so with this many frames per thread left. They last until the caller brings more samples.
_FRAMES_LEFT = 2

Report = ReceivedFrame | UnreadHeader


class _Head(NamedTuple):
    header: TrainHeader
    train: Train
    tracker: LinkTracker


@dataclass
class _Progress:
    """A train that was read forwards."""

    train: Train
    tracker: LinkTracker
    read: int = 0
    failed: set[int] = field(default_factory=set)
    last_passed: dict[int, Belief] = field(default_factory=dict)  # by index


class TrainReceiver:
    """`frequency_offset`, in Hz, is the middle of the carrier offsets that are searched.

    What it finds depends neither on how the stream is cut into chunks nor on `threads`, which is
    by default one per core. `live_clock` gives seconds, and is for a stream that cannot wait: the
    receiver then gives up work if it falls behind, and `pacer` says what. `on_header` is for a
    two-way link. It is given each header at once, and trains of any length may follow each other.
    """

    @one_blas_thread()
    def __init__(
        self,
        parameters: AirParameters,
        frequency_offset: float = 0.0,
        threads: int | None = None,
        live_clock: Callable[[], float] | None = None,
        on_header: Callable[[TrainHeader], None] | None = None,
    ) -> None:
        self._on_header = on_header
        self._air = air = AirInterface(parameters, thread_count(threads))
        self.pacer = Pacer(parameters.sample_rate, parameters.frame_period, live_clock)
        # The search may lag by the rest of a header, and still find a head that ends the stream.
        spare = air.head_symbols - len(air.preamble.symbols) - 3 * air.preamble.period
        latency = round((spare - _FEWEST_SYMBOLS) * parameters.samples_per_symbol)
        self._front_end = FrontEnd(
            parameters.sample_rate, search_band(parameters), latency, frequency_offset
        )
        self._buffer = self._front_end.raw
        self._sampler = SymbolSampler(parameters, self._front_end.read, air.threads)
        self._search = HeadSearch(self._air, self._sampler)
        observer = FrameObserver(air, self._sampler, self._front_end)
        self._headers, self._decoder = HeaderReader(observer), TrainDecoder(observer)
        self._reader = TrainFrameReader(observer, self._decoder)
        longest = (parameters.train_frames + 3) * parameters.pitch * parameters.row_samples
        self._history = longest + math.ceil(self._air.head_symbols * parameters.samples_per_symbol)
        #: Samples before a frame that reading it may need.
        self._lookback = (HISTORY_FRAMES + 2) * parameters.pitch * parameters.row_samples
        self._reserve = _FRAMES_LEFT * air.threads * parameters.pitch * parameters.row_samples
        #: It is fastest with so many samples per call.
        self.batch_samples = self._decoder.batch_samples
        self.restart()

    def restart(self) -> None:
        """Forget the stream, and count samples from 0 again."""
        self._front_end.clear()
        self.pacer.restart()
        self.spreads = SpreadCheck(self._air.parameters, is_sparse=self._on_header is not None)
        # The stream may begin within a preamble.
        self._position = -len(self._air.preamble.symbols) // 2 // self._search.step
        self._last: _Progress | None = None
        self._header: TrainHeader | None = None  # that the frames are being read from
        self._last_unread = -math.inf
        self._settled = 0.0  # the sample before which no frame will be read any more
        self._has_ended = False
        self._reports: list[Report] = []
        # Each step yields the length that the stream must reach before the next.
        self._steps = self._run()
        self._needed = next(self._steps)

    @property
    def is_busy(self) -> bool:
        """Whether `process` has more to give without more samples."""
        return self._needed == _BUSY

    def process(self, samples: ArrayLike, returns_early: bool = False) -> list[Report]:
        """Take the stream's next samples, and give the frames that they complete.

        If it `returns_early`, other threads may go on with the last few frames while the caller
        does its own work. Call it again without delay while it `is_busy`, if need be with nothing.
        """
        with self.pacer.working_on(np.size(samples), self.is_busy):
            self._front_end.append(samples)
            return self._advance(returns_early)

    def flush(self) -> list[Report]:
        """The stream has ended: give what is left, such as a frame that was cut off."""
        self._has_ended = True
        return self._advance()

    def first_carrier(self, samples: ComplexArray) -> float | None:
        """Restart, and give the carrier offset in Hz of the first header in `samples`, if any."""
        self.restart()
        self._front_end.append(samples)
        steps = self._find_head(self._search.position_at(len(samples)))
        with np.errstate(all="ignore"):
            try:
                while True:
                    next(steps)
            except StopIteration as ended:
                head: _Head | None = ended.value
        rate = self._air.parameters.sample_rate
        return None if head is None else head.tracker.clock.frequency * rate

    def _advance(self, returns_early: bool = False) -> list[Report]:
        if self._needed > self._buffer.end and not self._has_ended:
            return []
        with np.errstate(all="ignore"), one_blas_thread():
            while self._needed <= self._buffer.end or (self._has_ended and self._has_more()):
                self._needed = next(self._steps)
                if returns_early and self.is_busy:
                    break
        oldest = self._sample_at(self._position) - self._history
        self._front_end.discard_before(max(oldest, round(self._settled) - self._lookback))
        reports, self._reports = self._reports, []
        return reports

    def _has_more(self) -> bool:
        return self._sample_at(self._position) < self._buffer.end

    def _pace(self) -> Pace:
        return Pace.FULL if self._has_ended else self.pacer.pace()

    def _sample_at(self, position: int) -> int:
        return round(self._search.clock.time(position * self._search.step))

    def _run(self) -> Generator[int, None, None]:
        search = self._search
        fewest, most = (max(n // search.step, 1) for n in (_FEWEST_SYMBOLS, _MOST_SYMBOLS))
        while True:
            needed = search.samples_for(self._position, self._position + fewest)[1]
            yield needed
            spare = max(search.position_at(self._front_end.ready(needed) - needed) - 1, 0)
            head = yield from self._find_head(self._position + min(fewest + spare, most))
            while head is not None:
                if self._on_header is not None:
                    self._on_header(head.header)
                self._read_backwards(head)
                head = (yield from self._read_forwards(head)) or (yield from self._next_head())

    def _find_head(self, stop: int) -> Generator[int, None, _Head | None]:
        """The first head that starts before position `stop`. The search moves on past it."""
        if stop <= self._position:
            return None
        if self._pace() is Pace.DROPPING:
            self._position, self.pacer.has_skipped_search = stop, True
            return None
        yield from self._front_end.wait_for(self._search.samples_for(self._position, stop)[1])
        for position, turn in self._search.find(self._position, stop):
            found = self._search.acquire(position, turn)
            if found is not None and (head := (yield from self._read_head(position, found))):
                self._pass_head(position)
                return head
        self._position = stop
        return None

    def _pass_head(self, position: int) -> None:
        self._position = position + self._air.head_symbols // 2 // self._search.step

    def _next_head(self) -> Generator[int, None, _Head | None]:
        """The head right behind a full train that ended well. It needs no search."""
        last, full = self._last, 1 if self._on_header else self._air.parameters.train_frames
        if last is None or last.read < max(full, last.train.frames) or last.read - 1 in last.failed:
            return None
        if not (last.tracker.has_room or self._on_header) and self._pace() is Pace.FULL:
            return None
        tracker = copy.copy(last.tracker)
        tracker.clock = tracker.clock.from_symbol(last.train.start + self._length(last.train))
        yield self._headers.samples_for(tracker)[1]
        if self._headers.is_silent(tracker) or not (data := self._headers.read_tracked(tracker)):
            return None
        try:
            header = unpack(data)
            train = self._train(header, header.first_frame, header.frames, header.mode)
        except ValueError:
            return None
        if header.sender != last.train.sender:
            return None
        self._pass_head(self._search.position_at(tracker.clock.origin))
        return _Head(header, train._replace(start=self._air.head_symbols), tracker)

    def _read_head(self, position: int, found: Acquisition) -> Generator[int, None, _Head | None]:
        air = self._air
        noise = _HEADER_NOISE_SHARE * found.power / self._sampler.noise_share
        tracker = LinkTracker(found.clock, noise)
        yield self._headers.samples_for(tracker)[1]
        last_noise = self._last.tracker.noise if self._last else None
        try:
            if (read := self._headers.read(tracker, last_noise)) is None:
                if found.coherence < _CERTAIN:
                    return None
                self.spreads.add_lost_header(self._search.spreads(found))
                raise ValueError("the header is damaged")
            header = unpack(read.data)
            train = self._train(header, header.first_frame, header.frames, header.mode)
        except ValueError as error:
            if position > self._last_unread + len(air.preamble.symbols) / self._search.step:
                self._last_unread, clock = position, found.clock
                offset = self._offset_of(clock)
                self._reports.append(UnreadHeader(round(clock.origin), offset, str(error)))
            return None
        self.spreads.add_header(read)
        return _Head(header, train._replace(start=air.head_symbols), tracker)

    def _train(self, header: TrainHeader, first_frame: int, frames: int, mode: int) -> Train:
        """Raises ValueError if the plan cannot carry it."""
        plan = self._air.parameters
        pulse = tuned_pulse(plan.pulse, header.tuning)
        self._air.shape(pulse)
        self._air.coder(mode)
        if frames > plan.train_frames:
            raise ValueError(f"the train has {frames} frames, and the plan {plan.train_frames}")
        first_frame %= FRAME_NUMBERS
        return Train(header.sender, first_frame, frames, mode, pulse, header.redundancy_version, 0)

    def _length(self, train: Train) -> int:
        return self._air.shape(train.pulse).layout.train_symbols(train.frames)

    def _continued(self, head: _Head) -> LinkTracker | None:
        """The last train's tracker, if it expects `head` just where it is. It knows more."""
        last = self._last
        if last is None or last.train.sender != head.header.sender or not last.train.frames:
            return None
        clock = last.tracker.clock.from_symbol(last.train.start + self._length(last.train))
        late = (head.tracker.clock.origin - clock.origin) / clock.step
        if last.read - 1 in last.failed or abs(late) > self._air.parameters.spread + _TIMING_SLACK:
            return None
        last.tracker.clock = clock
        return last.tracker

    def _read_forwards(self, head: _Head) -> Generator[int, None, _Head | None]:
        """Read the train of `head`. Returns a head that was found where its frames failed."""
        train, tracker, search = head.train, self._continued(head) or head.tracker, self._search
        self._last = progress = _Progress(train, tracker)
        layout = self._air.shape(train.pulse).layout
        neighbours: dict[int, Belief] = {}
        for index in range(train.frames):
            yield (needed := self._decoder.samples_for(tracker, train, index)[1])
            first = train.start + index * layout.pitch * layout.grid.delay_bins
            if tracker.clock.time(first) >= self._buffer.end:
                break
            progress.read, pace = index + 1, self._pace()
            is_last = progress.read == train.frames
            symbols = layout.pitch * layout.grid.delay_bins
            end = train.start + self._length(train) if is_last else first + symbols
            stop = search.position_at(tracker.clock.time(end)) - STEPS_PER_PERIOD
            if pace is Pace.DROPPING:
                self._drop_frame(tracker, train, index)
                neighbours, self._position = {}, max(self._position, stop)
                continue
            is_short = self._buffer.end - needed < self._reserve
            if is_short and self._decoder.is_waiting_for(tracker, train, index):
                yield _BUSY
            neighbours = self._read_frame(tracker, train, index, neighbours, False, pace)
            if not neighbours[index].variance:
                if layout.rows > layout.pitch and pace is Pace.FULL:
                    self._retry_before(index, neighbours, progress)
                progress.last_passed = neighbours
                self._settled = max(self._settled, tracker.clock.time(first))
                self._position = max(self._position, stop)
                continue
            progress.failed.add(index)
            # Samples may have been dropped, or another sender may have begun.
            if not is_last and (other := (yield from self._find_head(stop))):
                return other
        return None

    def _retry_before(self, index: int, known: dict[int, Belief], progress: _Progress) -> None:
        """Frame `index` has passed, so it no longer interferes with the frames that it overlaps."""
        tracker, passed = copy.copy(progress.tracker), len(self._reports) - 1
        while (index := index - 1) in progress.failed:
            known = self._read_frame(
                tracker, progress.train, index, known | progress.last_passed, True
            )
            if known[index].variance:
                self._reports.pop()
                break
            progress.failed.remove(index)
        self._reports[passed:] = self._reports[passed:][::-1]

    def _read_backwards(self, head: _Head) -> None:
        header, last = head.header, self._last
        self._header = header
        count = header.previous_frames
        try:
            train = self._train(header, header.first_frame - count, count, header.previous_mode)
        except ValueError:
            return
        train = train._replace(start=-self._length(train))
        is_known = last is not None and last.train[:-1] == train[:-1]
        read, failed = (last.read, last.failed) if last and is_known else (0, set())
        tracker, first_report = copy.copy(head.tracker), len(self._reports)
        neighbours: dict[int, Belief] = {}
        for index in reversed(range(train.frames)):
            is_retry = index in failed
            if (index < read and not is_retry) or self._is_settled(tracker, train, index):
                break
            if (pace := self._pace()) is not Pace.FULL and is_retry:
                break
            if pace is Pace.DROPPING:
                self._drop_frame(tracker, train, index)
                continue
            neighbours = self._read_frame(tracker, train, index, neighbours, is_retry, pace)
            if is_retry and neighbours[index].variance:
                self._reports.pop()
                break
        self._reports[first_report:] = self._reports[first_report:][::-1]

    def _is_settled(self, tracker: LinkTracker, train: Train, index: int) -> bool:
        """Whether the frame began before the stream, or before a frame that has passed."""
        layout = self._air.shape(train.pulse).layout
        rows = index * layout.pitch + (layout.rows - layout.grid.doppler_bins) / 2 + 0.5
        return tracker.clock.time(train.start + rows * layout.grid.delay_bins) < self._settled

    def _drop_frame(self, tracker: LinkTracker, train: Train, index: int) -> None:
        sample = round(tracker.clock.time(self._decoder.place(train, index).symbol(0)))
        number = (train.first_frame + index) % FRAME_NUMBERS
        offset = self._offset_of(tracker.clock)
        self._reports.append(DroppedFrame(sample, offset, DROPPED, train.sender, number))
        self.pacer.frames_dropped += 1
        tracker.skip_frame()

    def _offset_of(self, clock: SymbolClock) -> float:
        """The carrier offset in Hz."""
        return clock.frequency * self._air.parameters.sample_rate + self._front_end.frequency_offset

    def _read_frame(
        self,
        tracker: LinkTracker,
        train: Train,
        index: int,
        neighbours: dict[int, Belief],
        is_retry: bool,
        pace: Pace = Pace.FULL,
    ) -> dict[int, Belief]:
        """Report the frame. Returns the next frame's `neighbours`."""
        is_cut = self._decoder.samples_for(tracker, train, index)[1] > self._buffer.end
        self.pacer.frames_hurried += pace is Pace.HURRIED
        reading = self._reader.read(tracker, train, index, neighbours, pace is Pace.HURRIED)
        data, belief, symbols, measured, _, cleaned = reading
        if not is_cut:
            self.spreads.add_frame(reading)
        error = None
        if data is None:
            error = "the frame is cut off" if is_cut else "the frame is damaged"
        frame = train, index, data, error, symbols, measured, is_retry, cleaned, self._header
        self._reports.append(ReceivedFrame(*frame))
        return {index: belief}
