"""Any stream of samples to whole frames, on the sender's clock and carrier."""

import copy
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, energy
from gnuradio.tgp.channel.resampling import interpolator
from gnuradio.tgp.kernels import LARGEST_SAMPLE
from gnuradio.tgp.link.point_spread import PointSpread
from gnuradio.tgp.link.stream.frame_format import FrameFormat, pilot_grid_of
from gnuradio.tgp.modem.front_end.mixer import oscillator
from gnuradio.tgp.modem.stream.frame_clock import FrameClock
from gnuradio.tgp.modem.stream.pilot_match import PilotMatch, PilotMatcher
from gnuradio.tgp.modem.stream.power_search import PowerSearch
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.waveform.waveform import tables_of

# The search takes this share of a frame, at starts within this share. A block cannot see its input
# end, so the two must not reach beyond the frame.
_SEARCHED_SHARE, _STARTS_SHARE = 0.72, 0.22
# Filters upstream never output a stream's last samples, so a frame's last ones are not awaited.
_UNUSED_SAMPLES, _USED_SHARE = 56, 0.9997
# The score that a candidate needs on the frame's first part, and then on all of it. Noise passes
# the second once in 1e12 tries, and the search makes about 1e4 tries per second.
_WORTH_TAKING, _FOUND = 4.5, 7.0
# The score where a frame is due, just before or after another. Noise passes once in 3e6 tries.
_STILL_THERE = 5.0
_FRAMES_BACK = 3
# A long window repeats the lattice, so a frame's tail looks like another frame one lattice away.
# What matches then lies half a lattice from the middle. This share is the limit.
_OFF_CENTRE = 0.35
# The default range of the carrier: this share of the bandwidth, up to so many Hz.
_OFFSET_SHARE, _LARGEST_OFFSET = 0.1, 200e3
# A frame that is this many symbols from where it was expected is taken again.
_RETAKE_SYMBOLS = 1.0
# A mean counts as DC from this many times the power that chance would give it.
_DC_THRESHOLD = 40


class FoundFrame(NamedTuple):
    samples: ComplexArray
    start: float  # in samples of the stream; the mean of the paths' delays is at about zero
    frequency_offset: float  # Hz
    clock_offset_ppm: float  # how much faster our sample clock runs than the sender's
    is_first: bool  # it was found by a search, and does not follow the frame before
    end: int  # the sample after the last that was read


