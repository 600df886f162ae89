"""Reads the manual's pages, and finds their examples."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The comments that tell a reader, and the tests, that a command cannot simply be run.
MARK = re.compile(
    r"\s+# (takes (minutes|a minute)|needs (a radio|root)|opens a window|runs until Ctrl-C)$"
)
NUMBER = re.compile(r"[-+]?\d[\d,]*(\.\d+)?(e[-+]?\d+)?")
_FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class Example(NamedTuple):
    language: str
    code: str
    shown_output: str  # the `text` block that follows it, if there is one


class Command(NamedTuple):
    line: str
    is_marked: bool


def examples_of(page: Path) -> list[Example]:
    examples: list[Example] = []
    for language, code in _FENCED.findall(page.read_text("utf-8")):
        if language == "text":
            assert not examples[-1].shown_output, f"{page.name} shows two outputs in a row"
            examples[-1] = examples[-1]._replace(shown_output=code)
        else:
            examples.append(Example(language, code, ""))
    return examples


def prose_of(page: Path) -> str:
    return _FENCED.sub("", page.read_text("utf-8"))


def commands_of(script: str) -> list[Command]:
    lines = filter(str.strip, script.replace("\\\n", " ").splitlines())
    return [Command(line, bool(MARK.search(line))) for line in lines]


def programs_of(line: str) -> list[list[str]]:
    """The words of each program that a line of shell starts."""
    parts = re.split(r" (?:\||&&) ", line)
    return [shlex.split(part.removeprefix("sudo "), comments=True) for part in parts]


def anchors_of(page: Path) -> list[str]:
    headings = re.findall(r"^#+ (.*)", prose_of(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


def links_of(page: Path) -> list[tuple[Path, str]]:
    """The file and the anchor of each link and image within the repository."""
    found = re.findall(r'(?:\]\(|src=")(?!http)([^)"#]*)#?([^)"]*)', prose_of(page))
    return [((page.parent / name).resolve() if name else page, anchor) for name, anchor in found]
