import contextlib
import io
import json
import struct
import tarfile
import wave
import zipfile

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from gnuradio import tgp
from gnuradio.tgp.channel.resampling import Resampler
from gnuradio.tgp.files.recordings import Annotation, check_distinct, create_samples, open_samples

from support import error_db, gaussian

SAMPLES = 0.2 * gaussian(1000)
PARTS = SAMPLES.view(np.float32)
RATE = 1.92e6


def read(path, *arguments, **options):
    with open_samples(path, *arguments, **options) as reader:
        return np.concatenate([SAMPLES[:0], *reader])


def metadata(datatype="cf32_le", captures=(), **more):
    fields = {"core:datatype": datatype, "core:sample_rate": RATE, "core:version": "1.0.0"}
    fields |= {f"core:{key}": value for key, value in more.items()}
    return {"global": fields, "captures": list(captures), "annotations": []}


def pair(folder, document, data=PARTS):
    (folder / "a.sigmf-data").write_bytes(bytes(data))
    text = document if isinstance(document, bytes) else json.dumps(document).encode()
    (folder / "a.sigmf-meta").write_bytes(text)
    return folder / "a.sigmf-meta"


def archive(path, members, mode="w"):
    with tarfile.open(path, mode) as tar:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(data, str):
                member.type, member.linkname, data = tarfile.SYMTYPE, data, b""
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    return path


MEMBERS = {"a/a.sigmf-meta": json.dumps(metadata()).encode(), "a/a.sigmf-data": bytes(PARTS)}


@pytest.mark.parametrize(
    ("name", "dtype", "scale", "zero"),
    [
        ("a.cf32", "<f4", 1, 0),
        ("a.CFILE", "<f4", 1, 0),
        ("a.cs16", "<i2", 32768, 0),
        ("a.cs8", "i1", 128, 0),
        ("a.cu8", "u1", 128, 128),
    ],
)
def test_raw_files(tmp_path, name, dtype, scale, zero):
    with create_samples(tmp_path / name, RATE) as writer:
        writer.write(SAMPLES)
    stored = (np.fromfile(tmp_path / name, dtype).astype(float) - zero) / scale
    assert np.abs(stored - PARTS).max() <= (0.5 / scale if scale > 1 else 0)
    assert (read(tmp_path / name).view(np.float32) == stored).all()


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf-meta", "a.b.sigmf-data", "ü" * 60 + ".sigmf"])
def test_sigmf_is_valid_and_the_library_reads_it(tmp_path, name):
    described = {"frequency": 1e9, "settings": {"pulse": "tgp", "beta": 8.0}}
    with create_samples(tmp_path / name, RATE, **described) as writer:
        writer.write(SAMPLES)
        writer.annotate(Annotation(10, 20, "burst 0"))
    theirs = sigmf.sigmffile.fromfile(str(tmp_path / name))
    theirs.validate()
    assert (theirs.read_samples() == SAMPLES).all()
    assert theirs.get_annotations()[0]["core:sample_count"] == 20
    with open_samples(tmp_path / name, 2 * RATE) as reader:
        assert {"frequency": reader.frequency, "settings": reader.settings} == described
        assert (reader.recorded_rate, reader.samples) == (RATE, 2000)
        assert reader.annotations == [Annotation(20, 40, "burst 0")]


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "u32", "u16"])
def test_every_complex_sigmf_type(tmp_path, kind, order):
    dtype = np.dtype(f"{'<' if order == 'le' else '>'}{kind[0]}{int(kind[1:]) // 8}")
    scale = 1 if kind[0] == "f" else 2.0 ** (int(kind[1:]) - 1)
    stored = (PARTS.astype(float) * scale + scale * (kind[0] == "u")).astype(dtype)
    assert error_db(read(pair(tmp_path, metadata(f"c{kind}_{order}"), stored)), SAMPLES) < -70


def test_a_dataset_with_headers_and_a_trailer(tmp_path):
    captures = [
        {"core:sample_start": 0, "core:header_bytes": 5},
        {"core:sample_start": 100, "core:header_bytes": 3},
    ]
    (tmp_path / "x.dat").write_bytes(
        b"12345" + bytes(PARTS[:200]) + b"678" + bytes(PARTS[200:]) + b"9"
    )
    meta = pair(tmp_path, metadata(captures=captures, dataset="x.dat", trailing_bytes=1), b"")
    assert (read(meta) == SAMPLES).all()


