"""The results file of a sweep: JSON Lines that grow as points finish, so a sweep can resume."""

import fcntl
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.json_lines import plain, to_json
from gnuradio.tgp.files.versioned import check_format, checksum, parse_object
from gnuradio.tgp.text_files import open_text

FORMAT = "gr-tgp sweep"
VERSION = 1

Record = dict[str, Any]


class SweepResults:
    """An open results file. `records` holds the points that it had when opened.

    The first line gives the format and the settings. Each later line is a point, with a CRC of
    its values. A file that is of another format, damaged, or from other settings raises ValueError.
    """

    def __init__(self, path: str | os.PathLike[str], settings: Mapping[str, Any]) -> None:
        self._path = Path(path)
        self._header = {"format": FORMAT, "version": VERSION, "settings": plain(settings)}
        if self._path.exists() and not self._path.is_file():
            raise ValueError(f"{self._path} is not a regular file")
        self._open_locked()
        try:
            self.records = self._read()
        except BaseException:
            self._file.close()
            raise
        self._tidy = False

    def __enter__(self) -> "SweepResults":
        return self

    def __exit__(self, *_error: object) -> None:
        self._file.close()

    def append(self, records: Iterable[Record]) -> None:
        if not self._tidy:
            self._rewrite()
        self._file.write(_lines(records))
        self._file.flush()

    def _open_locked(self) -> None:
        # Open in both directions, as `check_not_open` allows for a file's own rewriting.
        self._file = self._path.open("a+", encoding="utf-8")
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise ValueError(f"{self._path} is being written by another sweep") from None

    def _rewrite(self) -> None:
        """Remove a last line that was cut short, and convert any other encoding to UTF-8."""
        with replacing(self._path) as scratch:
            scratch.write_text(to_json(self._header) + "\n" + _lines(self.records), "utf-8")
        self._file.close()
        self._open_locked()
        self._tidy = True

    def _read(self) -> list[Record]:
        with open_text(self._path) as text:
            lines = [(number, line) for number, line in enumerate(text, 1) if line.strip()]
        if not lines:
            return []
        self._check_header(parse_object(lines[0][1]))
        records = []
        for number, line in lines[1:]:
            record = parse_object(line)
            if record is None and not line.endswith("\n") and line.startswith("{"):
                break  # The process was killed as it wrote this line.
            if record is None or record.pop("crc", None) != checksum(record):
                raise ValueError(
                    f"{self._path} is damaged at line {number}; delete the line to compute it again"
                )
            records.append(record)
        return records

    def _check_header(self, header: Record | None) -> None:
        found = check_format(self._path, header, FORMAT, VERSION).get("settings")
        if not isinstance(found, dict):
            raise ValueError(f"{self._path} is damaged at line 1: it has no settings")
        wanted: Any = self._header["settings"]
        for name in [*wanted, *found]:
            if found.get(name) != wanted.get(name):
                raise ValueError(
                    f"{self._path} holds a sweep with {name} = {found.get(name)}, "
                    f"not {wanted.get(name)}; name another file"
                )


def _lines(records: Iterable[Record]) -> str:
    return "".join(to_json({**record, "crc": checksum(record)}) + "\n" for record in records)
