"""What kind of recording a name stands for, and which files it takes."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

from gnuradio.tgp.files.in_use import descriptor_named
from gnuradio.tgp.files.recordings.name_hints import hints_in

Name = str | os.PathLike[str]

PIPE = "-"
META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
RAW_FORMATS = {
    ".cf32": "cf32",
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".cs16": "cs16",
    ".sc16": "cs16",
    ".cs8": "cs8",
    ".cu8": "cu8",
}


def is_radio(name: Name) -> bool:
    return isinstance(name, str) and name.lower().startswith(("soapy:", "uhd:"))


def kind_of(name: Name) -> str:
    """One of "pipe", "archive", "pair", "wav" and "raw"."""
    text = os.fspath(name).lower()
    if text == PIPE:
        return "pipe"
    if text.endswith((ARCHIVE, *COMPRESSED)):
        return "archive"
    if text.endswith((META, DATA)):
        return "pair"
    return "wav" if text.endswith(".wav") else "raw"


def may_be_audio(name: Name) -> bool:
    """A WAV file, or a pipe, which then carries bare real values."""
    is_stream = descriptor_named(name) is not None
    return not is_radio(name) and (kind_of(name) in ("wav", "pipe") or is_stream)


def check_audio(name: Name) -> None:
    if not may_be_audio(name):
        raise ValueError(f"`audio_carrier` is for a .wav file or a pipe, not for {name}")


def located(name: Name) -> Name:
    """`name`; or, if there is no such file, the SigMF pair whose name it is the start of."""
    text = os.fspath(name)
    if text == PIPE or Path(text).exists():
        return name
    meta = text.removesuffix(ARCHIVE) + META
    return meta if Path(meta).exists() else name


def pair_of(name: Name) -> tuple[Path, Path]:
    """The metadata and the data of a SigMF pair, from the name of either."""
    path = Path(name)
    if path.suffix.lower() == META:
        return path, path.with_suffix(DATA.upper() if path.suffix.isupper() else DATA)
    return path.with_suffix(META.upper() if path.suffix.isupper() else META), path


def raw_format(name: Name, sample_format: str | None, parameter: str = "input_format") -> str:
    """`sample_format` if given, or else what the name says. A pipe or a device holds cf32.

    An error asks for `parameter`.
    """
    path = Path(name)
    found = (
        sample_format or RAW_FORMATS.get(path.suffix.lower()) or hints_in(path.name).sample_format
    )
    if found:
        return found
    is_device = path.exists() and not path.is_file()
    if os.fspath(name) == PIPE or is_device or descriptor_named(name) is not None:
        return "cf32"
    raise ValueError(
        f"the name {path} does not say how its samples are stored: end it in {ARCHIVE}, {META}, "
        f".wav, {', '.join(RAW_FORMATS)}, or give `{parameter}` cf32, cs16, cs8 or cu8"
    )


def check_distinct(source: Name, target: Name) -> None:
    """Refuse an output that is also the input, by any name, link or redirection."""
    if _identities(located(source), "/dev/stdin") & _identities(target, "/dev/stdout"):
        raise ValueError(f"the output {target} is also the input; give it another name")


def _identities(name: Name, standard: str) -> set[tuple[int, int]]:
    places: tuple[Path, ...] = pair_of(name) if kind_of(name) == "pair" else (Path(name),)
    if kind_of(name) == "pipe":
        places = (Path(standard),)
    return {(place.stat().st_dev, place.stat().st_ino) for place in places if place.is_file()}


def open_descriptor(name: Name, stdout: BinaryIO, closing: ExitStack) -> BinaryIO | None:
    """The stream for `-`, /dev/stdout or /dev/fd/N, to write where it stands; else None.

    `stdout` is the true standard output: a command points descriptor 1 at standard error.
    """
    number = 1 if os.fspath(name) == PIPE else descriptor_named(name)
    if number is None:
        return None
    if number == 1:
        return stdout
    try:
        return closing.enter_context(os.fdopen(os.dup(number), "wb"))
    except OSError:
        raise ValueError(f"cannot write {name}: that descriptor is not open") from None


def is_standard_output(name: Name) -> bool:
    return os.fspath(name) == PIPE or descriptor_named(name) == 1
