"""Numbers as people write them: with either decimal mark, a unit, or an imaginary part."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from gnuradio.tgp.channel.path_files.headings import plain

_DIGITS = r"(?:\d[\d.,' ]*|[.,]\d+)(?:[eEdD][-+]?\d{1,4})?"
_REAL = re.compile(rf"([-+]?) ?({_DIGITS}|[iI]nf) ?([^\d.,+-]*)")
_COMPLEX = re.compile(rf"\(?(?:([-+]?{_DIGITS}) ?(?=[-+]))?([-+]* ?{_DIGITS})\*?[ij]\)?")
# 1,090 and 1.090 may each be about one or about a thousand.
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
# The minus sign, the en dash, and a typographer's apostrophe.
_SYMBOLS = {0x2212: "-", 0x2013: "-", 0x2019: "'"}


class Cell(NamedTuple):
    place: str  # for messages, such as "line 3"
    value: Any


class Column(NamedTuple):
    heading: str
    cells: list[Cell]


def _tidied(text: str) -> str:
    return unicodedata.normalize("NFKC", text).translate(_SYMBOLS).strip(" \t'")


def is_number(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_REAL.fullmatch(text := _tidied(value)) or _COMPLEX.fullmatch(text))
    return isinstance(value, int | float | complex) and not isinstance(value, bool)


def decimal_mark(values: Iterable[Any], usual: str | None) -> str | None:
    """The mark that the numbers show. `usual` if none shows one, and None if they show both."""
    marks = set()
    for value in values:
        if isinstance(value, str) and (match := _REAL.fullmatch(_tidied(value))):
            digits = match[2].strip()
            last = re.findall("[.,]", digits)[-1:]
            if last and digits.count(last[0]) == 1 and not _EITHER_WAY.fullmatch(digits):
                marks.update(last)
    return usual if not marks else marks.pop() if len(marks) == 1 else None


def number_and_unit(value: Any, mark: str | None) -> tuple[complex, str]:
    """The unit is empty if the cell has none. `mark` is the file's decimal mark, if known."""
    if not is_number(value):
        raise ValueError("is empty" if value in ("", None) else "is not a number")
    if not isinstance(value, str):
        return complex(value), ""
    if match := _COMPLEX.fullmatch(_tidied(value)):
        real, imaginary = (_signed(part or "0", mark) for part in match.groups())
        return complex(real, imaginary), ""
    match = _REAL.fullmatch(_tidied(value))
    assert match is not None
    unit = plain(match[3])
    if match[3].strip() and not unit:
        raise ValueError("is not a number")
    return _signed(match[1] + match[2], mark), unit


def _signed(text: str, mark: str | None) -> float:
    digits = text.lstrip("+- ").strip()
    if _EITHER_WAY.fullmatch(digits):
        if mark is None:
            raise ValueError("may have a decimal mark or a thousands mark; add or drop a digit")
        digits = re.sub("[.,]", lambda found: "." if found[0] == mark else "", digits)
    elif grouped := _GROUPED.fullmatch(digits):
        digits = digits.replace(grouped[1], "")
    try:
        size = float(re.sub("[dD]", "e", digits.replace(",", ".")))
    except ValueError:
        raise ValueError("is not a number") from None
    return -size if text.lstrip("+ ").startswith("-") else size
