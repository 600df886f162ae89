"""The manual is short, its links and names are real, and its examples do what it shows.

Each page's examples run in order, unchanged, in an empty folder that stands for a clone. A command
that ends in one of the comments of `manual_support.MARK` is only parsed. A Python example whose
first line is `# NAME.py` is saved under that name, as the reader is told to do.
"""

import json
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import click
import pytest

from gnuradio import tgp
from gnuradio.tgp.cli.main import tgp as program

from manual_support import (
    NUMBER,
    PAGES,
    anchors_of,
    commands_of,
    examples_of,
    links_of,
    programs_of,
    prose_of,
)
from support import ROOT, tgp_command

MAX_WORDS = 22_000
# Processors round differently, which can change a few of a short run's bit errors.
TOLERANCE = 0.1
ARGUMENTS_OF_RUN = ("test", "lint", "setup")
# Python examples that make no block must work without GNU Radio.
NO_RADIO = "\nimport sys; assert not {'gnuradio.gr', 'pmt'} & sys.modules.keys()"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """`./run` and `.venv/bin/python` start what is under test, with nothing to install."""
    (tmp_path / ".venv/bin").mkdir(parents=True)
    python = [sys.executable, "-W", "error::UserWarning"]
    for name, command in ("run", tgp_command()), (".venv/bin/python", python):
        (tmp_path / name).write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
        (tmp_path / name).chmod(0o755)
    shutil.copy(ROOT / "LICENSE", tmp_path)
    (tmp_path / "benchmarks").symlink_to(ROOT / "benchmarks")
    monkeypatch.chdir(tmp_path)


def output_of(*command):
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert done.returncode == 0 and "Traceback" not in done.stdout, f"{command}\n{done.stdout}"
    return done.stdout


def subcommand(name):
    command = program.get_command(click.Context(program), name)
    assert command, f"there is no command {name}"
    return command


def parse(words):
    """Checks the flags and values of our own programs, without running them."""
    assert words[0] not in ("tgp", "python", "python3"), "write ./run or .venv/bin/python"
    if words[0] == "./run" and words[1] not in ARGUMENTS_OF_RUN:
        context = subcommand(words[1]).make_context(words[1], words[2:])
        for name in context.params.get("flowgraphs", ()):
            assert (ROOT / f"examples/{name}.grc").exists(), name
    elif words[0] == ".venv/bin/python" and words[1].startswith("benchmarks/"):
        source = (ROOT / words[1]).read_text("utf-8")
        for word in words[2:]:
            is_value = "." in word or NUMBER.fullmatch(word)
            assert is_value or re.search(rf"(?<![\w-]){word}\b", source), f"{words[1]}: {word}"


def run_shell(script):
    output = ""
    for line, is_marked in commands_of(script):
        if not is_marked:
            output += output_of("bash", "-e", "-o", "pipefail", "-c", line)
        for words in programs_of(line):
            parse(words)
    return output


def run_python(code):
    if name := re.match(r"# (\w+\.py)\n", code):
        Path(name[1]).write_text(code, "utf-8")
        return ""
    makes_blocks = re.search(r"\bgr\b|tgp\.dd_", code)
    return output_of(".venv/bin/python", "-c", code if makes_blocks else code + NO_RADIO)


def is_same_word(shown, printed):
    if not (NUMBER.fullmatch(shown) and NUMBER.fullmatch(printed)):
        return NUMBER.sub("0", shown) == NUMBER.sub("0", printed)
    values = (float(each.replace(",", "")) for each in (shown, printed))
    return math.isclose(*values, rel_tol=TOLERANCE, abs_tol=0.05 if shown[0] in "+-" else 0)


def missing_lines(shown, printed):
    """The manual may leave out lines, and columns on the right."""
    rows = [line.split() for line in printed.splitlines()]
    return [
        line
        for line in shown.splitlines()
        if not any(
            len(row) >= len(line.split()) and all(map(is_same_word, line.split(), row))
            for row in rows
        )
    ]


@each_page
@pytest.mark.usefixtures("clone")
def test_examples_run_and_print_what_is_shown(page):
    for language, code, shown in examples_of(page):
        assert language in ("sh", "python", "json"), f"no test for this block:\n{code}"
        if language == "json":
            assert json.loads(code)
        else:
            printed = (run_shell if language == "sh" else run_python)(code)
            assert not missing_lines(shown, printed), printed


def test_wrong_examples_are_noticed():
    assert not missing_lines("Sent 1,000 bytes", "Warning\nSent  1,010 bytes in 3 packets")
    for printed in "Sent 2,000 bytes", "Lost 1,000 bytes", "Sent 1,000":
        assert missing_lines("Sent 1,000 bytes", printed)
    for line in "./run link --snr 15us", "./run link --no-such-flag", "./run grc no_such_example":
        with pytest.raises((click.UsageError, ValueError, AssertionError)):
            parse(line.split())


@each_page
def test_flags_names_and_files_in_the_prose_exist(page):
    names = program.list_commands(click.Context(program))
    flags = {flag for name in names for each in subcommand(name).params for flag in each.opts}
    for code in re.findall(r"`([^`]+)`", prose_of(page)):
        first, *_ = code.removeprefix("./run ").split()
        known = {f for p in subcommand(first).params for f in p.opts} if first in names else flags
        used = set(re.findall(r"(?<![\w-])--[a-z][\w-]*", code))
        assert used <= known | {"--help", "--dashboard-address"}, code  # the second is Dask's
        assert set(re.findall(r"(?<![\w.])tgp\.(\w+)", code)) <= set(tgp.__all__), code
        if re.match(r"(benchmarks|tests|examples|\.ci)/", first):
            assert (ROOT / first).exists(), code


def test_every_command_block_and_example_is_in_the_manual():
    words = set(re.findall(r"\w+", " ".join(prose_of(page) for page in PAGES)))
    blocks = [path.name.split(".")[0][4:] for path in (ROOT / "grc").glob("tgp_*.block.yml")]
    # The manual names the Soapy examples, and says which have twins for UHD and ZeroMQ.
    examples = [re.sub("uhd|zmq", "soapy", path.stem) for path in (ROOT / "examples").glob("*.grc")]
    assert not {*program.list_commands(click.Context(program)), *blocks, *examples} - words


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in links_of(page):
        assert path.exists(), path
        assert not anchor or anchor in anchors_of(path), f"{path.name}#{anchor}"


def test_every_page_and_image_is_used():
    assert set(PAGES[1:]) <= {path for path, _ in links_of(PAGES[0])}
    linked = {path for page in PAGES for path, _ in links_of(page)}
    assert not set((ROOT / "docs/images").iterdir()) - linked


def test_the_code_refers_to_pages_that_exist():
    folders = "python", "benchmarks", "tests", "grc", "examples"
    for path in (each for folder in folders for each in (ROOT / folder).rglob("*")):
        if path.suffix in (".py", ".yml", ".grc"):
            for name in re.findall(r"docs/[\w/-]+\.md", path.read_text("utf-8")):
                assert (ROOT / name).exists(), f"{path}: {name}"


def test_the_manual_is_short():
    assert sum(len(page.read_text("utf-8").split()) for page in PAGES) <= MAX_WORDS
