"""Recordings by other tools: gaps, File Meta Sink, names that hold settings, wrong lengths."""

import json
import struct
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import wavfile
from sigmf.convert.wav import wav_to_sigmf

import pmt
from gnuradio import blocks, gr
from gnuradio.tgp.files.recordings import Annotation, Dropout, create_samples, open_samples
from gnuradio.tgp.files.recordings.dropouts import DropoutFiller
from gnuradio.tgp.files.recordings.name_hints import hints_in

from support import gaussian, run_tgp

SAMPLES = 0.2 * gaussian(1000)
RATE = 2e6


def read(path, *arguments):
    """The reader, its samples, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught, open_samples(path, *arguments) as reader:
        warnings.simplefilter("always")
        samples = np.concatenate([SAMPLES[:0], *reader])
    return reader, samples, "; ".join(str(each.message) for each in caught)


def sigmf_pair(folder, captures, annotations=(), offset=0):
    fields = {"core:datatype": "cf32_le", "core:sample_rate": RATE, "core:offset": offset}
    document = {
        "global": fields,
        "captures": [{"core:sample_start": a, "core:global_index": b} for a, b in captures],
        "annotations": [{"core:sample_start": a, "core:sample_count": b} for a, b in annotations],
    }
    SAMPLES.tofile(folder / "a.sigmf-data")
    (folder / "a.sigmf-meta").write_text(json.dumps(document))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize("offset", [0, 5000])
def test_sigmf_gaps_become_zeros_and_move_the_annotations(tmp_path, offset):
    captures = [(offset, 70), (offset + 300, 410), (offset + 400, None), (offset + 500.0, 613.0)]
    spans = [(offset + 10, 290), (offset + 290, 20), (offset + 600, 5)]
    path = sigmf_pair(tmp_path, captures, spans, offset)
    reader, samples, said = read(path)
    assert np.array_equal(samples, np.insert(SAMPLES, [300] * 40 + [500] * 3, 0))
    assert reader.dropouts == [Dropout(300, 40, True), Dropout(540, 3, True)]
    assert reader.annotations == [Annotation(*a, "") for a in [(10, 290), (290, 60), (643, 5)]]
    assert reader.samples == 1043
    assert "lost 43 sample(s) in 2 gap(s)" in said
    reader, samples, _ = read(path, 2 * RATE)
    assert (len(samples), reader.dropouts[0]) == (2086, Dropout(600, 80, True))


@pytest.mark.parametrize("index", [100, 10**15])
def test_a_jump_that_cannot_be_filled_is_reported(tmp_path, index):
    reader, samples, said = read(sigmf_pair(tmp_path, [(0, 0), (300, index)]))
    assert np.array_equal(samples, SAMPLES)
    assert reader.dropouts == [Dropout(300, index - 300, False)]
    assert "jumps in time" in said


@given(st.dictionaries(st.integers(0, 999), st.integers(1, 50)), st.integers(1, 400))
def test_filling_does_not_depend_on_the_chunks(gaps, size):
    filler = DropoutFiller([Dropout(*each) for each in sorted(gaps.items())])
    filled = np.concatenate([*filler.fill(SAMPLES[i : i + size] for i in range(0, 1000, size))])
    assert np.array_equal(
        filled, np.insert(SAMPLES, np.repeat([*gaps], [*gaps.values()] or 0).astype(int), 0)
    )


def test_metadata_that_describes_more_samples_is_reported(tmp_path):
    assert "describes 1,500" in read(sigmf_pair(tmp_path, [(0, 0)], [(900, 600)]))[2]


@pytest.mark.parametrize("in_place", [False, True])
def test_a_wav_file_through_the_sigmf_converter(tmp_path, in_place):
    with create_samples(tmp_path / "a.wav", RATE) as writer:
        writer.write(SAMPLES)
    wav_to_sigmf(str(tmp_path / "a.wav"), str(tmp_path / "b"), create_ncd=in_place)
    assert np.array_equal(read(tmp_path / "b.sigmf-meta")[1], read(tmp_path / "a.wav")[1])


@pytest.mark.parametrize(
    ("stated", "trailer", "warning"),
    [
        (8000, b"", ""),
        (8000, b"LIST\4\0\0\0INFO", ""),
        (0xFFFFFFFF, b"", ""),
        (0, b"", "8,000 bytes more"),
        (800, b"", "7,200 bytes more"),
        (9000, b"", "1,000 bytes early"),
    ],
)
def test_a_wav_header_with_the_wrong_length(tmp_path, stated, trailer, warning):
    wavfile.write(tmp_path / "a.wav", int(RATE), SAMPLES.view(np.float32).reshape(-1, 2))
    data = (tmp_path / "a.wav").read_bytes()
    (tmp_path / "a.wav").write_bytes(
        data[:-8004] + struct.pack("<I", stated) + data[-8000:] + trailer
    )
    _, samples, said = read(tmp_path / "a.wav")
    assert np.array_equal(samples, SAMPLES)
    assert warning in said if warning else not said


def record(path, tags=(), is_detached=False):
    """With GNU Radio's own sink, in segments of 300 samples."""
    tags = [
        gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))
        for offset, key, value in tags
    ]
    graph, kind = gr.top_block(), blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(
        8, str(path), RATE, 1, kind, True, 300, pmt.make_dict(), is_detached
    )
    graph.connect(blocks.vector_source_c(SAMPLES, False, 1, tags), sink)
    graph.run()
    sink.close()
    return path


