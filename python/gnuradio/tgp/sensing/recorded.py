"""Cuts a recording of what was sent into frames or bursts, and pairs each with its echo."""

import contextlib
import itertools
from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.files.calibration import MAX_HARDWARE_DELAY
from gnuradio.tgp.files.recordings import SampleReader
from gnuradio.tgp.modem.format1.header_modem import HeaderModem
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.sample_buffer import SampleBuffer
from gnuradio.tgp.sensing.calibration import direct_path
from gnuradio.tgp.sensing.pairing import Pair, Pairing, SentFrame
from gnuradio.tgp.waveform.waveform import Waveform

# Samples after a frame that a delay filter may need.
_LOOK_AHEAD = 64
# A burst is known only once it has ended, so the search for bursts runs this many frames ahead.
_FRAMES_AHEAD = 16
# Between bursts, a span with less than this fraction of their energy is silence.
_SILENCE = 0.01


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
    """Two streams of chunks at the waveform's rate, of any lengths, which are read once."""

    def __init__(
        self,
        waveform: Waveform,
        sent: Iterable[ComplexArray],
        echo: Iterable[ComplexArray],
        history: int,
    ) -> None:
        self._waveform = waveform
        self._bursts: deque[tuple[int, int]] = deque()
        self._pairing = Pairing(waveform.sample_rate, history, None)
        self._sent = _ChunkReader(self._recording_bursts(sent), SampleBuffer())
        self._echo = _ChunkReader(echo, self._pairing.echo)
        #: Whether the echo ended before the sent signal did.
        self.is_echo_short = False

    def direct_path(self) -> float | None:
        """The delay of the strongest static path, in s. Call this before `pairs`."""
        span = MAX_HARDWARE_DELAY + self._waveform.frame_samples
        sent, echo = (each.read(0, each.fill_to(span)) for each in (self._sent, self._echo))
        lag = direct_path(self._waveform, sent, echo)
        return None if lag is None else lag / self._waveform.sample_rate

    def pairs(self, hardware_delay: float = 0.0) -> Iterator[Pair]:
        """Each frame of which the echo holds at least half. Its `context` is its number."""
        pairing, rate = self._pairing, self._waveform.sample_rate
        pairing.hardware_delay = hardware_delay
        for number, (start, stop) in enumerate(self._frames()):
            self._sent.discard_before(start - pairing.history)
            self._echo.discard_before(pairing.first_needed(start))
            samples = self._sent.read(start - pairing.history, stop + _LOOK_AHEAD)
            frame = SentFrame(samples, stop - start, start, start / rate, number)
            self._echo.fill_to(pairing.end_needed(frame))
            overlap = pairing.overlap(frame)
            if 2 * overlap.stop < frame.length:
                self.is_echo_short = True
                return
            if 2 * len(overlap) >= frame.length:
                yield pairing.pair(frame)

    def _frames(self) -> Iterator[tuple[int, int]]:
        """(start, stop) of the modem's bursts, and of frames back to back between the bursts."""
        bursts, start, length = self._bursts, 0, self._waveform.frame_samples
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
        waveform, receiver, header = self._waveform, None, 0
        with contextlib.suppress(ValueError):  # the modem does not run on every lattice
            header = HeaderModem(waveform.sample_rate, waveform.bandwidth).samples
            receiver = Receiver(waveform)
        for chunk in itertools.chain(chunks, [None]):
            if receiver is not None:
                for burst in receiver.flush() if chunk is None else receiver.process(chunk):
                    if burst.payload is not None:
                        start = round(burst.start)
                        self._bursts.append((start, start + header + burst.payload.sent_samples))
            if chunk is not None:
                yield chunk
