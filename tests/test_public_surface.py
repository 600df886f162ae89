"""What is public stays. To record an addition, run `python tests/test_public_surface.py`."""

import inspect
import json
import pydoc
import re

import click
import yaml

from gnuradio import tgp
from gnuradio.tgp import theory
from gnuradio.tgp.cli.main import tgp as commands

from support import ROOT

RECORD = ROOT / "tests/public_surface.json"


def parameters(function):
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "")
        + str(each.replace(annotation=each.empty)).split(" at 0x")[0]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def python_surface(module):
    for name in module.__all__:
        thing, full = getattr(module, name), f"{module.__name__}.{name}"
        yield full, parameters(thing) if callable(thing) else []
        # What a block inherits or overrides is GNU Radio's interface, not ours.
        inherited = {"forecast", "start", "stop"}
        for member, value in vars(thing).items() if inspect.isclass(thing) else ():
            if not member.startswith("_") and member not in inherited:
                value = getattr(thing, member)
                yield f"{full}.{member}", parameters(value) if callable(value) else []


def command_surface():
    context = click.Context(commands)
    for name in commands.list_commands(context):
        options = commands.get_command(context, name).params
        yield (
            f"tgp {name}",
            sorted(flag for each in options for flag in each.opts + each.secondary_opts),
        )


def grc_surface():
    for path in sorted((ROOT / "grc").glob("*.yml")):
        block = yaml.safe_load(path.read_text())
        ports = [
            f"{side}:{name}"
            for side in ("inputs", "outputs")
            for port in block.get(side, [])
            # A port whose type depends on a parameter counts once for each type.
            for name in re.findall(r"'(\w+)'", port.get("dtype", ""))
            or [port.get("id") or port["dtype"]]
        ]
        yield f"grc {block['id']}", [each["id"] for each in block.get("parameters", [])] + ports


def surface():
    return dict([*python_surface(tgp), *python_surface(theory), *command_surface(), *grc_surface()])


def as_now(name, part):
    """The one default that has changed. The output is the same with any number of threads."""
    takes_all_cores = name in ("gnuradio.tgp.dd_equalizer", "gnuradio.tgp.dd_estimator")
    return part.replace("threads=1", "threads=None") if takes_all_cores else part


def test_nothing_public_is_lost():
    now = surface()
    for name, recorded in json.loads(RECORD.read_text()).items():
        parts = [as_now(name, part) for part in recorded]
        assert set(parts) <= set(now[name]), name
        if name.startswith("gnuradio"):
            positional = [part for part in parts if not part.startswith("*")]
            assert now[name][: len(positional)] == positional, name


def test_nothing_is_public_by_accident():
    assert surface() == json.loads(RECORD.read_text())


def test_help_does_not_spell_out_numpys_types():
    """Annotate with the names in `gnuradio.tgp.arrays`, not with those of `numpy.typing`."""
    for module in (tgp, theory):
        for name in module.__all__:
            text = pydoc.render_doc(getattr(module, name), renderer=pydoc.plaintext)
            assert not re.search(r"_SupportsArray|_NestedSequence|numpy\.dtype\[", text), name


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
