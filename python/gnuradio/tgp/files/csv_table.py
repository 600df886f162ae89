"""Write a table for spreadsheets and plotting tools."""

import csv
import os
from collections.abc import Mapping, Sequence
from typing import Any

from gnuradio.tgp.files.atomic import replacing


def write_csv(path: str | os.PathLike[str], rows: Sequence[Mapping[str, Any]]) -> None:
    """A heading for every key of `rows`, then a line a row. None is an empty field."""
    headings = list(dict.fromkeys(key for row in rows for key in row))
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, headings, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
