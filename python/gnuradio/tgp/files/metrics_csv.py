"""A metrics log's records as CSV rows, and back from what a spreadsheet has made of them."""

import csv
import io
import json
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from gnuradio.tgp.files.json_lines import plain

# The column for keys that the first record lacked.
_OTHER = "other"
# A spreadsheet takes text that starts like this for a number or a formula, unless a quote is first.
_NOT_TEXT = re.compile(r"[-+=@#'\d]")
_NUMBER = re.compile(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?")
# Every record of a link or a radar has one of these, as a number or as true or false.
_ALWAYS_FILLED = ("frame", "ok")
_SUMMARY_LABEL = re.compile(r"(?i)(grand |sub)?(totals?|sum|average|mean|median|min|max|count):?")
_LONGEST_NUMBER = 400
_MAX_TITLE_ROWS = 10


class CsvFormatter:
    """The first record's keys become the columns."""

    def __init__(self) -> None:
        self._columns: list[str] | None = None

    def lines(self, record: Mapping[str, Any]) -> str:
        text = io.StringIO()
        table = csv.writer(text, lineterminator="\n")
        if self._columns is None:
            self._columns = [key for key in record if key != _OTHER]
            table.writerow(map(_to_cell, [*self._columns, _OTHER]))
        other = {key: value for key, value in record.items() if key not in self._columns}
        table.writerow(map(_to_cell, [*map(record.get, self._columns), other or None]))
        return text.getvalue()


def csv_records(path: object, lines: Iterator[tuple[int, str]]) -> Iterator[dict[str, Any]]:
    """From numbered lines, none of them blank."""
    columns, delimiter = _heading(path, lines)
    first: dict[str, str] | None = None
    for number, line in lines:
        where = f"{path}: line {number}"
        cells = _cells(where, line, delimiter)
        row = dict(zip(columns, cells, strict=False))
        if first is not None and _is_summary(row, first):
            warnings.warn(f"{where} is a summary row, not a frame; it was left out", stacklevel=2)
            continue
        first = first or row
        if len(cells) < len(columns) - 1 or any(cells[len(columns) :]):
            raise ValueError(f"{where} has {len(cells)} cells for {len(columns)} columns")
        record = {}
        for key, cell in zip(columns, cells, strict=False):
            record[key] = _from_cell(cell, decimal_comma=delimiter != ",")
            if record[key] is cell and _NOT_TEXT.match(cell):
                raise ValueError(f"{where} has {cell!r:.40} for {key}, not a plain number")
        record.pop("", None)
        other = record.pop(_OTHER, None)
        yield record | (other if isinstance(other, dict) else {})


def _is_summary(row: Mapping[str, str], first: Mapping[str, str]) -> bool:
    """Whether a spreadsheet's user added `row`, judged against the log's `first` row."""
    if row.get(_OTHER, "").startswith("{"):
        return False
    # A label in any language shows in a column that every record fills.
    for key in _ALWAYS_FILLED:
        usual, value = (_from_cell(each.get(key, ""), True) for each in (first, row))
        if isinstance(usual, int) and isinstance(value, str) and not _NOT_TEXT.match(value):
            return True
    key, label = next(((key, cell) for key, cell in row.items() if cell), ("", ""))
    is_text_column = isinstance(_from_cell(first.get(key, ""), True), str)
    return bool(_SUMMARY_LABEL.fullmatch(label)) and not is_text_column


def _heading(path: object, lines: Iterator[tuple[int, str]]) -> tuple[list[str], str]:
    """The keys and the delimiter, from the first row that has the keys. Titles may come before."""
    is_empty = True
    for _, (number, line) in zip(range(_MAX_TITLE_ROWS), lines, strict=False):
        is_empty, delimiter = False, max(",;\t|", key=line.count)
        cells = _cells(f"{path}: line {number}", line, delimiter)
        keys = [cell.lower().removeprefix("'").replace(" ", "_") for cell in cells]
        if {_OTHER, "frame"} & set(keys):
            return keys, delimiter
    if not is_empty:
        raise ValueError(f"{path} has no row of keys under its header")
    return [], ","


def _cells(where: str, line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter), [])
    except csv.Error as error:
        raise ValueError(f"{where} is not CSV: {error}") from None
    return [cell if cell.startswith("'") else cell.strip() for cell in cells]


def _to_cell(value: Any) -> str:
    value = plain(value)
    if value is None:
        return ""
    if not isinstance(value, str):
        return json.dumps(value)
    text = " ".join(value.splitlines())
    is_plain = not _NOT_TEXT.match(text) and _from_cell(text.strip(), True) == text
    return text if is_plain else "'" + text


def _from_cell(cell: str, decimal_comma: bool) -> Any:
    """A number, a JSON value or None; any other text is returned unchanged."""
    if cell.startswith("'"):
        return cell[1:]
    # Some spreadsheets write a typographic minus sign, or full-width digits.
    if not cell.isascii():
        number = unicodedata.normalize("NFKC", cell).replace("\u2212", "-")
        cell = number if _NUMBER.fullmatch(number) else cell
    if (
        _NUMBER.fullmatch(cell)
        and len(cell) < _LONGEST_NUMBER
        and (decimal_comma or "," not in cell)
    ):
        return int(cell) if cell.lstrip("-+").isdigit() else float(cell.replace(",", "."))
    try:
        return json.loads(cell.lower() if cell.isalpha() else cell) if cell else None
    except (ValueError, RecursionError):
        return cell
