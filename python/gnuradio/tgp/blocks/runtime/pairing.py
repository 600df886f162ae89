"""Feeds the radar's pairing from two streams with tags, and paces those streams."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from numpy.typing import NDArray

from gnuradio.tgp.arrays import energy
from gnuradio.tgp.blocks.runtime.clocks import Clocks
from gnuradio.tgp.blocks.runtime.framing import Frame, SampleFrameReader
from gnuradio.tgp.blocks.runtime.stream import CHUNK, LARGEST_CHUNK, Tag
from gnuradio.tgp.blocks.runtime.tags import (
    PACKET_LEN,
    TRAIN,
    TRAIN_FRAME,
    TruthFollower,
    last_with,
    length_in,
)
from gnuradio.tgp.files.calibration import AUTO, MAX_HARDWARE_DELAY
from gnuradio.tgp.sensing.calibration import (
    CALIBRATION_ATTEMPTS,
    NO_LEAKAGE,
    correlation_peak,
    is_steady,
    static_paths_near,
)
from gnuradio.tgp.sensing.mirror import MIRRORED, has_mirrored_static_path
from gnuradio.tgp.sensing.pairing import Pair, Pairing, SentFrame
from gnuradio.tgp.waveform.waveform import Waveform

SENT, ECHO = 0, 1
CONJUGATE_ADVICE = "pass the echo through a Complex Conjugate block"
# A burst may be this many frames long, and have this many samples of padding.
_LONGEST_BURST, _LONGEST_PADDING = 16, 1 << 18
# The echo stops short of what was sent, by enough for a delay filter to look ahead. A hardware
# delay cuts more of the frame's quiet tail, so that a finite run still reports its last frame.
_MIN_CUT, _MAX_CUT, _MAX_CUT_FRACTION = 8, 160, 1 / 64
# Covers that cut and the last samples of a frame, which integration then fills in; and
# the longer filter that a new pulse may need.
_EXTRA_HISTORY = _MAX_CUT + 128


class FrameContext(NamedTuple):
    """The `context` of each pair."""

    waveform: Waveform
    truth: Tag | None


class _BurstReader(SampleFrameReader):
    """Also takes a `packet_len` that is not a frame's, if a burst could be that long.

    A train is not one burst to the radar: each of its frame periods is.
    """

    #: How many samples of the frame that `peek` gives were received.
    used_samples = 0

    def push(self, items: NDArray[Any], tags: list[Tag]) -> None:
        trains = {tag.offset for tag in tags if tag.key is TRAIN}
        self._is_tagged |= bool(trains)
        kept = []
        for tag in tags:
            if not (tag.offset in trains and tag.key is PACKET_LEN):
                kept.append(tag)
            if tag.key is TRAIN_FRAME:
                kept.append(tag._replace(key=PACKET_LEN))
        super().push(items, kept)

    def _length_given(self, tags: list[Tag]) -> int:
        usual, waveform = super()._length_given(tags), self._ahead.waveform
        shortest = waveform.occupied_duration * waveform.sample_rate
        if last_with(TRAIN_FRAME, tags):  # frames overlap, so their period is shorter
            shortest = 0
        lengths = [length_in(tag.value) for tag in tags if tag.key is PACKET_LEN]
        longest = _LONGEST_BURST * usual + _LONGEST_PADDING
        bursts = [length for length in lengths if max(shortest, 64) <= length <= longest]
        return bursts[0] if bursts and usual not in lengths else usual

    def _cut(self) -> Frame | None:
        if frame := super()._cut():
            self.used_samples = len(frame.items) - self._history - self._unused
            if self._is_tagged and self._tagged_starts:
                self.used_samples = min(self.used_samples, self._tagged_starts[0][0] - frame.start)
        return frame

    def is_idle(self) -> bool:
        return self._is_tagged and not self._tagged_starts


class StreamPairing:
    """`calibration` is the hardware delay in s, or None for none, or `AUTO`.

    With `AUTO`, the first frame that is not silent finds the delay.
    """

    def __init__(
        self,
        waveform: Waveform,
        history: int,
        calibration: float | str | None,
        warn: Callable[[str], None],
    ) -> None:
        self._rate, self._history = waveform.sample_rate, history + _EXTRA_HISTORY
        self._pairing = Pairing(waveform, self._history, warn)
        self._is_calibrating = calibration == AUTO
        if isinstance(calibration, float):
            self._pairing.calibrate(calibration)
        self._sent, self._echo = _BurstReader(waveform, self._history), self._pairing.echo
        self._echo_tags: deque[Tag] = deque()
        self._clocks, self._truth = Clocks(self._rate), TruthFollower(self._rate)
        self._sent_end, self._attempts = 0, 1
        self._lags_searched = 0  # lags that the search for the hardware delay has passed
        self._echo_end_needed = 0  # of the echo, for the frame that is waiting

    @property
    def hardware_delay(self) -> float | None:
        """In s. None until it has been found."""
        return None if self._is_calibrating else self._pairing.lag / self._rate

    @property
    def has_searched_in_vain(self) -> bool:
        return self._is_calibrating and (self._lags_searched > 0 or self._attempts > 1)

    def push(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        if port == SENT:
            self._sent.push(items, tags)
            self._sent_end += len(items)
        else:
            self._echo.append(items)
            self._echo_tags.extend(tags)
            self._clocks.follow_echo(tags)

    def awaited_port(self) -> int:
        """The input without which nothing more can be done."""
        is_behind = self._echo.end < self._oldest_needed()
        return ECHO if self._sent.peek() or is_behind or self._is_between_timed_bursts() else SENT

    def wants(self, port: int) -> int:
        """Neither queue may outgrow the other. A late echo comes only if the sender runs on."""
        frame = self._sent.peek()
        if port == SENT:
            lag = max(self._lag(), 0)
            is_enough = frame and self._sent_end >= frame.start + 2 * len(frame.items) + lag
            return 0 if is_enough else LARGEST_CHUNK
        if self._is_between_timed_bursts():
            return 2 * CHUNK
        oldest = self._sent.earliest_start()
        level = self._oldest_needed() + self._history + self._sent_end - oldest
        return min(max(max(level, self._echo_end_needed) - self._echo.end, 0), LARGEST_CHUNK)

    def pairs(self) -> list[Pair]:
        """Those whose echo is complete."""
        pairs = []
        while (frame := self._sent.peek()) and (pair := self._pair_of(frame)):
            pairs.append(pair)
            self._sent.pop()
        if self._is_between_timed_bursts():
            oldest = kept = self._echo.end - 2 * CHUNK
        else:
            oldest = kept = self._oldest_needed()
            if not self._is_calibrating:
                position = self._clocks.position(self._sent.earliest_start())
                kept = self._pairing.first_needed(position)
        self._echo.discard_before(kept)
        if stale := self._pop_echo_tags(oldest - self._lag()):
            self._truth.tag_at(stale[-1].offset, stale)
        return pairs

    def _pop_echo_tags(self, stop: int) -> list[Tag]:
        tags = []
        while self._echo_tags and self._echo_tags[0].offset < stop:
            tags.append(self._echo_tags.popleft())
        return tags

    def _is_between_timed_bursts(self) -> bool:
        """Between timed bursts the echo runs on, and a radio must not be kept waiting."""
        return self._clocks.are_timed and not self._sent.peek() and self._sent.is_idle()

    def _lag(self) -> int:
        return self._lags_searched if self._is_calibrating else round(self._pairing.lag)

    def _oldest_needed(self) -> int:
        position = self._clocks.position(self._sent.earliest_start())
        return math.floor(position) + self._lag() - self._history

    def _pair_of(self, frame: Frame) -> Pair | None:
        self._clocks.follow_sent(tag for tag in frame.tags if tag.offset <= frame.start)
        waveform, used_samples = self._sent.waveform_of(frame), self._sent.used_samples
        position = self._clocks.position(frame.start)
        if self._is_calibrating and not self._calibrate(frame, waveform, position):
            return None
        longest_cut = min(_MAX_CUT, int(_MAX_CUT_FRACTION * used_samples))
        cut = min(max(round(self._pairing.lag), _MIN_CUT), longest_cut)
        sent = SentFrame(frame.items, used_samples - cut, position, self._clocks.time(frame.start))
        # A frame on which the calibration failed has no known delay.
        is_unknown = self._is_calibrating and self._attempts > 1
        if is_unknown or self._clocks.has_gap_before(self._pairing.end_needed(sent)):
            sent = sent._replace(has_gap=True)
        pair = self._pairing.pair(sent, has_echo_ended=is_unknown) if self._echo.end else None
        self._echo_end_needed = max(self._pairing.end_needed(sent), 1)
        if pair is None:
            return None
        tags = self._pop_echo_tags(round(position) + used_samples)
        self._clocks.follow_sent(frame.tags)
        truth = self._truth.tag_at(round(position), tags)
        return pair._replace(context=FrameContext(waveform, truth))

    def _calibrate(self, frame: Frame, waveform: Waveform, position: float) -> bool:
        """Search a range of lags at a time as the echo comes. False while more is needed."""
        probe = frame.items[self._history :]
        if not 0 < energy(probe) < math.inf:
            return True
        # The lattice is periodic, so a peak may be the weaker repeat of one that is still to come.
        step = max(len(probe) // 8, 1)
        lags = range(self._history + 7 * step)
        while self._lags_searched <= MAX_HARDWARE_DELAY:
            first = round(position) + self._lags_searched - self._history
            self._echo_end_needed = first + len(lags) + len(probe)
            if self._echo.end < self._echo_end_needed:
                return False
            echo = self._echo.read(first, self._echo_end_needed)
            peak = correlation_peak(waveform, probe, echo, lags)
            is_due = peak is not None and peak.lag < self._history + step
            if (is_due or self._lags_searched % (4 * step) == 0) and has_mirrored_static_path(
                waveform, probe, echo
            ):
                raise ValueError(f"cannot calibrate: {MIRRORED}; {CONJUGATE_ADVICE}")
            if peak and is_due:
                is_last = self._attempts >= CALIBRATION_ATTEMPTS
                is_usable = is_last or is_steady(waveform, probe, echo, peak.lag)
                if is_usable and (paths := static_paths_near(waveform, probe, echo, peak.lag)):
                    self._pairing.calibrate(paths.delayed(first - position))
                    self._is_calibrating = False
                    return True
                if not is_last:  # try the next frame, whose echo comes earlier if samples were lost
                    self._attempts += 1
                    self._lags_searched -= 4 * step
                    return True
            self._lags_searched += step
        raise ValueError(f"cannot calibrate on {MAX_HARDWARE_DELAY:,} samples: {NO_LEAKAGE}")
