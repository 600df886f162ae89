"""The bytes that a link carries: read from a file or a pipe, and written with any gaps."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.recordings.names import PIPE, open_descriptor


@contextmanager
def open_payload(name: str) -> Iterator[tuple[BinaryIO, int | None]]:
    """Yield the stream, and its size if that is known."""
    if name == PIPE:
        yield sys.stdin.buffer, None
        return
    with Path(name).open("rb") as stream:
        yield stream, os.fstat(stream.fileno()).st_size or None


def is_regular_file(stream: BinaryIO) -> bool:
    """A device such as /dev/zero can seek too, and never ends."""
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return stream.seekable()


class PayloadWriter:
    """A file has zeros where bytes are missing, so the rest keep their positions. A pipe has none.

    Unless `keep` is set by the end, the file is not made, and one of that name stays as it was.
    """

    def __init__(self, stream: BinaryIO, is_seekable: bool, is_new: bool) -> None:
        self.keep = False
        self.is_seekable, self.is_new = is_seekable, is_new
        self._stream = stream

    def write(self, position: int, data: bytes) -> None:
        if self.is_seekable:
            self._stream.seek(position)
        self._stream.write(data)
        self._stream.flush()

    def end_at(self, size: int) -> None:
        if self.is_seekable:
            self._stream.truncate(size)


class _NotKept(Exception):
    pass


@contextmanager
def create_payload(name: str, stdout: BinaryIO) -> Iterator[PayloadWriter]:
    is_new = not Path(name).is_file()
    with suppress(_NotKept), ExitStack() as closing:
        if stream := open_descriptor(name, stdout, closing):
            yield PayloadWriter(stream, is_seekable=False, is_new=True)
            return
        scratch = closing.enter_context(replacing(name))
        stream = closing.enter_context(scratch.open("wb"))
        writer = PayloadWriter(stream, scratch.is_file(), is_new)
        yield writer
        if not writer.keep:
            raise _NotKept
