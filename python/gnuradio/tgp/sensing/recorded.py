"""Cuts a recording of what was sent into frames or bursts, and pairs each with its echo."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.files.calibration import MAX_HARDWARE_DELAY
from gnuradio.tgp.files.recordings import SampleReader
from gnuradio.tgp.files.recordings.source import Dropout
from gnuradio.tgp.modem.format1.burst import Burst
from gnuradio.tgp.modem.format1.header_modem import HeaderModem
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.calibration import (
    CALIBRATION_ATTEMPTS,
    FRAMES_FITTED,
    StaticPaths,
    correlation_peak,
    is_steady,
    static_paths_near,
)
from gnuradio.tgp.sensing.mirror import MIRRORED, MirrorCheck, has_mirrored_static_path
from gnuradio.tgp.sensing.pairing import Pair, Pairing, SentFrame
from gnuradio.tgp.sensing.timeline import Timeline
from gnuradio.tgp.waveform.waveform import Waveform

# Samples after a frame that a delay filter may need.
_LOOK_AHEAD = 64
# A burst is known only once it has ended, so the search for bursts runs this many frames ahead.
_FRAMES_AHEAD = 16
# Between bursts, a span with less than this fraction of their energy is silence.
_SILENCE = 0.01
# The first frame's paths replace those of the longer fit if they differ by this many samples, and
# have this fraction of the gain. Weaker ones are a repeat of a part of the signal.
_SAME_LAG, _MIN_FIRST_GAIN = 0.1, 0.7
_MIRRORED = f"{MIRRORED}; use `conjugate`, or leave it out if it was given"


def set_common_rate(sent: SampleReader, echo: SampleReader, sample_rate: float) -> None:
    """Read both at the waveform's rate, which is also that of a file that states none."""
    rates = [each.recorded_rate or sample_rate for each in (sent, echo)]
    if abs(rates[0] / rates[1] - 1) > 1e-9:
        is_stated = sent.recorded_rate and echo.recorded_rate
        raise ValueError(
            f"the recordings have different sample rates: {sent.name} {rates[0]:.9g} and "
            f"{echo.name} {rates[1]:.9g} samples per second"
            + ("" if is_stated else "; a raw file is taken to be at `sample_rate`")
        )
    sent.sample_rate = echo.sample_rate = sample_rate


class _ChunkReader:
    """Fills a buffer from a stream of chunks, as far as it is asked to."""

    def __init__(self, chunks: Iterable[ComplexArray], buffer: SampleBuffer) -> None:
        self._chunks, self._buffer = iter(chunks), buffer
        self._first_needed = 0

    def fill_to(self, stop: int) -> int:
        """Returns `stop`, or the end of the stream if that comes first."""
        while self._buffer.end < stop and (chunk := next(self._chunks, None)) is not None:
            self._buffer.append(chunk)
            self._buffer.discard_before(self._first_needed)
        return min(stop, self._buffer.end)

    def read(self, start: int, stop: int) -> ComplexArray:
        self.fill_to(stop)
        return self._buffer.read(start, stop)

    def discard_before(self, index: int) -> None:
        """Also the samples that have not been read yet."""
        self._first_needed = index
        self._buffer.discard_before(index)


