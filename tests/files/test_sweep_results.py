import json

import pytest

from gnuradio.tgp.files.sweep_results import SweepResults

SETTINGS = {"model": "paper", "seed": 1, "grid": (4, 4)}
POINTS = [{"beta": float(beta), "bits": 1 / (beta + 3), "refused": None} for beta in range(3)]


@pytest.fixture
def path(tmp_path):
    with SweepResults(tmp_path / "sweep.jsonl", SETTINGS) as results:
        results.append(POINTS[:1])
        results.append(POINTS[1:])
    return tmp_path / "sweep.jsonl"


def records(path, settings=SETTINGS):
    with SweepResults(path, settings) as results:
        return results.records


def test_a_kill_at_any_byte_after_the_header_loses_only_that_line(path):
    whole = path.read_bytes()
    for length in range(whole.index(b"\n"), len(whole) + 1):
        path.write_bytes(whole[:length])
        with SweepResults(path, SETTINGS) as results:
            assert len(results.records) == whole[:length].count(b"}") - 2
            results.append(POINTS[len(results.records) :])
        assert path.read_bytes() == whole


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_reads_the_same_and_grows(path, encoding):
    text = path.read_text().replace("\n", "\r\n").replace('"beta": 1.0', '"beta":1')
    path.write_bytes(text.encode(encoding))
    with SweepResults(path, SETTINGS) as results:
        results.append([{"beta": 9.0}])
    assert records(path) == [*POINTS, {"beta": 9.0}]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data.replace(b"0.25", b"0.35"), "damaged at line 3"),
        (lambda data: data.replace(b'"bits": 0.25', b"\0\0\0"), "damaged at line 3"),
        (lambda data: data + b"notes", "damaged at line 5"),
        (lambda data: data.replace(b'"version": 1', b'"version": 2'), "version 2"),
        (lambda data: data.replace(b'"seed": 1', b'"seed": 2'), "seed = 2, not 1"),
        (lambda data: data[:20], "not a gr-tgp sweep"),
        (lambda data: json.dumps({"format": "other"}).encode(), "not a gr-tgp sweep"),
        (lambda data: b"\x80\x04\x95 a pickle", "not UTF-8"),
    ],
)
def test_a_damaged_or_foreign_file_is_refused_by_name_and_kept(path, spoil, cause):
    spoilt = spoil(path.read_bytes())
    path.write_bytes(spoilt)
    with pytest.raises(ValueError, match=rf"sweep\.jsonl.*{cause}"):
        records(path)
    assert path.read_bytes() == spoilt


def test_two_sweeps_cannot_share_a_file(path):
    with SweepResults(path, SETTINGS) as first:
        first.append([{"beta": 9.0}])
        with pytest.raises(ValueError, match="another sweep"):
            records(path)
