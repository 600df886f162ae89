"""Recognise a JSON document by its format name and version, and notice damage."""

import json
import os
import zlib
from typing import Any

from gnuradio.tgp.text_files import open_text


def parse_object(text: str) -> dict[str, Any] | None:
    """`text` as a JSON object, or None if it is anything else."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def read_document(
    path: str | os.PathLike[str], name: str, version: int, max_bytes: int
) -> dict[str, Any]:
    """The JSON file at `path`, as `check_format` accepts it. A syntax error is located."""
    with open_text(path, max_bytes) as file:
        text = file.read()
    try:
        value = json.loads(text)
    except (ValueError, RecursionError) as error:
        detail = f". It is not valid JSON: {error}" if name in text else ""
        raise ValueError(_not_of_format(path, name) + detail) from None
    document = value if isinstance(value, dict) else None
    return check_format(path, document, name, version)


def check_format(
    path: str | os.PathLike[str], document: dict[str, Any] | None, name: str, version: int
) -> dict[str, Any]:
    """`document`, if it is of the format `name` at a version that this release reads."""
    if document is None or document.get("format") != name:
        raise ValueError(_not_of_format(path, name))
    if document.get("version") != version:
        raise ValueError(
            f"{path} is version {document.get('version')!r} of the {name} format; "
            f"this release reads version {version}"
        )
    return document


def checksum(value: Any) -> int:
    """A CRC-32 of JSON values, not of their spelling: tools such as jq write 1.0 as 1."""
    canonical = json.loads(json.dumps(value), parse_int=float)
    return zlib.crc32(json.dumps(canonical, sort_keys=True).encode())


def _not_of_format(path: str | os.PathLike[str], name: str) -> str:
    return f"{path} is not a {name} file, or is damaged; it was left as it is"
