"""Which files this process has open, so that no output destroys one of them."""

import contextlib
import fcntl
import itertools
import os
import re
from pathlib import Path

_STANDARD = {0: "standard input", 1: "standard output", 2: "standard error"}
_MAX_LINKS = 40


def descriptor_named(path: str | os.PathLike[str]) -> int | None:
    """The number of the open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    link = Path(path)
    for _ in range(_MAX_LINKS):
        link = link.parent.resolve() / link.name
        if match := re.fullmatch(rf"/(?:dev|proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d+)", str(link)):
            return int(match[1])
        if not link.is_symlink():
            break
        link = link.parent / link.readlink()
    return None


def check_not_open(path: str | os.PathLike[str]) -> None:
    """Refuse to write a file that is open as an input, as an output, or by a redirection."""
    if not Path(path).is_file():
        return
    target = Path(path).stat()
    for number in _descriptors():
        with contextlib.suppress(OSError):
            opened, mode = os.fstat(number), fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE
            # Only a file's owner, such as `tempfile`, opens it in both directions. It expects this.
            is_owned = mode == os.O_RDWR and number not in _STANDARD
            if os.path.samestat(opened, target) and not is_owned:
                use = "an input" if mode == os.O_RDONLY else _STANDARD.get(number, "an output")
                raise ValueError(f"{path} is already open as {use}; give the output another name")


def check_different(**paths: str | os.PathLike[str] | None) -> None:
    """Refuse parameters that name the same file, whether or not it exists yet."""
    given = [(name, Path(path)) for name, path in paths.items() if path is not None]
    for (first, one), (second, other) in itertools.combinations(given, 2):
        is_linked = one.is_file() and other.is_file() and one.samefile(other)
        if is_linked or one.resolve() == other.resolve():
            raise ValueError(f"`{first}` and `{second}` must be different files, not both {one}")


def _descriptors() -> list[int]:
    try:
        return sorted(int(each.name) for each in Path("/dev/fd").iterdir())
    except OSError:
        return list(_STANDARD)
