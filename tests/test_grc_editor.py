"""What GNU Radio Companion draws for the examples, and what it says of a bad parameter."""

import itertools
import json
import subprocess
import sys

import pytest
import yaml

from grc_support import grc_environment, on_a_screen
from support import ROOT

EXAMPLES = {path.stem: path for path in sorted((ROOT / "examples").glob("*.grc"))}
# The example, its block, the change, and a part of the one error.
MISTAKES = [
    ("isac_live", "waveform", {"sample_rate": "5e5"}, "691000 or more would work"),
    ("radar_live", "waveform", {"delay_bins": "0"}, "delay_bins must be"),
    ("radar_live", "waveform", {"pulse": "own", "own_pulse": "3"}, "must be a Pulse"),
    ("radar_live", "scene", {"targets": "[(100, 3)]"}, "targets[0] must be"),
    ("radar_live", "scene", {"carrier_frequency": "-1"}, "carrier_frequency must be"),
    ("showcase", "plan", {"source": "file", "path": "lost.json"}, "no plan file lost.json"),
    ("station_pair", "plan", {"source": "file"}, "no plan file is chosen"),
    ("stream_stock_channel", "plan", {"source": "design", "bandwidth": "-1"}, "bandwidth must be"),
    ("isac_live", "fading", {"noise_power": "-1"}, "noise_power >= 0"),
    ("stream_to_file", "modulator", {"waveform": "plan"}, "or plan.waveform"),
]


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    """By an example's name or a mistake's index. One process opens all: GRC starts slowly."""
    files, folder = dict(EXAMPLES), tmp_path_factory.mktemp("editor")
    for index, (example, name, change, _) in enumerate(MISTAKES):
        flowgraph = yaml.safe_load(EXAMPLES[example].read_text())
        next(each for each in flowgraph["blocks"] if each["name"] == name)["parameters"] |= change
        files[index] = folder / f"mistake_{index}.grc"
        files[index].write_text(yaml.safe_dump(flowgraph))
    command = on_a_screen(sys.executable, ROOT / "tests/grc_editor.py", *files.values())
    done = subprocess.run(command, capture_output=True, text=True, env=grc_environment())
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Traceback" not in done.stdout + done.stderr
    return dict(zip(files, json.loads(done.stdout.splitlines()[-1]), strict=True))


def overlap(a, b):
    return all(max(a[axis], b[axis]) < min(a[axis + 2], b[axis + 2]) for axis in (0, 1))


def test_the_canvas(opened):
    """It is one test, so that parallel test runs start the editor only once."""
    for name in EXAMPLES:
        assert not opened[name]["errors"], name
        blocks = opened[name]["blocks"]
        boxes = [(key, box) for key, block in blocks.items() for box in block["boxes"]]
        assert min(min(box) for _, box in boxes) >= 0, name
        for (first, a), (second, b) in itertools.combinations(boxes, 2):
            assert first == second or not overlap(a, b), (name, first, second)
        for block, key in itertools.product(blocks.values(), ("waveform", "plan")):
            assert block["shown"].get(key, key) in ("waveform", "plan", "plan.waveform"), name
    assert opened["showcase"]["blocks"]["radar"]["shown"]["waveform"] == "plan.waveform"
    assert opened["radar_live"]["blocks"]["echo"]["shown"]["paths"] == "scene"

    for index, (_, block, _, cause) in enumerate(MISTAKES):
        (error,) = opened[index]["errors"]
        assert error.startswith(f"Block - {block} "), error
        assert cause in error, error
