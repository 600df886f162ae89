"""What commands print: tables for people, JSON Lines for scripts, progress on standard error."""

import itertools
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

import click

from gnuradio.tgp.files.json_lines import to_json


@contextmanager
def private_stdout() -> Iterator[TextIO]:
    """Yield standard output, and send all else that is written there to standard error.

    GNU Radio and radio drivers print from C++, which would corrupt JSON or samples on a pipe.
    """
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w") as kept:
        os.dup2(2, 1)
        try:
            yield kept
        finally:
            sys.stdout.flush()
            os.dup2(kept.fileno(), 1)


def print_json(record: Mapping[str, Any], file: TextIO | None = None) -> None:
    """One line of JSON. NaN and infinity become null."""
    print(to_json(record), file=file, flush=True)


def print_table(
    title: str | None,
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    file: TextIO | None = None,
) -> None:
    """A table; floats get four figures, and None a dash. Empty headings leave the header out."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(
        title=Text(title, style="bold") if title else None,
        title_justify="left",
        box=box.SIMPLE_HEAD,
        show_header=any(headings),
    )
    for heading in headings:
        table.add_column(Text(heading), overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    terminal = (file or sys.stdout).isatty()
    Console(file=file, highlight=False, width=None if terminal else 160).print(table)


def note(message: str) -> None:
    """A remark for the person at the terminal, kept out of piped output."""
    print(message, file=sys.stderr, flush=True)


def save_plot(figure: Any, path: Path | None, name: str) -> None:
    """Save to `path`, or else to a new file in the working folder, and say where."""
    from gnuradio.tgp.plots.style import save

    if path is None:
        numbered = (Path(f"{name}-{number}.png") for number in itertools.count(2))
        names = itertools.chain([Path(f"{name}.png")], numbered)
        path = next(each for each in names if not each.exists())
    _check_is_no_input(path)
    save(figure, path)
    note(f"Wrote {path}")


def _check_is_no_input(picture: Path) -> None:
    """The command has closed its inputs by now, so they are found among its parameters."""
    context = click.get_current_context(silent=True)
    if context is None or not picture.is_file():
        return
    for value in context.params.values():
        with suppress(OSError):
            if value is not picture and isinstance(value, str | Path) and picture.samefile(value):
                raise ValueError(f"the picture {picture} is also {value}; give it another name")


@contextmanager
def progress(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """A bar on standard error, if that is a terminal. Yields a function that adds steps."""
    if not sys.stderr.isatty():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)


def four_digits(value: float) -> str:
    """With no exponent for the values that a reader expects in full."""
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}"


def _cell(value: object) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return four_digits(value)
    return str(value)