def radio_time(sample):
    return pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(0.5 + sample / RATE))


@pytest.mark.parametrize("is_detached", [False, True])
@pytest.mark.parametrize("name", ["a.cfile", "a.dat"])
def test_file_meta_sink(tmp_path, name, is_detached):
    reader, samples, said = read(record(tmp_path / name, is_detached=is_detached))
    assert np.array_equal(samples, SAMPLES)
    assert (reader.recorded_rate, said) == (RATE, "")


@pytest.mark.parametrize("is_detached", [False, True])
def test_file_meta_sink_after_an_overflow(tmp_path, is_detached):
    tags = [
        (0, "rx_time", radio_time(0)),
        (0, "rx_freq", pmt.from_double(915e6)),
        (100, "other", pmt.init_f32vector(3, [1, 2, 3])),
        (750, "rx_time", radio_time(775)),
    ]
    reader, samples, _ = read(record(tmp_path / "a.dat", tags, is_detached))
    assert np.array_equal(samples, np.insert(SAMPLES, [750] * 25, 0))
    assert reader.frequency == 915e6


def test_file_meta_sink_that_was_not_closed_or_is_cut_off(tmp_path):
    data = record(tmp_path / "a.dat").read_bytes()
    at = data.rindex(b"bytes") + 6
    (tmp_path / "a.dat").write_bytes(data[:at] + bytes(8) + data[at + 8 :])
    _, samples, said = read(tmp_path / "a.dat")
    assert np.array_equal(samples, SAMPLES)
    assert "800 bytes more" in said
    (tmp_path / "a.dat").write_bytes(data[:-80])
    assert "80 bytes early" in read(tmp_path / "a.dat")[2]


def test_a_damaged_meta_header_opens_or_is_refused(tmp_path):
    data, opened = record(tmp_path / "a.cfile").read_bytes(), 0
    for index in range(150):
        for byte in b"\x00\x0c\xff":
            (tmp_path / "b.cfile").write_bytes(data[:index] + bytes([byte]) + data[index + 1 :])
            try:
                opened += len(read(tmp_path / "b.cfile")[1]) > 0
            except ValueError as error:
                assert "b.cfile" in str(error)
    assert opened


@pytest.mark.parametrize(
    ("name", "hints"),
    [
        ("gqrx_20240115_120000_433920000_1800000_fc.raw", ("cf32", 1.8e6, 433.92e6)),
        ("sigdigger_20220308_165547Z_2560000_433500000_float32_iq.raw", ("cf32", 2.56e6, 433.5e6)),
        ("name-f4.339200e+08-s2.000000e+06-t20240115120000.cfile", (None, 2e6, 433.92e6)),
        ("g001_433.92M_250k.cu8", (None, 250e3, 433.92e6)),
        ("2024-01-15_12-00-00_2048000SPS_915000000Hz.cs16", (None, 2.048e6, 915e6)),
        ("test-868.3MHz-2.4Msps.cs8", (None, 2.4e6, 868.3e6)),
        ("test-2_4Msps.cs8", (None, None, None)),
        ("run_250k.cf32", (None, None, None)),
        ("frames_4sps.cf32", (None, None, None)),
    ],
)
def test_settings_in_a_name(name, hints):
    assert hints_in(name) == hints


def test_a_gqrx_name_gives_format_and_rate_and_another_name_asks_for_the_flag(tmp_path):
    SAMPLES.tofile(path := tmp_path / "gqrx_20240115_120000_433920000_1000000_fc.raw")
    assert len(read(path, RATE)[1]) == 2000
    path = path.rename(tmp_path / "unknown.raw")
    assert "give --format" in run_tgp("rx", path, tmp_path / "out", status=2).stderr
    assert "--echo-format or --sent-format" in run_tgp("radar", path, path, status=2).stderr
