"""Another version of gr-tgp to measure beside this one: a built checkout, or a git revision."""

import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from gnuradio import tgp

_KERNELS = Path("python/gnuradio/tgp/kernels")


class Checkout(NamedTuple):
    name: str
    folder: Path


def find_checkout(given: str) -> Checkout:
    """A revision is taken from this checkout's history, and is built once in the user's cache."""
    if (folder := Path(given).expanduser()).is_dir():
        if not (folder / _KERNELS).is_dir():
            raise ValueError(f"{given} is not a checkout of gr-tgp")
        if not any((folder / _KERNELS).glob("_baseline*")):
            raise ValueError(f"{given} is not built; run ./run setup there")
        return Checkout(folder.resolve().name, folder.resolve())

    own = Path(tgp.__file__).resolve().parents[3]
    repository = own if (own / ".git").exists() else Path.cwd()
    try:
        query = "--verify", "--end-of-options", f"{given}^{{commit}}"
        commit = _run("git", "-C", repository, "rev-parse", *query)
    except (OSError, ValueError):
        raise ValueError(
            f"{given} is neither a folder nor a git revision of {repository}"
        ) from None
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = cache / "gr-tgp" / f"{commit}-{sys.implementation.cache_tag}"
    if not (folder / "built").exists():
        _build(repository, commit, folder)
    return Checkout(given, folder)


def _build(repository: Path, commit: str, folder: Path) -> None:
    if not (folder / ".git").exists():
        _run("git", "clone", "--quiet", "--no-checkout", repository, folder)
    _run("git", "-C", folder, "checkout", "--quiet", "--force", commit)
    options = f"-DPython_EXECUTABLE={sys.executable}", f"-DTGP_KERNELS_DIR={folder / _KERNELS}"
    _run("cmake", "-S", folder, "-B", folder / "build", *options)
    _run("cmake", "--build", folder / "build", "--parallel", os.cpu_count() or 1)
    (folder / "built").touch()


def _run(*command: object) -> str:
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise ValueError(f"{command[0]} failed: {(done.stderr or done.stdout).strip()[-1000:]}")
    return done.stdout.strip()