def test_archives_of_other_tools(tmp_path):
    theirs = sigmf.SigMFFile(metadata(), data_file=pair(tmp_path, {}).with_suffix(".sigmf-data"))
    theirs.add_capture(0)
    theirs.archive(str(tmp_path / "theirs.sigmf"))
    with zipfile.ZipFile(tmp_path / "z.sigmf.zip", "w") as zipped:
        for name, data in MEMBERS.items():
            zipped.writestr(name, data)
    archive(tmp_path / "g.sigmf.gz", MEMBERS, "w:gz")
    for name in "theirs.sigmf", "z.sigmf.zip", "g.sigmf.gz":
        assert (read(tmp_path / name) == SAMPLES).all()


def test_an_archive_writes_nothing_and_follows_no_link(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    escaping = {"../escaped": b"x", str(tmp_path / "absolute"): b"x", **MEMBERS}
    assert (read(archive(inner / "a.sigmf", escaping)) == SAMPLES).all()
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["a.sigmf", "inner"]
    with pytest.raises(ValueError, match=r"holds no a\.sigmf-data"):
        read(archive(inner / "b.sigmf", MEMBERS | {"a/a.sigmf-data": str(inner / "a.sigmf")}))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_metadata_as_editors_save_it(tmp_path, encoding):
    text = json.dumps(metadata("CF32_LE"), indent=1).replace("\n", "\r\n")
    assert (read(pair(tmp_path, text.encode(encoding))) == SAMPLES).all()


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (metadata("rf32_le"), "is real"),
        (metadata(num_channels=2), "2 channels"),
        (metadata(sample_rate=-1), "sample_rate must be above 0"),
        (metadata(sample_rate=1), "256 times"),
        (metadata(dataset="../other"), "no folder"),
        (metadata(extensions=[{"name": "tgp", "version": "2.0.0"}]), "version 2.0.0"),
        (b"[" * 100_000, "not JSON"),
        (b'{"global": {"x": "\xe9"}}', "UTF-8"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flawed_metadata_is_named(tmp_path, document, cause):
    with pytest.raises(ValueError, match=f"a.sigmf-meta: .*{cause}"):
        read(pair(tmp_path, document), RATE)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=9),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=5), inner, max_size=2)
    ),
    max_leaves=4,
)
KEYS = "datatype sample_rate num_channels dataset trailing_bytes extensions header_bytes frequency"
FIELDS = st.dictionaries(
    st.sampled_from(
        [*(f"core:{k}" for k in f"{KEYS} sample_start sample_count".split()), "tgp:waveform"]
    ),
    JSON,
    max_size=2,
)


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=120)
@given(FIELDS, st.lists(FIELDS, max_size=3) | JSON, st.lists(FIELDS, max_size=2) | JSON)
def test_any_metadata_gives_samples_or_a_reason(tmp_path, fields, captures, annotations):
    document = {"global": metadata()["global"] | fields}
    document |= {"captures": captures, "annotations": annotations}
    with contextlib.suppress(ValueError, FileNotFoundError):
        assert len(read(pair(tmp_path, document))) <= len(SAMPLES)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["a.wav", "a.sigmf"])
@settings(max_examples=50)
@given(st.integers(0, 12_000), st.integers(0, 700), st.binary(max_size=4))
def test_any_damage_gives_samples_or_a_reason(tmp_path, name, length, place, noise):
    with create_samples(tmp_path / name, RATE) as writer:
        writer.write(SAMPLES)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes((data[:place] + noise + data[place + len(noise) :])[:length])
    with contextlib.suppress(ValueError):
        assert len(read(tmp_path / name)) <= 2 * len(SAMPLES)


@pytest.mark.parametrize(("dtype", "scale"), [("i2", 2**15), ("i4", 2**31), ("f4", 1), ("f8", 1)])
def test_wav_from_scipy(tmp_path, dtype, scale):
    wavfile.write(tmp_path / "a.wav", 48_000, (PARTS * scale).astype(dtype).reshape(-1, 2))
    assert error_db(read(tmp_path / "a.wav"), SAMPLES) < -70


