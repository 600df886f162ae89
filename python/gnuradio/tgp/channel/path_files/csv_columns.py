"""Finds the table in delimited text, under any title and with any delimiter."""

import csv
import itertools
import re
import warnings
from typing import NamedTuple

from gnuradio.tgp.channel.path_files.cells import Cell, Column, is_number
from gnuradio.tgp.channel.path_files.headings import UNITS, describes_a_channel, heading_of, plain

_DELIMITERS = ",;\t| "
# By delimiter. Files with semicolons come from where either mark may be the decimal one.
_USUAL_MARKS = {",": ".", " ": "."}
# A spreadsheet's #N/A or #DIV/0!, and a tap's number such as #1, begin no comment.
_COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|\d+(?:\s|$))|%|//)+")
_ANY_UNIT = {unit for units in UNITS.values() for unit in units}
_RULE = re.compile(r"[-=:_+| ]{3,}")


class TextRow(NamedTuple):
    place: str
    cells: list[str]
    is_comment: bool = False


def csv_columns(text: str) -> tuple[list[Column], str | None]:
    """The columns, and the decimal mark to assume if the numbers do not show theirs."""
    tables = {delimiter: _rows(text, delimiter) for delimiter in _DELIMITERS}
    for turn in (list, _transposed):
        for delimiter, rows in tables.items():
            if columns := _under_headings(turn(rows)):
                has_comma = any(
                    "," in cell for row in rows for cell in row.cells if is_number(cell)
                )
                usual = _USUAL_MARKS.get(delimiter, "." if delimiter != ";" else None)
                return columns, None if has_comma else usual
    raise ValueError(
        "it has no headings for a delay and a power or a gain; begin it with a line such as "
        "delay_ns,power_db for a profile, or delay_us,gain_db,phase_deg,doppler_hz for paths"
    )


def _rows(text: str, delimiter: str) -> list[TextRow]:
    lines = text.replace("\0", "").replace("\x1a", "").splitlines(keepends=True)
    rows = []
    if delimiter == " ":
        for number, line in enumerate(lines, 1):
            comment = _COMMENT.match(line)
            rows.append(_row(number, _words(line[comment.end() :] if comment else line), line))
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                rows.append(_row(reader.line_num, cells, cells[0] if cells else ""))
        except csv.Error as error:
            raise ValueError(f"line {reader.line_num} is not CSV: {error}") from None
    return [row for row in rows if any(row.cells) and not _RULE.fullmatch("".join(row.cells))]


def _row(number: int, cells: list[str], start: str) -> TextRow:
    return TextRow(f"line {number}", [cell.strip() for cell in cells], bool(_COMMENT.match(start)))


def _words(line: str) -> list[str]:
    """Split at spaces. A unit stays with the word before it, and so does a heading's next word."""
    words: list[str] = []
    for gap, word in re.findall(r"(\s*)(\S+)", line):
        joined = f"{words[-1]} {word}" if words else word
        heading = heading_of(joined) if gap == " " else None
        is_one_heading = heading and heading.unit in ("", *_ANY_UNIT)
        if words and (word[0] == "[" or plain(word) in _ANY_UNIT or is_one_heading):
            words[-1] = joined
        else:
            words.append(word)
    return words


def _transposed(rows: list[TextRow]) -> list[TextRow]:
    """For a table with its headings down the side."""
    table = [row.cells for row in rows if not row.is_comment and any(map(is_number, row.cells))]
    columns = itertools.zip_longest(*table, fillvalue="")
    return [TextRow(f"column {n}", list(cells)) for n, cells in enumerate(columns, 1) if any(cells)]


def _under_headings(rows: list[TextRow]) -> list[Column] | None:
    top = None
    for index, row in enumerate(rows):
        if describes_a_channel(row.cells):
            top = index
        elif top is not None and not row.is_comment and any(map(is_number, row.cells)):
            break
    if top is None:
        return None
    headings = rows[top].cells
    body = [row for row in rows[top + 1 :] if not row.is_comment and row.cells != headings]
    if body and _is_row_of_units(body[0].cells):
        pairs = itertools.zip_longest(headings, body.pop(0).cells, fillvalue="")
        headings = [_with_unit(heading, unit) for heading, unit in pairs]
    width = max(index for index, heading in enumerate(headings) if heading) + 1
    columns = [Column(heading, []) for heading in headings[:width]]
    for place, cells, _ in body:
        if not any(map(is_number, cells)):
            warnings.warn(f"{place} has no numbers, and was left out", stacklevel=2)
            continue
        if any(map(is_number, cells[width:])):
            raise ValueError(
                f"{place} has more numbers than there are headings; "
                "decimal commas need semicolons between the columns"
            )
        for column, cell in zip(columns, [*cells, *[""] * width], strict=False):
            column.cells.append(Cell(place, cell))
    return columns


def _with_unit(heading: str, unit: str) -> str:
    found = heading_of(heading)
    return heading if found and found.unit == plain(unit) else f"{heading} {unit}".strip()


def _is_row_of_units(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and any(plain(cell) in _ANY_UNIT for cell in cells)
