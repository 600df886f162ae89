"""SigMF metadata, with this project's `tgp` extension: from any tool, and for any tool."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO

from gnuradio.tgp import __version__, checks
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.files.recordings.source import Annotation, ByteRange, Dropout, Source

MAX_METADATA_BYTES = 64 << 20
MAX_ANNOTATIONS = 250_000
_EXTENSION = {"name": "tgp", "version": "1.0.0", "optional": True}
_WAVEFORM, _PLAN = "tgp:waveform", "tgp:plan"
_VERSION_WITH_PLAN = "1.1.0"
_LARGEST = 1 << 62
# A resampler or a clock offset may leave an annotation this many samples past the end.
_END_MARGIN = 64


class Metadata:
    """The parts that reading needs, checked. Flaws elsewhere in a recording do not stop it."""

    def __init__(self, text: bytes) -> None:
        if len(text) > MAX_METADATA_BYTES:
            raise ValueError(f"its metadata is over the limit of {MAX_METADATA_BYTES:,} bytes")
        try:
            # Given bytes, this detects UTF-16, UTF-32 and a byte-order mark.
            document = json.loads(text)
        except UnicodeError:
            raise ValueError("its metadata is not UTF-8 text; save it as UTF-8") from None
        except (ValueError, RecursionError) as error:
            raise ValueError(f"its metadata is not JSON: {error}") from None
        if not isinstance(document, dict) or not isinstance(document.get("global"), dict):
            raise ValueError("its metadata is not SigMF: it has no 'global' object")
        self._global: dict[str, Any] = document["global"]
        self._captures = _objects(document.get("captures"))
        self._annotations = _objects(document.get("annotations"))
        # Indices count from core:offset. Some tools count from 0 all the same.
        offset, indices = (
            _index(self._global, "core:offset") or 0,
            self._captures + self._annotations,
        )
        starts = [_index(each, "core:sample_start") for each in indices]
        self._offset = 0 if any(each is not None and each < offset for each in starts) else offset

    @property
    def dataset(self) -> str | None:
        """The data file's name, if it is not the usual one. It lies beside the metadata."""
        name = self._global.get("core:dataset")
        if name is not None and (not isinstance(name, str) or set(name) & set("/\\\0")):
            raise ValueError(f"core:dataset must be a file's name with no folder, not {name!r}")
        return name

    def source(self, stream: BinaryIO, size: int) -> Source:
        """`stream` is the data file, of `size` bytes."""
        if "core:datatype" not in self._global:
            raise ValueError("its metadata has no core:datatype")
        encoding, rate = self._encoding(), _number(self._global, "core:sample_rate")
        byte_ranges = list(self._byte_ranges(encoding.sample_bytes, size))
        stored = sum(each.size or 0 for each in byte_ranges) // encoding.sample_bytes
        source = Source(
            stream,
            encoding,
            byte_ranges,
            None if rate is None else checks.positive("core:sample_rate", rate),
            _number(self._captures[0], "core:frequency") if self._captures else None,
            self._settings(),
            sorted(self._checked_annotations()),
            [each for each in self._dropouts() if each.start < stored],
        )
        ends = [each.start + each.count for each in source.annotations]
        described = max(ends + [start for start, _ in self._capture_starts()], default=0)
        if described > stored + _END_MARGIN:
            source.warnings.append(
                f"has {stored:,} samples, but its metadata describes {described:,}; it is cut off"
            )
        return source

    def _encoding(self) -> Encoding:
        datatype = str(self._global["core:datatype"])
        channels = _count(self._global, "core:num_channels", 1)
        if channels == 2 and datatype.startswith("r"):  # as sigmf_convert writes an I/Q WAV file
            return Encoding.named("c" + datatype[1:])
        encoding = Encoding.named(datatype)
        if channels != 1:
            raise ValueError(f"it has {channels} channels; only recordings of one are read")
        return encoding

    def _capture_starts(self) -> Iterator[tuple[int, dict[str, Any]]]:
        for capture in self._captures:
            if (start := _index(capture, "core:sample_start")) is not None:
                yield start - self._offset, capture

    def _dropouts(self) -> Iterator[Dropout]:
        """core:global_index counts the lost samples too. Without it, a capture has lost none."""
        lead = None  # of the global index over the index in the file
        for start, capture in sorted(self._capture_starts(), key=lambda each: each[0]):
            if (index := _index(capture, "core:global_index")) is not None:
                if lead is not None and index - start != lead:
                    yield Dropout(start, index - start - lead)
                lead = index - start
            elif lead is None:
                lead = self._offset

    def _byte_ranges(self, sample_bytes: int, size: int) -> Iterator[ByteRange]:
        """Around the headers and the trailer that a non-conforming dataset has."""
        left = size - _count(self._global, "core:trailing_bytes")
        gap = done = 0
        for capture in self._captures:
            if header := _count(capture, "core:header_bytes"):
                start = (
                    _count(capture, "core:sample_start") - self._offset
                    if capture is not self._captures[0]
                    else 0
                )
                length = max(min((start - done) * sample_bytes, left - gap), 0)
                yield ByteRange(gap, length)
                left, gap, done = left - gap - length, min(header, size), start
        yield ByteRange(gap, max(left - gap, 0))

    def _settings(self) -> dict[str, Any]:
        settings = self._global.get(_WAVEFORM, {})
        if not isinstance(settings, dict):
            raise ValueError(f"{_WAVEFORM} must be an object")
        for extension in _objects(self._global.get("core:extensions")):
            version = str(extension.get("version"))
            if extension.get("name") == "tgp" and version.split(".")[0] != "1":
                raise ValueError(
                    f"it has version {version[:20]} of the tgp extension; this release reads 1"
                )
        for key, value in settings.items():
            if key != "pulse" or not isinstance(value, str):
                _number(settings, key)
        return settings | ({"plan": self._global[_PLAN]} if _PLAN in self._global else {})

    def _checked_annotations(self) -> Iterator[Annotation]:
        for each in self._annotations[:MAX_ANNOTATIONS]:
            start, count = _index(each, "core:sample_start"), _index(each, "core:sample_count", 0)
            if start is not None and count is not None:
                yield Annotation(
                    start - self._offset,
                    count,
                    str(each.get("core:label") or ""),
                )


