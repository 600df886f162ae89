"""Cuts a recording of what was sent into frames or bursts, and pairs each with its echo."""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.files.calibration import MAX_HARDWARE_DELAY
from gnuradio.tgp.modem.format1.header_modem import HeaderModem
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.sensing.ambiguity import excerpt
from gnuradio.tgp.sensing.calibration import direct_path
from gnuradio.tgp.sensing.integration import Pair
from gnuradio.tgp.waveform.waveform import Waveform

# Samples after a frame that a delay filter may look ahead to.
_LOOK_AHEAD = 64
# A burst is known only once it has ended, so the search for them runs this many frames ahead.
_FRAMES_AHEAD = 16
# Between bursts, what has less than this share of their energy is silence.
_SILENCE = 0.01


class _Window:
    """Reads a stream of chunks by position. Samples that it lacks are zero."""

    def __init__(self, chunks: Iterable[ComplexArray]) -> None:
        self._chunks = iter(chunks)
        self._held: ComplexArray = np.zeros(0, np.complex64)
        self._first = self._wanted_from = 0

    def reach(self, stop: int) -> int:
        """`stop`, or the stream's end if that comes first."""
        parts, end = [self._held], self._first + len(self._held)
        while end < stop and (chunk := next(self._chunks, None)) is not None:
            if end <= self._wanted_from:
                parts, self._first = [], end
            parts.append(chunk)
            end += len(chunk)
        self._held = parts[0] if len(parts) == 1 else np.concatenate(parts)
        return min(stop, end)

    def read(self, start: int, stop: int) -> ComplexArray:
        self.reach(stop)
        return excerpt(self._held, start - self._first, stop - start)

    def drop_before(self, start: int) -> None:
        count = min(max(start - self._first, 0), len(self._held))
        self._held, self._first, self._wanted_from = self._held[count:], self._first + count, start


class Recordings:
    """Two streams of chunks at the waveform's rate, of any lengths, read once."""

    def __init__(
        self, waveform: Waveform, sent: Iterable[ComplexArray], echo: Iterable[ComplexArray]
    ) -> None:
        self._waveform = waveform
        self._bursts: deque[tuple[int, int]] = deque()
        self._sent, self._echo = _Window(self._noting_bursts(sent)), _Window(echo)
        #: Whether the echo ended before what was sent did.
        self.is_echo_short = False

    def direct_path(self) -> float | None:
        """How late the echo is, in s, from the start of both. Ask before `pairs`."""
        span = MAX_HARDWARE_DELAY + self._waveform.frame_samples
        sent, echo = (each.read(0, each.reach(span)) for each in (self._sent, self._echo))
        lag = direct_path(self._waveform, sent, echo)
        return None if lag is None else lag / self._waveform.sample_rate

    def pairs(self, history: int, hardware_delay: float = 0.0) -> Iterator[Pair]:
        """Each frame of which the echo holds at least half. Its `note` is its number."""
        rate = self._waveform.sample_rate
        lag = round(hardware_delay * rate)
        late = hardware_delay - lag / rate
        for number, (start, stop) in enumerate(self._frames()):
            self._sent.drop_before(start - history)
            self._echo.drop_before(start + lag - history)
            first, last = max(start, -lag), self._echo.reach(stop + lag) - lag
            if 2 * (last - start) < stop - start:
                self.is_echo_short = True
                return
            if 2 * (last - first) >= stop - start:
                sent = self._sent.read(first - history, last + _LOOK_AHEAD)
                echo = self._echo.read(first + lag - history, last + lag)
                yield Pair(sent, echo, history, first + lag, late, first / rate, number)

    def _frames(self) -> Iterator[tuple[int, int]]:
        """The modem's bursts; and all else that is not silence between them, back to back."""
        bursts, start, length = self._bursts, 0, self._waveform.frame_samples
        quiet = -1.0
        while self._sent.reach(start + _FRAMES_AHEAD * length) >= start + length / 2 or bursts:
            if bursts:
                length = bursts[0][1] - bursts[0][0]
                quiet = _SILENCE * energy(np.nan_to_num(self._sent.read(*bursts[0]), posinf=0))
            if bursts and bursts[0][0] < start + length / 2:
                start, stop = bursts.popleft()
                yield max(start, 0), self._sent.reach(stop)
            else:
                stop = self._sent.reach(min(start + length, bursts[0][0] if bursts else 2**62))
                if not energy(self._sent.read(start, stop)) < quiet:
                    yield start, stop
                self._sent.drop_before(start - MAX_HARDWARE_DELAY)
            start = stop

    def _noting_bursts(self, chunks: Iterable[ComplexArray]) -> Iterator[ComplexArray]:
        waveform, receiver, head = self._waveform, None, 0
        with contextlib.suppress(ValueError):  # the modem does not run on every lattice
            receiver, head = (
                Receiver(waveform),
                HeaderModem(waveform.sample_rate, waveform.bandwidth).samples,
            )
        for chunk in itertools.chain(chunks, [None]):
            if receiver is not None:
                for burst in receiver.flush() if chunk is None else receiver.process(chunk):
                    if burst.payload is not None:
                        start = round(burst.start)
                        self._bursts.append((start, start + head + burst.payload.sent_samples))
            if chunk is not None:
                yield chunk
