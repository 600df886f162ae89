"""Write a file so that it is either the old one or the whole new one, never a mix."""

import os
import stat
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gnuradio.tgp.files.in_use import check_not_open

_ACCESS_LIST = "system.posix_acl_access"


def check_folder(path: str | os.PathLike[str]) -> None:
    """Refuse a file that could not be written, since its folder is missing."""
    if not Path(path).resolve().parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {Path(path).parent} does not exist")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if the body succeeds.

    The scratch file has the same suffix, so writers that choose a format by it work. A device
    or a named pipe cannot be replaced, and is yielded as it is. A file that is open is refused,
    and one that is replaced keeps its permissions.
    """
    given = Path(path)
    if given.exists() and not given.is_file():
        yield given
        return
    check_not_open(given)
    check_folder(given)
    target = given.resolve()
    scratch = target.with_name(f".{target.stem}.{uuid.uuid4().hex[:8]}{given.suffix}")
    try:
        if target.exists():
            scratch.touch(0o600)  # the old file may be private
        yield scratch
        if target.exists():
            _copy_permissions(target, scratch)
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """Owner, group, mode and access list, as far as this user and the file system allow."""
    status = old.stat()
    mode = stat.S_IMODE(status.st_mode) & 0o777
    for owner in (-1, status.st_uid):
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
    if new.stat().st_gid != status.st_gid:
        mode &= ~stat.S_IRWXG | mode << 3  # another group gets no more than everyone has
    with suppress(OSError, AttributeError):
        os.setxattr(new, _ACCESS_LIST, os.getxattr(old, _ACCESS_LIST))
    with suppress(OSError):
        new.chmod(mode)
