import csv
import io
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gnuradio import tgp
from gnuradio.tgp.files.metrics_log import LogWriter

SETTINGS = {"waveform": {"pulse": "tgp", "beta": 8.5}, "note": "Zürich, run 2"}
RECORDS = [
    {"frame": 0, "ber": 0.125, "delay_crlb": 2.5e-15, "delay": [1e-6, 2.5], "ok": True},
    {"frame": 1, "ber": None, "delay_crlb": -1234.5, "delay": [], "ok": False, "late": "key"},
]
# Version 1, as it is on disk. Every later release must read it.
VERSION_1 = {
    "jsonl": '{"format": "gr-tgp-metrics", "version": 1, "settings": {"a": 1}}\n'
    '{"frame": 0, "ber": 0.5, "evm": null}\n',
    "csv": '# {"format": "gr-tgp-metrics", "version": 1, "settings": {"a": 1}}\n'
    "frame,ber,evm,other\n0,0.5,,\n",
}
both = pytest.mark.parametrize("suffix", ["jsonl", "csv"])


def written(path, records=RECORDS):
    writer = LogWriter(path)
    writer.open(SETTINGS)
    for record in records:
        writer.write(record)
    writer.close()
    return path


@both
def test_version_1_opens(tmp_path, suffix):
    (tmp_path / "log").write_text(VERSION_1[suffix])
    assert tgp.read_log(tmp_path / "log") == ({"a": 1}, [{"frame": 0, "ber": 0.5, "evm": None}])


@both
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_as_editors_save_it(tmp_path, suffix, encoding):
    path = written(tmp_path / f"log.{suffix}")
    path.write_bytes(("A title\n\n" + path.read_text()).replace("\n", "\r\n\r\n").encode(encoding))
    assert tgp.read_log(path) == (SETTINGS, RECORDS)


def test_as_a_european_spreadsheet_saves_it(tmp_path):
    path = written(tmp_path / "log.csv")
    header, *rest = path.read_text().splitlines()
    headings, *rows = csv.reader(rest)
    text = io.StringIO()
    table = csv.writer(text, delimiter=";")
    table.writerows(
        [header.split(","), ["Run 2"], [heading.upper() for heading in headings], [""] * 6]
    )
    for row in rows:
        table.writerow([c if c[:1] in "[{" else c.replace(".", ",").upper() for c in row])
    path.write_text(text.getvalue())
    assert tgp.read_log(path) == (SETTINGS, RECORDS)


@settings(max_examples=200)
@given(
    st.text(st.characters(exclude_categories=["Cs", "Cc", "Zl", "Zp"]), max_size=12)
    | st.sampled_from(["=1+1", "007", "TRUE", "-3", ""])
)
def test_text_stays_text_in_a_csv(tmp_path_factory, text):
    path = written(tmp_path_factory.getbasetemp() / "text.csv", [{"frame": 0, "name": text}])
    assert tgp.read_log(path)[1] == [{"frame": 0, "name": text}]
    cell = next(csv.reader(path.read_text().splitlines()[2:]))[1]
    assert not cell.startswith(("=", "+", "-", "@"))


def test_figures_that_json_lacks_become_null(tmp_path):
    path = written(tmp_path / "log.jsonl", [{"a": np.inf, "b": np.float32([np.nan, 1])}])
    assert json.loads(path.read_text().splitlines()[1]) == {"a": None, "b": [None, 1]}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not a gr-tgp-metrics file"),
        ("frame,ber\n0,1\n", "not a gr-tgp-metrics file"),
        (VERSION_1["jsonl"].replace('"version": 1', '"version": 2'), "version 2"),
        (VERSION_1["jsonl"][:-9], "line 2 is not a whole JSON record"),
        (VERSION_1["csv"] + "1,0,5,0,2,\n", "line 4 has 6 cells"),
        (VERSION_1["jsonl"] + "[" * 2**21, "over the limit"),
        (VERSION_1["csv"] + '"3,072",0.5,,\n', "line 4 has '3,072' for frame"),
        (VERSION_1["csv"] + "1,0.5 dB,,\n", "not a plain number"),
    ],
    ids=range(8),
)
def test_what_is_wrong_is_named(tmp_path, text, cause):
    (tmp_path / "log").write_text(text)
    with pytest.raises(ValueError, match=cause):
        tgp.read_log(tmp_path / "log")


@both
@settings(max_examples=300)
@given(
    place=st.integers(0, 130),
    cut=st.integers(0, 6),
    junk=st.binary(max_size=6) | st.text('{}[]",;\n\0e9', max_size=6).map(str.encode),
)
@pytest.mark.filterwarnings("ignore:.*summary row")
def test_a_damaged_log_opens_or_is_refused_by_name(tmp_path_factory, suffix, place, cut, junk):
    path, clean = tmp_path_factory.getbasetemp() / "damaged", VERSION_1[suffix].encode()
    path.write_bytes(clean[:place] + junk + clean[place + cut :])
    try:
        settings, records = tgp.read_log(path)
    except ValueError as refusal:
        assert "damaged" in str(refusal)
    else:
        assert all(isinstance(each, dict) for each in (settings, *records))


@pytest.mark.parametrize("row", ["Total,3,", "Summe,3", ",Average:,", "\u5408\u8ba1,3,"])
@pytest.mark.parametrize("key", ["frame", "ok"])
def test_a_summary_row_is_not_a_frame(tmp_path, key, row):
    records = [{key: True if key == "ok" else 0, "evm": 1.0}, {key: None, "evm": 2.0}]
    writer = LogWriter(tmp_path / "log.csv")
    writer.open({})
    for record in records:
        writer.write(record)
    writer.close()
    with (tmp_path / "log.csv").open("a", encoding="utf-8") as file:
        file.write(row + "\n")
    with pytest.warns(UserWarning, match="line 5 is a summary row"):
        assert tgp.read_log(tmp_path / "log.csv")[1] == records


def test_a_typographic_minus_is_a_minus(tmp_path):
    header = '# {"format": "gr-tgp-metrics", "version": 1}'
    (tmp_path / "log.csv").write_text(f"{header}\nframe,doppler\n0,\u22127.5\n", "utf-8")
    assert tgp.read_log(tmp_path / "log.csv")[1] == [{"frame": 0, "doppler": -7.5}]
