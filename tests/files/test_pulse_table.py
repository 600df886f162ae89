import itertools
import json

import pytest

from gnuradio.tgp import TunableGaussian
from gnuradio.tgp.files.pulse_table import PulseTable

KEYS = ("delay_spread", "doppler_spread", "snr_db", "objective")
PLACES = itertools.product([1e-7, 1e-5], [0.0, 100.0], [0.0, 10.0], ["delay", "capacity"])
ENTRIES = [
    {**dict(zip(KEYS, place, strict=True)), "gamma": 1.0, "alpha": 0.0, "beta": 5.5 + index}
    for index, place in enumerate(PLACES)
]


@pytest.fixture
def path(tmp_path):
    PulseTable({"delay_bins": 32}, ENTRIES).write(tmp_path / "table.json")
    return tmp_path / "table.json"


@pytest.mark.parametrize(
    ("asked", "index"),
    [
        ((0, 0, -50, "delay"), 0),
        ((0.9e-6, 49, 4.9, "capacity"), 1),
        ((1.1e-6, 49, 4.9, "delay"), 8),
        ((0.9e-6, 51, 5.1, "delay"), 6),
        ((1, 1e9, 99, "capacity"), 15),
    ],
)
def test_the_nearest_entry_is_found(path, asked, index):
    table = PulseTable.read(path)
    assert table.entry(*asked) == ENTRIES[index]
    assert table.pulse(*asked) == TunableGaussian(1, 0, 5.5 + index)


def test_a_bad_question_is_named(path):
    with pytest.raises(ValueError, match="objective must be one of capacity, delay"):
        PulseTable.read(path).pulse(0, 0, 0, "joint")
    with pytest.raises(ValueError, match="doppler_spread"):
        PulseTable.read(path).pulse(0, float("nan"), 0, "delay")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_table_that_an_editor_saved_reads_the_same(path, encoding):
    text = json.dumps(json.loads(path.read_text()), indent=4, sort_keys=True)
    path.write_bytes(text.replace(".0,", ",").replace("\n", "\r\n").encode(encoding))
    assert PulseTable.read(path).entries == ENTRIES


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: table.update(format="other"), "not a gr-tgp pulse table"),
        (lambda table: table.update(version=2), "version 2"),
        (lambda table: table.update(crc=1), "crc"),
        (lambda table: table.pop("entries"), "lacks"),
        (lambda table: table["entries"].pop(), "every combination"),
        (lambda table: table["entries"].clear(), "every combination"),
        (lambda table: table["entries"].append(7), "object"),
        (lambda table: table["entries"][3].update(gamma=-1), "gamma"),
        (lambda table: table["entries"][3].update(snr_db="5"), "snr_db"),
    ],
)
def test_a_damaged_or_foreign_table_is_refused_by_name(path, spoil, cause):
    table = json.loads(path.read_text())
    del table["crc"]
    spoil(table)
    path.write_text(json.dumps(table))
    with pytest.raises(ValueError, match=rf"table\.json.*{cause}"):
        PulseTable.read(path)


@pytest.mark.parametrize(
    "spoil", [lambda text: text[:-30], lambda text: text.replace("7.5", "7.6")]
)
def test_a_cut_or_a_changed_digit_is_noticed(path, spoil):
    path.write_text(spoil(path.read_text()))
    with pytest.raises(ValueError, match=r"table\.json.*damaged"):
        PulseTable.read(path)
