"""Recognise a JSON document by its format name and version, and notice damage."""

import json
import os
import zlib
from typing import Any


def parse_object(text: str) -> dict[str, Any] | None:
    """`text` as a JSON object, or None if it is anything else."""
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None


def check_format(
    path: str | os.PathLike[str], document: dict[str, Any] | None, name: str, version: int
) -> dict[str, Any]:
    """`document`, if it is of the format `name` at a version that this release reads."""
    if document is None or document.get("format") != name:
        raise ValueError(f"{path} is not a {name} file, or is damaged; it was left as it is")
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
