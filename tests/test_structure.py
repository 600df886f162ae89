"""The rules of the package's structure hold."""

import ast
import re
from collections import Counter

import pytest

from support import ROOT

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
    "station",
    "simulation",
    "design",
    "paper",
    "plots",
    "blocks",
    "flowgraphs",
    "bench",
    "cli",
]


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


def nodes_by_module():
    return {
        path.relative_to(PACKAGE): list(ast.walk(ast.parse(path.read_text())))
        for path in sorted(PACKAGE.rglob("*.py"))
    }


def test_no_class_name_is_used_twice():
    names = Counter(
        node.name.lstrip("_")
        for nodes in nodes_by_module().values()
        for node in nodes
        if isinstance(node, ast.ClassDef)
    )
    # `tgp.Sinc` and `tgp.theory.Sinc` are both public, so neither can be renamed.
    assert {name: count for name, count in names.items() if count > 1} == {"Sinc": 2}


def test_underscore_members_stay_in_their_module():
    """A module may use them on `self`, and on objects of a class that it defines itself."""
    # Named tuples, os._exit, and GNU Radio's way to post a message.
    public_elsewhere = {"_replace", "_asdict", "_fields", "_exit", "_post"}
    misuses = []
    for path, nodes in nodes_by_module().items():
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)} | public_elsewhere
        used = [node for node in nodes if isinstance(node, ast.Attribute)]
        own |= {n.attr for n in used if isinstance(n.ctx, ast.Store) and is_own_object(n.value)}
        names = [n.attr for n in used if not is_own_object(n.value) and n.attr not in own]
        names += [a.name for n in nodes if isinstance(n, ast.ImportFrom) for a in n.names]
        misuses += [f"{path}: {name}" for name in names if re.match(r"_(?!_)", name)]
    assert not misuses


def is_own_object(node):
    return ast.unparse(node) in ("self", "cls", "super()")


def test_only_the_command_line_names_flags():
    """The library writes `parameter` in backquotes, and cli/flags.py makes it a flag."""
    flags = [
        f"{path}: {flag}"
        for path in PACKAGE.rglob("*.py")
        if path.relative_to(PACKAGE).parts[0] != "cli" and path.name != "checkouts.py"  # runs git
        for flag in re.findall(r"(?<![\w-])--[a-z][\w-]*", path.read_text())
    ]
    assert not flags


def test_nothing_is_unpickled_or_evaluated():
    risky = r"\b(eval|exec)\(|pickle\.load|allow_pickle=True|yaml\.load\(|extractall\("
    assert not [path for path in PACKAGE.rglob("*.py") if re.search(risky, path.read_text())]
