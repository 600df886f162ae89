"""Imports run one way, and the manual's examples and links work."""

import ast
import re
import subprocess
import sys

import pytest

from support import ROOT, run_tgp

PACKAGE = ROOT / "python/gnuradio/tgp"
# Each may import those before it. Modules at the top of the package are left out.
LAYERS = [
    "kernels",
    "waveform",
    "channel",
    "coding",
    "link",
    "theory",
    "files",
    "modem",
    "sensing",
    "tuning",
    "simulation",
    "design",
    "paper",
    "plots",
    "blocks",
    "flowgraphs",
    "bench",
    "cli",
]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    later = tuple(f"gnuradio.tgp.{name}." for name in LAYERS[LAYERS.index(layer) + 1 :])
    may_use_radio = LAYERS.index(layer) >= LAYERS.index("blocks")
    for path in (PACKAGE / layer).rglob("*.py"):
        for name in imports_of(path):
            assert not f"{name}.".startswith(later), f"{path} imports {name}"
            is_radio = re.match(r"pmt|gnuradio\.(?!tgp)", name)
            assert may_use_radio or not is_radio, f"{path} imports {name}"


def test_every_folder_has_its_place():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(LAYERS)


def test_nothing_is_unpickled_or_evaluated():
    risky = r"\b(eval|exec)\(|pickle\.load|allow_pickle=True|yaml\.load\(|extractall\("
    assert not [path for path in PACKAGE.rglob("*.py") if re.search(risky, path.read_text())]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]


@pytest.mark.parametrize("name", ["waveform", "channel", "blocks", "metrics", "radar"])
def test_the_manuals_python_runs(tmp_path, name):
    if name == "metrics":
        run_tgp("demo", "--frames", 2, "--out", tmp_path / "run1")
    code = re.findall(r"```python\n(.*?)```", (ROOT / f"docs/{name}.md").read_text(), re.DOTALL)
    assert code
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(code)],
        cwd=tmp_path,
        check=True,
    )
