"""A station's samples on two pipes, paced by the wall clock. Neither end waits for the other."""

import contextlib
import errno
import fcntl
import os
import stat
from pathlib import Path

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.station.running import WallClock

_SAMPLE_BYTES = 8
_PIPE_BYTES = 1 << 20
# Samples that the reader has not taken after this many seconds are dropped, as a radio's would be.
_MOST_UNSENT = 0.5


class PipeLink:
    """`heard` and `sent` carry complex float32. Each is a named pipe, which is made if it is not
    there, or a file descriptor. A named pipe outlasts a restart of the other station."""

    def __init__(
        self, heard: str | int, sent: str | int, sample_rate: float, frame_period: float
    ) -> None:
        for name in heard, sent:
            if isinstance(name, str):
                _make_pipe(Path(name))
        self._can_end, self._sent = isinstance(heard, int), sent
        self._input = os.dup(heard) if isinstance(heard, int) else os.open(heard, os.O_NONBLOCK)
        os.set_blocking(self._input, False)
        _enlarge(self._input)
        self._output: int | None = None
        self._opened()
        self._partial, self._unsent = b"", bytearray()
        self._most_unsent = _SAMPLE_BYTES * round(max(_MOST_UNSENT, 8 * frame_period) * sample_rate)
        self._clock, self._due = WallClock(sample_rate, frame_period), 0

    def hear(self) -> ComplexArray | None:
        self._due = self._clock.wait()
        try:
            data = os.read(self._input, _PIPE_BYTES)
        except BlockingIOError:
            return np.zeros(0, np.complex64)
        if not data and self._can_end:
            return None
        # A writer that has gone may have left part of a sample.
        data = self._partial + data if data else b""
        whole = len(data) // _SAMPLE_BYTES
        self._partial = data[whole * _SAMPLE_BYTES :]
        return np.frombuffer(data, np.complex64, whole)

    def due(self) -> int:
        return self._due

    def transmit(self, samples: ComplexArray) -> None:
        if (output := self._opened()) is None:
            return
        if len(self._unsent) < self._most_unsent:
            self._unsent += samples.tobytes()
        try:
            del self._unsent[: os.write(output, self._unsent)]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            if isinstance(self._sent, int):
                raise
            os.close(output)
            self._output, self._unsent = None, bytearray()

    def close(self) -> None:
        for each in self._input, self._output:
            if each is not None:
                os.set_blocking(each, True)  # a shell may share this stream
                os.close(each)

    def _opened(self) -> int | None:
        """None while nothing reads the named pipe."""
        if self._output is None:
            sent = self._sent
            try:
                flags = os.O_WRONLY | os.O_NONBLOCK
                self._output = os.dup(sent) if isinstance(sent, int) else os.open(sent, flags)
            except OSError as error:
                if error.errno != errno.ENXIO:
                    raise
                return None
            os.set_blocking(self._output, False)
            _enlarge(self._output)
        return self._output


def _make_pipe(path: Path) -> None:
    with contextlib.suppress(FileExistsError):
        os.mkfifo(path, 0o600)
    if not stat.S_ISFIFO(path.stat().st_mode):
        raise ValueError(f"{path} is not a pipe; a station needs a pipe or a radio")


def _enlarge(pipe: int) -> None:
    """The usual 64 kB hold only a few milliseconds. Only Linux can change that."""
    with contextlib.suppress(OSError, AttributeError):
        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
