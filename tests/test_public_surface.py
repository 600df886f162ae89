"""What is public stays. To record an addition, run `python tests/test_public_surface.py`."""

import ast
import dataclasses
import functools
import importlib
import inspect
import json
import pydoc
import re
import textwrap

import click
import yaml

from gnuradio import tgp
from gnuradio.tgp import theory
from gnuradio.tgp.cli.main import tgp as commands

from support import ROOT
from surface_support import running_surface

RECORD = ROOT / "tests/public_surface.json"
# What a block inherits or overrides is GNU Radio's interface, not ours.
INHERITED = {"forecast", "start", "stop"}
# Users are given these, and never make them.
RETURNED = {
    "Plan.modes": "modem.plan.Mode",
    "PacketReceiver.receive": "modem.packets.ReceivedPacket",
    "read_recording": "files.recordings.whole.Recording",
    "ChannelEstimator.estimate": "link.stream.estimator.PathEstimate",
    "Emulator.paths": "channel.paths.Paths",
    "Observation.lmmse": "coding.soft_symbols.SoftSymbols",
    "Estimator.estimate": "sensing.target.Target",
    "Estimator.estimate_with_map": "sensing.ambiguity.DelayDopplerMap",
}
# Modules with a `VERSION`, and perhaps a `FORMAT`.
FORMATS = {
    "air 1": "modem.format1.header",
    "air 2": "modem.format2.header",
    "plan": "modem.planning.plan_file",
    "calibration": "files.calibration",
    "csv": "files.csv_table",
    "metrics": "files.metrics_log",
    "pulse table": "files.pulse_table",
    "sweep": "files.sweep_results",
}


def parameters(function):
    return [
        ("*" if each.kind is each.KEYWORD_ONLY else "")
        + str(each.replace(annotation=each.empty)).split(" at 0x")[0]
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]


def own_classes(cls):
    """`cls` and its bases in this package, but not the bases that all blocks share."""
    return [
        each
        for each in cls.__mro__
        if each.__module__.startswith("gnuradio.tgp") and ".blocks.runtime." not in each.__module__
    ]


def attributes(cls):
    """The public names that its methods set on `self`."""
    trees = (ast.parse(textwrap.dedent(inspect.getsource(each))) for each in own_classes(cls))
    return sorted(
        {
            node.attr
            for tree in trees
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if ast.unparse(node.value) == "self" and not node.attr.startswith("_")
        }
    )


def python_surface(module):
    for name in module.__all__:
        thing, full = getattr(module, name), f"{module.__name__}.{name}"
        # Only an `Equalizer` makes an `Observation`.
        yield full, parameters(thing) if callable(thing) and name != "Observation" else []
        if not inspect.isclass(thing):
            continue
        for member in (member for each in own_classes(thing) for member in vars(each)):
            if not member.startswith("_") and member not in INHERITED:
                value = getattr(thing, member)
                yield f"{full}.{member}", parameters(value) if callable(value) else []
        if names := attributes(thing):
            yield f"attributes {full}", names


def returned_surface():
    for source, name in RETURNED.items():
        cls = pydoc.locate(f"gnuradio.tgp.{name}")
        is_tuple = issubclass(cls, tuple)
        fields = cls._fields if is_tuple else [field.name for field in dataclasses.fields(cls)]
        yield f"gnuradio.tgp.{source} gives", list(fields)


def format_surface():
    for name, path in FORMATS.items():
        module = importlib.import_module(f"gnuradio.tgp.{path}")
        yield f"format {name}", [f"{getattr(module, 'FORMAT', 'version')} {module.VERSION}"]


def all_commands():
    context = click.Context(commands)
    return {name: commands.get_command(context, name) for name in commands.list_commands(context)}


def command_surface():
    for name, command in all_commands().items():
        options = command.params
        yield (
            f"tgp {name}",
            sorted(flag for each in options for flag in each.opts + each.secondary_opts),
        )
        choices = [
            f"{each.opts[0]} {choice}"
            for each in options
            for choice in getattr(each.type, "choices", ())
        ]
        if choices:
            yield f"choices {name}", sorted(choices)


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


@functools.cache
def surface():
    parts = [python_surface(tgp), python_surface(theory), returned_surface(), command_surface()]
    parts += [grc_surface(), format_surface(), running_surface()]
    return {name: items for part in parts for name, items in part}


def test_nothing_public_is_lost():
    now = surface()
    for name, parts in json.loads(RECORD.read_text()).items():
        assert set(parts) <= set(now[name]), name
        if name.startswith("gnuradio"):
            positional = [part for part in parts if not part.startswith("*")]
            assert now[name][: len(positional)] == positional, name


def test_nothing_is_public_by_accident():
    assert surface() == json.loads(RECORD.read_text())


def test_every_flag_has_help():
    for name, command in all_commands().items():
        for option in command.params:
            assert isinstance(option, click.Argument) or option.help[0] != "[", (name, option.name)


def test_help_does_not_spell_out_numpys_types():
    """Annotate with the names in `gnuradio.tgp.arrays`, not with those of `numpy.typing`."""
    for module in (tgp, theory):
        for name in module.__all__:
            text = pydoc.render_doc(getattr(module, name), renderer=pydoc.plaintext)
            assert not re.search(r"_SupportsArray|_NestedSequence|numpy\.dtype\[", text), name


if __name__ == "__main__":
    test_nothing_public_is_lost()  # To give up a name, delete it from the record by hand.
    lines = (f" {json.dumps(name)}: {json.dumps(parts)}" for name, parts in surface().items())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