class Recordings:
    """Two streams of chunks at the waveform's rate, of any lengths, which are read once.

    history, warn: as for `Pairing`.
    dropouts: the lost samples that the sent recording declares, and those of the echo.
    frame_period: in samples, if what was sent is trains. They are cut into stretches this long.
    """

    def __init__(
        self,
        waveform: Waveform,
        sent: Iterable[ComplexArray],
        echo: Iterable[ComplexArray],
        history: int,
        warn: Callable[[str], None] = warnings.warn,
        dropouts: tuple[Sequence[Dropout], Sequence[Dropout]] = ((), ()),
        frame_period: int | None = None,
    ) -> None:
        self._waveform = waveform
        self._bursts: deque[tuple[int, int]] = deque()
        self._pairing = Pairing(waveform, history, warn)
        self._sent_times, self._echo_times = map(Timeline, dropouts)
        self._frame_samples = frame_period or waveform.frame_samples
        chunks = sent if frame_period else self._recording_bursts(sent)
        self._sent = _ChunkReader(chunks, SampleBuffer())
        self._echo = _ChunkReader(echo, self._pairing.echo)
        #: Whether the echo ended before the sent signal did.
        self.is_echo_short = False

    def static_paths(self) -> StaticPaths | None:
        """At the start of the recordings, where `pairs` has not yet been called.

        Raises a RuntimeError if the echo has such paths only when it is mirrored.
        """
        waveform, span = self._waveform, MAX_HARDWARE_DELAY + self._waveform.frame_samples
        sent, echo = (
            reader.read(0, reader.fill_to(min(span, times.first_jump)))
            for reader, times in [(self._sent, self._sent_times), (self._echo, self._echo_times)]
        )
        if has_mirrored_static_path(waveform, sent, echo):
            raise RuntimeError(_MIRRORED)
        if (peak := correlation_peak(waveform, sent, echo)) is None:
            return None
        # If samples were lost, that peak may be the delay after the loss.
        first = self._paths_in_first_frame(sent, echo, peak.lag)
        if first and first.gain < _MIN_FIRST_GAIN * peak.gain:
            first = None
        if first:
            start = max(-peak.lag, 0) + int(np.argmax(sent != 0))
            fitted = sent[: start + FRAMES_FITTED * waveform.frame_samples]
            is_elsewhere = abs(first.strongest - peak.lag) > 1
            if is_elsewhere or not is_steady(waveform, fitted, echo, peak.lag):
                return first
        # Several frames give a more accurate delay.
        longer = static_paths_near(waveform, sent, echo, peak.lag)
        if first and not (
            longer and abs(first.strongest - longer.strongest) < _SAME_LAG + 4 * first.deviation
        ):
            return first
        return longer

    def _paths_in_first_frame(
        self, sent: ComplexArray, echo: ComplexArray, lag: int
    ) -> StaticPaths | None:
        """In the first frame that has an echo, and lost no samples. `lag` is a first guess."""
        waveform, length = self._waveform, self._waveform.frame_samples
        start = int(np.argmax(sent != 0))
        # The first frame has no echo if the echo was recorded late.
        starts = {start, max(start, -lag)}
        for first in sorted(
            {each + k * length for each in starts for k in range(CALIBRATION_ATTEMPTS)}
        ):
            frame = sent[first : first + length]
            peak = correlation_peak(waveform, frame, echo)
            if not (peak and is_steady(waveform, frame, echo, peak.lag)):
                continue
            if paths := static_paths_near(waveform, frame, echo, peak.lag):
                return paths.delayed(-first)
        return None

    def pairs(
        self, limits: SearchLimits, calibration: float | StaticPaths | None
    ) -> Iterator[Pair]:
        """Each frame of which the echo holds at least half. Its `context` is its number.

        `calibration` is as for `Pairing.calibrate`, or None. Raises a RuntimeError if the echo is
        mirrored.
        """
        pairing, mirror_check = self._pairing, MirrorCheck(self._waveform, limits)
        if calibration is not None:
            pairing.calibrate(calibration)
        for number, (start, stop) in enumerate(self._frames()):
            frame = self._frame(start, stop, number)
            self._echo.discard_before(pairing.first_needed(frame.position))
            pair = None
            while pair is None:
                needed = pairing.end_needed(frame)
                pair = pairing.pair(frame, has_echo_ended=self._echo.fill_to(needed) < needed)
            overlap = pairing.overlap(frame)
            if 2 * overlap.stop < frame.length:
                self.is_echo_short = True
                return
            if 2 * len(overlap) >= frame.length:
                if mirror_check.is_mirrored(pair):
                    raise RuntimeError(_MIRRORED)
                yield pair

    def _frame(self, start: int, stop: int, number: int) -> SentFrame:
        history, lag = self._pairing.history, round(self._pairing.lag)
        self._sent.discard_before(start - history)
        samples = self._sent.read(start - history, stop + _LOOK_AHEAD)
        instant = self._sent_times.instant_of(start)
        in_echo = self._echo_times.index_at(instant + lag)
        has_gap = self._sent_times.has_gap(instant, stop - start)
        has_gap |= self._echo_times.has_gap(instant + lag, stop - start)
        time = instant / self._waveform.sample_rate
        return SentFrame(samples, stop - start, in_echo - lag, time, has_gap, number)

    def _frames(self) -> Iterator[tuple[int, int]]:
        """(start, stop) of the modem's bursts, and of frames back to back between the bursts."""
        bursts, start, length = self._bursts, 0, self._frame_samples
        silence = -1.0
        while self._sent.fill_to(start + _FRAMES_AHEAD * length) >= start + length / 2 or bursts:
            if bursts:
                length = bursts[0][1] - bursts[0][0]
                silence = _SILENCE * energy(np.nan_to_num(self._sent.read(*bursts[0]), posinf=0))
            if bursts and bursts[0][0] < start + length / 2:
                start, stop = bursts.popleft()
                yield max(start, 0), self._sent.fill_to(stop)
            else:
                stop = self._sent.fill_to(min(start + length, bursts[0][0] if bursts else 2**62))
                if not energy(self._sent.read(start, stop)) < silence:
                    yield start, stop
                self._sent.discard_before(start - MAX_HARDWARE_DELAY)
            start = stop

    def _recording_bursts(self, chunks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        """Passes the chunks on, and adds the bursts in them to `_bursts`."""
        waveform = self._waveform
        try:
            header = HeaderModem(waveform.sample_rate, waveform.bandwidth).samples
            receiver = Receiver(waveform)
        except ValueError:  # the modem does not run on every lattice
            yield from chunks
            return

        def note_bursts(bursts: Iterable[Burst]) -> None:
            for burst in bursts:
                if burst.payload is not None:
                    start = round(burst.start)
                    self._bursts.append((start, start + header + burst.payload.sent_samples))

        for chunk in chunks:
            note_bursts(receiver.process(chunk))
            yield chunk
        note_bursts(receiver.flush())
