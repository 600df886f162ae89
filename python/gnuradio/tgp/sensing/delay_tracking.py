"""The calibration stage: follows the hardware delay through lost samples and clock drift."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.files.calibration import MAX_HARDWARE_DELAY
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.calibration import (
    StaticPaths,
    correlation_peak,
    is_steady,
    static_paths_near,
)
from gnuradio.tgp.sensing.leakage_meter import LeakageReading, read_leakage
from gnuradio.tgp.waveform.waveform import Waveform

# The leakage is followed from this frame SNR up: 20 dB. There a slip of one sample is still seen.
_MIN_SNR = 100
# If the user gave the delay, leakage is looked for in this many frames, within this many samples
# of range 0. A path further away could be a target, whose motion is no slip.
_FRAMES_TO_LOCK, _MAX_LOCK_OFFSET = 8, 1.0
# A path is the leakage only if its power is within this factor of what the leakage had.
_MAX_POWER_RATIO = 2.0
# With no calibration, the leakage must keep its power to this fraction.
_SAME_POWER = 0.1
# In samples. A smaller move is ignored: acting on it would cost a fine fit every few frames.
_MIN_MOVE = 0.1
# A move this near to a whole number of samples is rounded, which keeps the first fit's accuracy.
_ROUNDING = 0.15
# After a false report of a slip within a frame, such reports are ignored for this many frames.
# That bounds the frames which a strong target beside the leakage can cost.
_FRAMES_DISTRUSTED = 200
# While the leakage is missing, the slow search runs on this many frames, and then less often.
_SEARCHES_AT_ONCE, _MAX_SEARCH_INTERVAL = 4, 64
_MAX_WARNINGS = 10


class _Probe(NamedTuple):
    """A sent frame, and the index in the echo at the instant when it began."""

    samples: ComplexArray
    position: float


class DelayTracker:
    """Watches the leakage in `echo`, the buffer of the echo stream.

    lag: the hardware delay at the start, in samples.
    may_move: False leaves the delay and the frames as they are, and only warns.
    """

    def __init__(
        self,
        waveform: Waveform,
        echo: SampleBuffer,
        lag: float,
        may_move: bool,
        warn: Callable[[str], None],
    ) -> None:
        self._waveform, self._echo, self._may_move, self._warn = waveform, echo, may_move, warn
        self._bin_samples = waveform.sample_rate / waveform.bandwidth
        #: The hardware delay in samples.
        self.lag = lag
        self._reference = lag  # the lag of the path that is watched
        self._locked: LeakageReading | None = None
        self._previous_power = 0.0
        self._frames = self._missing = self._warnings = self._distrusted_until = 0
        self._was_suspect = self._was_steady = False
        self._last_seen: int | None = None  # the index in the echo of the last frame with leakage
        self._probes: deque[_Probe] = deque(maxlen=2)

    @property
    def has_given_up(self) -> bool:
        """Whether the first frames showed no leakage, so that there is nothing to follow."""
        return self._locked is None and self._frames >= _FRAMES_TO_LOCK

    def watch(self, paths: StaticPaths) -> None:
        """Watch the strongest of the paths from which the delay was found."""
        self._reference, self._was_steady = paths.strongest, True
        self._locked = LeakageReading(0, paths.deviation, paths.gain**2, math.inf, math.inf, True)

    def first_needed(self, expected: int) -> int:
        """The first index of the echo to keep, if the next frame is expected at `expected`."""
        if self._last_seen is None:
            return expected + min(math.floor(self._reference - self.lag), 0)
        return max(min(self._last_seen, expected), expected - MAX_HARDWARE_DELAY)

    def update(self, sent: ComplexArray, position: float, time: float) -> bool:
        """Follow the next frame, `sent` [n]. False if samples were lost within its echo.

        The echo must have been received up to `position` + `lag` + n. `time` is for messages.
        """
        if self.has_given_up:
            return True
        self._frames += 1
        probe = _Probe(sent, position)
        if (reading := self._read(probe)) is None:
            return True
        if self._locked is None:
            if self._is_leakage(probe, reading):
                self._lock(probe, reading)
            return True
        # Leakage that is weaker for a second frame, but in its place, has only changed its gain.
        is_in_place = reading.snr > _MIN_SNR and abs(reading.offset - self._locked.offset) < 0.5
        is_weaker = reading.power * _MAX_POWER_RATIO < self._locked.power
        if not is_weaker or (is_in_place and self._missing):
            is_intact = self._follow_nearby(probe, reading, time)
        else:
            is_intact = self._search(probe, reading, time)
        return is_intact or not self._may_move

    def _is_leakage(self, probe: _Probe, reading: LeakageReading) -> bool:
        """Whether a static path lies at range 0."""
        previous, self._previous_power = self._previous_power, reading.power
        if reading.snr < _MIN_SNR or abs(reading.offset) > _MAX_LOCK_OFFSET:
            return False
        # With no calibration the channel may be a simulated one, which is new in every frame.
        if not self._may_move and abs(reading.power - previous) > _SAME_POWER * previous:
            return False
        start = round(probe.position + self._reference)
        echo = self._echo.read(start, start + len(probe.samples))
        return static_paths_near(self._waveform, probe.samples, echo, 0) is not None

    def _lock(self, probe: _Probe, reading: LeakageReading) -> None:
        self._locked, self._was_steady = reading, reading.is_steady
        self._missing, self._was_suspect = 0, False
        self._last_seen = math.floor(probe.position + min(self._reference, self.lag))
        self._probes.clear()

    def _follow_nearby(self, probe: _Probe, reading: LeakageReading, time: float) -> bool:
        locked = self._locked
        assert locked is not None
        if self._was_steady and not reading.is_steady and self._frames > self._distrusted_until:
            self._was_suspect, self._was_steady = True, False
            return False
        change, before = reading.offset - locked.offset, self._reference
        if abs(change) > max(_MIN_MOVE, 4 * math.hypot(reading.deviation, locked.deviation)):
            paths = self._fitted(probe, round(probe.position + before + change))
            if paths is None and abs(change) > 0.5:
                return self._search(probe, reading, time)
            self._move_to(paths, time)
            reading = self._read(probe) or reading
        else:
            # The offset stays that of the last fit, so that a slow drift adds up.
            reading = reading._replace(offset=locked.offset, deviation=locked.deviation)
            if self._was_suspect:
                self._distrusted_until = self._frames + _FRAMES_DISTRUSTED
        # Unless the frame before has shown the slip, it may lie at the start of this one.
        is_intact = self._was_suspect or abs(self._reference - before) < 0.5
        if not self._missing:  # one frame that was cut short must not set the power
            reading = reading._replace(power=(reading.power + 3 * locked.power) / 4)
        self._lock(probe, reading)
        return is_intact

    def _search(self, probe: _Probe, absent: LeakageReading, time: float) -> bool:
        """Look for this frame earlier in the echo, and for the first missing frames later."""
        self._missing += 1
        missing, is_power_of_two = self._missing, not self._missing & (self._missing - 1)
        if missing <= _SEARCHES_AT_ONCE or is_power_of_two or missing % _MAX_SEARCH_INTERVAL == 0:
            stop = round(probe.position + self.lag) + len(probe.samples)
            is_past_slip = missing > 1 or self._was_suspect
            for each in (probe, *self._probes):
                if self._move_to(self._found(each, stop), time):
                    # After a move to a later lag, the rest of this frame's echo is still to come.
                    reading = self._read(probe, stop) if each is probe else None
                    assert self._locked is not None
                    self._lock(probe, reading if reading and reading.is_steady else self._locked)
                    return is_past_slip and (reading is None or reading.is_steady)
        if missing <= 2:
            self._probes.append(probe)
        # If the leakage was most of the echo and the echo is as strong, this is another frame's.
        locked = self._locked
        assert locked is not None
        is_out_of_step = absent.echo_power > locked.echo_power - locked.power / 2 and (
            locked.power * _MAX_POWER_RATIO > locked.echo_power
        )
        if missing == _SEARCHES_AT_ONCE and self._may_move:
            self._report(
                f"by {time:.6g} s the echo is out of step with what was sent; its frames are "
                "spoiled until the leakage is found again"
                if is_out_of_step
                else f"by {time:.6g} s the leakage is gone from the echo, so lost samples cannot "
                "be followed; later ranges are right only if none were lost"
            )
        return missing > 1 and not is_out_of_step

    def _found(self, probe: _Probe, stop: int) -> StaticPaths | None:
        start = max(self.first_needed(stop - len(probe.samples)), 0)
        echo = self._echo.read(start, stop)
        peak = correlation_peak(self._waveform, probe.samples, echo)
        assert self._locked is not None
        if peak is None or peak.gain**2 * _MAX_POWER_RATIO < self._locked.power:
            return None
        if self._locked.is_steady and not is_steady(self._waveform, probe.samples, echo, peak.lag):
            return None
        return self._fitted(probe, start + peak.lag, stop)

    def _fitted(self, probe: _Probe, index: int, stop: int | None = None) -> StaticPaths | None:
        """The leakage, if it begins near `index` of the echo. Its lags count from the probe."""
        length = len(probe.samples)
        stop = round(probe.position + self.lag) + length if stop is None else stop
        echo = self._echo.read(index, min(index + length, stop))
        paths = static_paths_near(self._waveform, probe.samples, echo, 0)
        assert self._locked is not None
        ratio = _MAX_POWER_RATIO if self._may_move else 1 + _SAME_POWER
        if paths and 1 / ratio < paths.gain**2 / self._locked.power < ratio:
            return paths.delayed(index - probe.position)
        return None

    def _move_to(self, paths: StaticPaths | None, time: float) -> bool:
        if paths is None:
            return False
        move = paths.strongest - self._reference
        if round(move) and abs(move - round(move)) < max(_ROUNDING, 3 * paths.deviation):
            move = round(move)
        elif abs(move) < 3 * paths.deviation:
            return False
        self._reference += move
        if self._may_move:
            self.lag += move
        error = round(self._reference - self.lag, 3)
        if abs(move) > 0.5 and self._may_move:
            self._report(f"{_moved(move, time)}, as after lost samples; the calibration follows it")
        elif not self._may_move and int(error) != int(round(error - move, 3)):
            self._report(
                f"{_moved(error, time)}, so later ranges are out by as much; "
                "`calibration` auto would follow it"
            )
        return True

    def _read(self, probe: _Probe, stop: int | None = None) -> LeakageReading | None:
        exact = probe.position + self._reference
        start, length = round(exact), len(probe.samples)
        # Only the echo that the caller has awaited is read, so that chunking changes nothing.
        stop = round(probe.position + self.lag) + length if stop is None else stop
        count = max(min(length, stop - start), 0)
        echo = self._echo.read(start, start + count)
        reading = read_leakage(np.ascontiguousarray(probe.samples[:count]), echo, self._bin_samples)
        return reading and reading._replace(offset=reading.offset + start - exact)

    def _report(self, message: str) -> None:
        self._warnings += 1
        if self._warnings < _MAX_WARNINGS:
            self._warn(message)
        elif self._warnings == _MAX_WARNINGS:
            self._warn(f"{message}; no more of these will be reported")


def _moved(samples: float, time: float) -> str:
    direction = "earlier" if samples < 0 else "later"
    return f"at {time:.6g} s the leakage is {abs(samples):,.1f} samples {direction} than it was"
