"""Write a file so that it is either the old one or the whole new one, never a mix."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if the body succeeds.

    The scratch file has the same suffix, so writers that choose a format by it work. A device
    or a named pipe cannot be replaced, and is yielded as it is.
    """
    given = Path(path)
    if given.exists() and not given.is_file():
        yield given
        return
    target = given.resolve()
    if not target.parent.is_dir():
        raise ValueError(f"cannot write {given}: the folder {given.parent} does not exist")
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{given.suffix}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)
