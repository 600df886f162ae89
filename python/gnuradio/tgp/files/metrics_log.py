"""The metrics log: a header with the version and the settings, then one record per line."""

import contextlib
import csv
import io
import itertools
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from gnuradio.tgp import __version__
from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.json_lines import to_json
from gnuradio.tgp.files.metrics_csv import CsvFormatter, csv_records
from gnuradio.tgp.files.versioned import check_format, parse_object
from gnuradio.tgp.text_files import open_text

FORMAT = "gr-tgp-metrics"
VERSION = 1
MAX_LINE = 1 << 20
_SUFFIXES = (".jsonl", ".json", ".ndjson", ".csv")

Record = dict[str, Any]


class LogWriter:
    """Each line goes to the system whole, so the log is valid however the run ends."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike) or Path(path).suffix.lower() not in _SUFFIXES:
            raise ValueError(f"path must end in .jsonl or .csv, not {path!r}")
        self._path = Path(path).expanduser()
        if not self._path.parent.is_dir() or self._path.is_dir():
            raise ValueError(f"path must be a file in a folder that exists, not {path}")
        self._is_csv = self._path.suffix.lower() == ".csv"
        self._csv = CsvFormatter()
        self._file: io.FileIO | None = None
        self._has_header = False

    def open(self, settings: Mapping[str, Any]) -> None:
        """Begin a new log; or, after `close`, carry on with the same one."""
        if not self._has_header:
            header = {"format": FORMAT, "version": VERSION, "written_by": f"gr-tgp {__version__}"}
            line = ("# " if self._is_csv else "") + to_json({**header, "settings": settings}) + "\n"
            with self._naming_the_log(), replacing(self._path) as scratch:
                scratch.write_text(line, encoding="utf-8")
            self._has_header = True
        self._file = io.FileIO(self._path, "a")

    def write(self, *records: Mapping[str, Any]) -> None:
        assert self._file is not None
        lines = "".join(
            self._csv.lines(each) if self._is_csv else to_json(each) + "\n" for each in records
        ).encode()
        written = 0
        with self._naming_the_log():
            try:
                while written < len(lines):
                    written += self._file.write(lines[written:])
            except OSError:
                if partial := written - (lines.rfind(b"\n", 0, written) + 1):
                    self._file.truncate(self._file.tell() - partial)
                raise

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    @contextlib.contextmanager
    def _naming_the_log(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from None


def read_log(path: str | os.PathLike[str]) -> tuple[Record, list[Record]]:
    """The settings and the records of a metrics log, in either form. Unknown figures are None."""
    with open_log(path) as (settings, records):
        return settings, list(records)


@contextlib.contextmanager
def open_log(path: str | os.PathLike[str]) -> Iterator[tuple[Record, Iterator[Record]]]:
    """As `read_log`, but a record at a time."""
    with open_text(path) as text:
        lines = _lines(path, text)
        # A title may have been typed above the header.
        first = next((line for _, line in itertools.islice(lines, 5) if FORMAT in line), "")
        settings = _settings(path, first)
        is_json = first.lstrip().startswith("{")
        yield settings, (_json_records if is_json else csv_records)(path, lines)


def _lines(path: object, text: TextIO) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE + 1), ""), 1):
        if len(line) > MAX_LINE:
            raise ValueError(f"{path}: line {number} is over the limit of {MAX_LINE} characters")
        if line.strip(" \t\r\n,;\ufeff"):
            yield number, line


def _settings(path: str | os.PathLike[str], line: str) -> Record:
    header = parse_object(line.strip().lstrip("#"))
    if header is None:
        # A spreadsheet cuts the header into cells at its commas, and quotes them.
        for delimiter in ",;\t":
            with contextlib.suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=delimiter), [])
                header = header or parse_object(",".join(cells).strip(", \n").lstrip("#"))
    settings = check_format(path, header, FORMAT, VERSION).get("settings")
    return settings if isinstance(settings, dict) else {}


def _json_records(path: object, lines: Iterator[tuple[int, str]]) -> Iterator[Record]:
    for number, line in lines:
        record = parse_object(line)
        if record is None:
            raise ValueError(f"{path}: line {number} is not a whole JSON record")
        yield record
