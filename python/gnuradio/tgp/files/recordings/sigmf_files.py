"""SigMF's containers. An archive is read where it lies: nothing in it is ever unpacked to disk.

The `sigmf` library loads a compressed archive whole and copies the samples to write one, so the
containers are streamed here.
"""

import itertools
import lzma
import tarfile
import time
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO

from gnuradio.tgp.files.recordings.names import DATA, META, pair_of
from gnuradio.tgp.files.recordings.sigmf_metadata import MAX_METADATA_BYTES, Metadata
from gnuradio.tgp.files.recordings.source import Source

MAX_MEMBERS = 1000
#: What a damaged or cut-off archive raises.
DAMAGE = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError)

# By name: a file's size, and what opens it.
_Members = dict[PurePosixPath, tuple[int, Callable[[], Any]]]


def read_pair(path: Path, closing: ExitStack) -> Source:
    meta, data = pair_of(path)
    with meta.open("rb") as text:
        metadata = Metadata(text.read(MAX_METADATA_BYTES + 1))
    if metadata.dataset:
        data = meta.parent / metadata.dataset
    return metadata.source(closing.enter_context(data.open("rb")), data.stat().st_size)


def read_archive(path: Path, closing: ExitStack) -> Source:
    is_zip = path.suffix.lower() == ".zip"
    members = _zip_members(path, closing) if is_zip else _tar_members(path, closing)
    metas = [name for name in members if name.suffix == META and not name.name.startswith("._")]
    if not metas:
        raise ValueError(f"it holds no {META} file; it may be cut off")
    if len(metas) > 1:
        raise ValueError(f"it holds {len(metas)} recordings; unpack it and name one")
    metadata = Metadata(members[metas[0]][1]().read(MAX_METADATA_BYTES + 1))
    data = metas[0].parent / (metadata.dataset or metas[0].with_suffix(DATA).name)
    if data not in members:
        raise ValueError(f"it holds no {data.name}")
    size, opened = members[data]
    return metadata.source(opened(), size)


def member_header(stem: str, suffix: str, size: int) -> bytes:
    """A tar header whose length does not depend on `size`, so that it can be written again."""
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.mtime = size, int(time.time())
    member.pax_headers = {"size": f"{size:020d}"}
    return member.tobuf(tarfile.PAX_FORMAT)


def end_archive(stream: BinaryIO, stem: str, data_bytes: int, metadata: bytes) -> None:
    """Finish an archive that so far has a header and the samples."""
    stream.write(bytes(-data_bytes % tarfile.BLOCKSIZE))
    stream.write(member_header(stem, META, len(metadata)) + metadata)
    stream.write(bytes(-len(metadata) % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
    stream.seek(0)
    stream.write(member_header(stem, DATA, data_bytes))


def _tar_members(path: Path, closing: ExitStack) -> _Members:
    try:
        archive = closing.enter_context(tarfile.open(path))  # noqa: SIM115
    except tarfile.ReadError:
        raise ValueError("it is not a SigMF archive, which is a tar file") from None
    return {
        PurePosixPath(each.name): (each.size, lambda each=each: archive.extractfile(each))  # type: ignore[misc]
        for each in _limited(archive)
        if each.isfile() and not each.issparse()
    }


def _zip_members(path: Path, closing: ExitStack) -> _Members:
    archive = closing.enter_context(zipfile.ZipFile(path))
    return {
        PurePosixPath(each.filename): (each.file_size, lambda each=each: archive.open(each))  # type: ignore[misc]
        for each in _limited(archive.infolist())
    }


def _limited(members: Any) -> list[Any]:
    found = list(itertools.islice(members, MAX_MEMBERS + 1))
    if len(found) > MAX_MEMBERS:
        raise ValueError(f"it holds more than the limit of {MAX_MEMBERS} files")
    return found