def test_wav_of_24_bits_and_of_one_channel(tmp_path):
    for channels in 2, 1:
        with wave.open(str(tmp_path / f"{channels}.wav"), "wb") as out:
            out.setparams((channels, 3, 48_000, 0, "NONE", ""))
            out.writeframes(b"".join(struct.pack("<i", int(part * 2**23))[:3] for part in PARTS))
    assert error_db(read(tmp_path / "2.wav"), SAMPLES) < -100
    with pytest.raises(ValueError, match="1 channel"):
        read(tmp_path / "1.wav")


def test_scipy_reads_our_wav_and_clipping_is_told(tmp_path):
    with pytest.warns(UserWarning, match="1 values"), create_samples(tmp_path / "a.wav", RATE) as w:
        w.write(np.array([0.5 - 1j, 2], np.complex64))
    rate, frames = wavfile.read(tmp_path / "a.wav")
    assert (rate, frames.tolist()) == (RATE, [[16384, -32768], [32767, 0]])


def test_stray_bytes_get_a_warning(tmp_path):
    (tmp_path / "a.cf32").write_bytes(bytes(PARTS) + b"abc")
    with pytest.warns(UserWarning, match="3 stray byte"):
        assert (read(tmp_path / "a.cf32", conjugate=True) == SAMPLES.conj()).all()


@settings(max_examples=30)
@given(st.floats(0.05, 20), st.floats(-0.4, 0.4), st.integers(1, 3000))
def test_resampling_keeps_a_tone_and_its_time(ratio, share, chunk):
    frequency, resampler = share * min(ratio, 1), Resampler(1, ratio)
    tone = np.exp(2j * np.pi * frequency * np.arange(3000)).astype(np.complex64)
    parts = [resampler.process(tone[i : i + chunk]) for i in range(0, 3000, chunk)]
    output = np.concatenate([*parts, resampler.flush()])
    assert len(output) == pytest.approx(3000 * ratio, abs=1)
    middle = np.arange(len(output) // 4, 3 * len(output) // 4)
    assert error_db(output[middle], np.exp(2j * np.pi * frequency / ratio * middle)) < -60


def test_resampling_lets_no_alias_in():
    tone = np.exp(2j * np.pi * 0.2 * np.arange(4000)).astype(np.complex64)
    assert np.abs(Resampler(4, 1).process(tone)[50:]).max() < 1e-3


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf-meta", "a.wav", "a.cf32"])
def test_an_interruption_leaves_a_valid_new_file_or_the_old_one(tmp_path, name):
    for samples in SAMPLES, SAMPLES[:5]:
        with pytest.raises(KeyboardInterrupt), create_samples(tmp_path / name, RATE) as writer:
            writer.write(samples)
            raise KeyboardInterrupt
        assert error_db(read(tmp_path / name), SAMPLES) < -70
        assert not list(tmp_path.glob(".*"))


def test_the_input_is_known_under_any_name(tmp_path):
    meta = pair(tmp_path, metadata())
    (tmp_path / "link.cf32").symlink_to(tmp_path / "a.sigmf-data")
    for source, target in (meta, tmp_path / "link.cf32"), (tmp_path / "a", meta):
        with pytest.raises(ValueError, match="also the input"):
            check_distinct(source, target)
    check_distinct(meta, tmp_path / "b.sigmf-meta")


def test_errors_on_arrays_name_the_argument_that_exists(tmp_path):
    path = tmp_path / "samples.bin"
    with pytest.raises(ValueError, match="give `sample_format`"):
        tgp.write_recording(path, [1j], 1e6)
    tgp.write_recording(path, [1j], 1e6, sample_format="cf32")
    with pytest.raises(ValueError, match="give `sample_format`"):
        tgp.read_recording(path)


def test_real_columns_or_audio_are_not_taken_for_complex_samples(tmp_path):
    with pytest.raises(ValueError, match="must be complex"):
        tgp.write_recording(tmp_path / "a.cf32", np.ones((4, 2)), 1e6)
    with pytest.raises(ValueError, match="must be complex"):
        tgp.write_recording(tmp_path / "a.wav", np.ones(4), 8e3, audio_carrier=1500, bandwidth=2400)
    assert not any(tmp_path.iterdir())
