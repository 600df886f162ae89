"""No output replaces an input or another open file, and a replaced file keeps its permissions."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.in_use import check_different

from modem_support import sent

DATA, SAMPLES = sent(1)


def shell(line, status=0):
    line = f'tgp() {{ "{sys.executable}" -m gnuradio.tgp "$@"; }}; {line}'
    done = subprocess.run(["bash", "-c", line], capture_output=True)
    assert done.returncode == status, done.stderr
    return done


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    SAMPLES.tofile("air.cf32")
    Path("in").write_bytes(DATA)
    Path("run.jsonl").write_bytes(b"history\n")
    return Path("run.jsonl")


def test_a_name_of_standard_output_is_standard_output(log):
    assert shell("tgp rx air.cf32 /dev/stdout 2>>run.jsonl").stdout == DATA
    assert shell("tgp tx in /dev/fd/1 2>>run.jsonl").stdout == SAMPLES.tobytes()
    assert log.read_bytes().startswith(b"history\nReceived")


def test_a_descriptor_is_written_where_it_stands(log):
    shell("tgp rx air.cf32 /dev/fd/3 3>>run.jsonl")
    assert log.read_bytes() == b"history\n" + DATA


@pytest.mark.parametrize(
    "line",
    [
        "ln -s run.jsonl link; tgp rx air.cf32 link 2>>run.jsonl",
        "tgp rx air.cf32 - --log run.jsonl >>run.jsonl",
        "tgp drive --table run.jsonl --log ./run.jsonl",
    ],
)
def test_a_file_in_use_is_refused_and_kept(log, line):
    shell(line, status=2)
    assert log.read_bytes().startswith(b"history\n")


def test_a_picture_does_not_replace_an_input(log):
    shell("ln -s air.cf32 map.png; tgp radar air.cf32 air.cf32 --plot map.png", status=2)
    assert Path("air.cf32").read_bytes() == SAMPLES.tobytes()


def test_the_dataset_behind_sigmf_metadata_is_an_input(log):
    fields = '{"global": {"core:datatype": "cf32_le", "core:dataset": "air.cf32"}}'
    Path("a.sigmf-meta").write_text(fields)
    assert b"already open as an input" in shell("tgp rx a.sigmf-meta air.cf32", status=2).stderr
    assert Path("air.cf32").read_bytes() == SAMPLES.tobytes()


def test_a_named_temporary_file_can_be_replaced(tmp_path):
    with tempfile.NamedTemporaryFile(dir=tmp_path) as file:
        with replacing(file.name) as scratch:
            scratch.write_text("new")
        assert Path(file.name).read_text() == "new"


def test_hard_links_are_the_same_file(log):
    os.link(log, "other")
    with pytest.raises(ValueError, match="`one` and `two` must be different"):
        check_different(one=log, none=None, two="other")


@pytest.mark.parametrize("mode", [0o400, 0o600, 0o664, 0o755])
def test_a_replaced_file_keeps_its_mode_and_is_private_meanwhile(log, mode):
    log.chmod(mode)
    with replacing(log) as scratch:
        scratch.write_text("new")
        assert scratch.stat().st_mode & 0o077 == 0
    assert (log.stat().st_mode & 0o777, log.read_text()) == (mode, "new")
