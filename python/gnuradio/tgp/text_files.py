"""Open text as editors and spreadsheets save it."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO


@contextmanager
def open_text(
    path: str | os.PathLike[str], max_bytes: int | None = None, fallback: str | None = None
) -> Iterator[TextIO]:
    """Open UTF-8, UTF-16 or UTF-32 text with any line ending, skipping a byte-order mark.

    A file that is none of these is read in the `fallback` encoding, if one is given.
    """
    path = Path(path)
    size = path.stat().st_size
    if max_bytes is not None and size > max_bytes:
        raise ValueError(f"{path} has {size:,} bytes; the limit for such a file is {max_bytes:,}")
    with path.open("rb") as raw:
        encoding = _encoding(raw.read(4))
    if fallback and encoding == "utf-8-sig":
        try:
            path.read_bytes().decode(encoding)
        except UnicodeError:
            encoding = fallback
    try:
        with path.open(encoding=encoding) as text:
            yield text
    except UnicodeError:
        raise ValueError(f"{path} is not UTF-8 or UTF-16 text; save it as UTF-8") from None


def _encoding(head: bytes) -> str:
    if head in (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE):
        return "utf-32"
    if head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return "utf-16"
    # Without a mark, UTF-16 shows by the zero half of its first ASCII character.
    if head[1:2] == b"\0":
        return "utf-16-le"
    return "utf-16-be" if head[:1] == b"\0" else "utf-8-sig"
