"""How a file or a pipe is named in air format 2."""

import hashlib
import io
import secrets
from collections.abc import Iterator
from typing import BinaryIO

from gnuradio.tgp.files.payloads import is_regular_file
from gnuradio.tgp.modem.format2.header import SENDERS
from gnuradio.tgp.modem.format2.segmenter import Outgoing
from gnuradio.tgp.modem.format2.segments import TRANSFERS, Kind

_CHUNK = 1 << 20


class NamedFile:
    """A file is named by a hash of its content, so that every run of `tgp tx` names it alike.

    So is a pipe that ends within `look_ahead` bytes. A longer one is a stream with a random name.
    sender: the other half of the name, for the header.
    """

    def __init__(self, stream: BinaryIO, look_ahead: int) -> None:
        self._stream, self._start = stream, b""
        if not is_regular_file(stream):
            self._start = stream.read(look_ahead + 1)
            if len(self._start) <= look_ahead:
                self._stream, self._start = io.BytesIO(self._start), b""
        self._is_stream = bool(self._start)
        name = secrets.randbelow(SENDERS * TRANSFERS) if self._is_stream else self._content_name()
        self.sender, self._transfer = divmod(name, TRANSFERS)

    def passes(self, count: int) -> Iterator[Outgoing]:
        if self._is_stream:
            if count > 1:
                raise ValueError("a pipe cannot be repeated; send a file")
            return iter([Outgoing(Kind.STREAM, self._transfer, self._read_stream)])
        start = self._stream.tell()
        return (self._pass(start, left > 0) for left in reversed(range(count)))

    def _pass(self, start: int, will_repeat: bool) -> Outgoing:
        self._stream.seek(start)
        return Outgoing(Kind.FILE, self._transfer, self._stream.read, will_repeat)

    def _read_stream(self, count: int) -> bytes:
        data, self._start = self._start[:count], self._start[count:]
        return data or self._stream.read(count)

    def _content_name(self) -> int:
        start, digest = self._stream.tell(), hashlib.sha256()
        while chunk := self._stream.read(_CHUNK):
            digest.update(chunk)
        self._stream.seek(start)
        return int.from_bytes(digest.digest()[:6], "big")
