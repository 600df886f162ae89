"""Write a table for spreadsheets and plotting tools."""

import csv
import os
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio.tgp.files.atomic import replacing

VERSION = 1


def write_csv(path: str | os.PathLike[str], rows: Sequence[Mapping[str, Any]]) -> None:
    """A heading for every key of `rows`, and `format_version`. None is an empty field."""
    rows = [{**row, "format_version": VERSION} for row in rows]
    headings = list(dict.fromkeys(key for row in rows for key in row))
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, headings, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