class FrameSynchronizer:
    """Looks for carriers within `max_offset` Hz of `frequency_offset`.

    What it finds does not depend on how the stream is cut into chunks.
    """

    def __init__(
        self, frames: FrameFormat, max_offset: float | None = None, frequency_offset: float = 0.0
    ) -> None:
        waveform = frames.waveform
        self._rate, self._length = waveform.sample_rate, waveform.frame_samples
        if max_offset is None:
            max_offset = min(_OFFSET_SHARE * waveform.occupied_bandwidth, _LARGEST_OFFSET)
        most = waveform.occupied_bandwidth / 4
        self._max_offset = checks.within("max_offset", max_offset, 0, most) / self._rate
        nyquist = self._rate / 2
        centre = checks.within("frequency_offset", frequency_offset, -nyquist, nyquist)
        self._centre = centre / self._rate
        self._symbol = abs(PointSpread(waveform).bin_delay) * self._rate
        self._off_centre = _OFF_CENTRE * waveform.symbols_per_frame * self._symbol / self._length
        self._matcher = PilotMatcher(frames, self._symbol)
        self._searched = round(_SEARCHED_SHARE * self._length)
        self._starts = max(round(_STARTS_SHARE * self._length), 1)
        pilot = waveform.modulate(pilot_grid_of(frames).known)[: self._searched]
        self._search = PowerSearch(waveform, pilot, self._starts, self._symbol)
        # The channel's delay takes more from a last frame. Where they are empty, those go too.
        empty = (self._length - tables_of(waveform).envelope.centred_width(_USED_SHARE)) / 2
        unused = min(max(empty, _UNUSED_SAMPLES), _UNUSED_SAMPLES + 2 * self._matcher.reach)
        self._used = self._length - min(round(unused), self._length // 16)
        self._bank = interpolator()
        self.restart()

    def restart(self) -> None:
        """Forget the stream, and count samples from 0 again."""
        #: The samples that may still be needed. Any that was NaN or infinite is zero.
        self.buffer = SampleBuffer()
        self._found: list[FoundFrame] = []
        # Each step yields the length that the stream must reach before the next.
        self._steps = self._run()
        self._needed = next(self._steps)

    def process(self, samples: ArrayLike) -> list[FoundFrame]:
        """Take the stream's next samples, and give the frames that they complete."""
        new: ComplexArray = np.asarray(samples, np.complex64).ravel()
        self.buffer.discard_before(self._needed - (_FRAMES_BACK + 3) * self._length)
        with np.errstate(all="ignore"):
            if not energy(new) < LARGEST_SAMPLE:
                new = np.where(np.abs(new) < LARGEST_SAMPLE, new, 0)
            self.buffer.append(new)
            while self._needed <= self.buffer.end:
                self._needed = next(self._steps)
        found, self._found = self._found, []
        return found

    def _run(self) -> Iterator[int]:
        # The stream may begin just inside a frame.
        position = earliest = -self._starts // 2
        while True:
            yield position + self._search.samples
            for clock in self._candidates(position):
                yield self._end(clock)
                if (first := self._take(clock, _FOUND)) is not None:
                    break
            else:
                position += self._starts
                continue
            frames = [*self._missed_before(clock, earliest), first]
            self._found += [frames[0]._replace(is_first=True), *frames[1:]]
            while True:
                # Samples may be dropped, so a search would begin before the next frame is due.
                position = earliest = math.floor(clock.start) + self._length // 2
                clock.advance()
                yield self._end(clock)
                if (frame := self._take(clock, _STILL_THERE)) is None:
                    break
                self._found.append(frame)

    def _candidates(self, position: int) -> Iterator[FrameClock]:
        samples = self._mixed(position, position + self._search.samples, self._centre)
        if not (power := energy(samples) / len(samples)) > 0:
            return
        samples *= np.float32(power**-0.5)
        for start in self._search.candidates(samples):
            match = self._matcher.search(samples[start : start + self._searched], self._max_offset)
            if match.score > _WORTH_TAKING:
                start_time, carrier = position + start + match.delay, self._centre + match.frequency
                yield FrameClock(start_time, carrier, self._length, self._symbol)

    def _missed_before(self, clock: FrameClock, earliest: int) -> list[FoundFrame]:
        """Frames that lead up to the one at `clock`, and were too weak for the search."""
        frames: list[FoundFrame] = []
        clock = copy.deepcopy(clock)
        while len(frames) < _FRAMES_BACK:
            clock.start -= self._length
            if clock.start < earliest or (frame := self._take(clock, _STILL_THERE)) is None:
                break
            frames.insert(0, frame)
        return frames

    def _end(self, clock: FrameClock) -> int:
        return math.floor(clock.start) + self._used

    def _take(self, clock: FrameClock, threshold: float) -> FoundFrame | None:
        """The frame at `clock`, if it is there. It corrects the clock."""
        frame = self._frame(clock, end := self._end(clock))
        match = self._match(frame)
        if not (match.score > threshold and abs(match.middle - 0.5) < self._off_centre):
            return None
        clock.correct(match)
        if clock.frames == 1 or abs(match.delay) > _RETAKE_SYMBOLS * self._symbol:
            return self._frame(clock, end)
        return frame

    def _match(self, frame: FoundFrame) -> PilotMatch:
        power = energy(frame.samples) / len(frame.samples)
        return self._matcher.follow(frame.samples * np.float32((power or 1) ** -0.5))

    def _frame(self, clock: FrameClock, end: int) -> FoundFrame:
        first = math.floor(clock.start) - self._bank.half
        mixed = self._mixed(first, end, clock.frequency)
        times = clock.start - first + clock.step * np.arange(self._length)
        samples = self._bank.resample(mixed, 0, 0.0, 0, self._length, times)
        # The carrier's phase is zero at the frame's start.
        samples *= np.complex64(np.exp(2j * np.pi * clock.frequency * (clock.start - first)))
        offsets = clock.frequency * self._rate, 1e6 * (clock.step - 1)
        return FoundFrame(samples, clock.start, *offsets, False, end)

    def _mixed(self, first: int, end: int, frequency: float) -> ComplexArray:
        """The stream without its DC and its carrier, whose phase is zero at `first`."""
        samples = self.buffer.read(first, end)
        mean, chance = samples.mean(), energy(samples) / len(samples) ** 2 * self._symbol
        if abs(mean) ** 2 > _DC_THRESHOLD * chance:
            samples = samples - mean
            samples[: max(-first, 0)] = 0
        return samples * oscillator(-frequency, 0, len(samples))