def metadata_text(
    encoding: Encoding,
    sample_rate: float,
    frequency: float | None,
    settings: Mapping[str, Any] | None,
    annotations: Sequence[Annotation],
) -> bytes:
    """A document that the `sigmf` library has made and validated."""
    from sigmf import SigMFFile

    fields: dict[str, Any] = {
        "core:datatype": encoding.datatype,
        "core:sample_rate": sample_rate,
        "core:recorder": f"gr-tgp {__version__}",
    }
    if settings:
        fields |= {"core:extensions": [_EXTENSION], _WAVEFORM: dict(settings)}
        if "plan" in settings:
            fields[_PLAN] = fields[_WAVEFORM].pop("plan")
            fields["core:extensions"] = [_EXTENSION | {"version": _VERSION_WITH_PLAN}]
    recording = SigMFFile(global_info=fields)
    recording.add_capture(0, {} if frequency is None else {"core:frequency": frequency})
    try:
        recording.validate()
    except Exception as error:  # its kind depends on the library's release
        raise ValueError(f"SigMF cannot describe this: {str(error).splitlines()[0]}") from None
    # The library sorts all annotations at each one that is added, and takes minutes over many.
    before, after = recording.dumps().split('"annotations": []')
    keys = "core:sample_start", "core:sample_count", "core:label"
    lines = ",".join(
        f"\n        {json.dumps(dict(zip(keys, m, strict=True)))}" for m in annotations
    )
    return f'{before}"annotations": [{lines}\n    ]{after}\n'.encode()


def _objects(value: Any) -> list[dict[str, Any]]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _number(fields: Mapping[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if isinstance(value, int) and abs(value) >= _LARGEST:
        raise ValueError(f"{key} is too large")
    return None if value is None else checks.finite(key, value)


def _index(fields: Mapping[str, Any], key: str, default: int | None = None) -> int | None:
    """A sample index, also as 500.0. None if it is anything else: reading can do without it."""
    try:
        return checks.whole(key, fields.get(key, default), 0, _LARGEST)
    except ValueError:
        return None


def _count(fields: Mapping[str, Any], key: str, default: int = 0) -> int:
    value = _number(fields, key)
    return default if value is None else checks.whole(key, value, 0, _LARGEST)
