"""Recordings by GNU Radio's File Meta Sink, with the headers inline or in a .hdr file.

Each segment of samples has a header: a PMT dict of fixed size, then a dict of other tags.
"""

import contextlib
import io
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from gnuradio.tgp import checks
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.files.recordings.pmt_reader import DICT_TAGS, read_dict
from gnuradio.tgp.files.recordings.source import ByteRange, Dropout, Source

_FIXED_BYTES = 149
_MAX_HEADER_BYTES = 1 << 24
MAX_SEGMENTS = 1_000_000
# By the header's `type`, GNU Radio's gr_file_types.
_TYPES = {0: "ci8", 1: "ci16_le", 2: "ci32_le", 5: "cf32_le", 6: "cf64_le"}


class _Segment(NamedTuple):
    header_bytes: int
    data_bytes: int
    fields: dict[str, Any]


def is_meta_header(data: bytes) -> bool:
    """Whether `data` begins with a header."""
    head = data[:_FIXED_BYTES]
    return bool(head) and head[0] in DICT_TAGS and b"\x04strt" in head and b"\x07rx_rate" in head


def read_meta_sink(path: Path, stream: BinaryIO) -> Source | None:
    """None if `path`, which is open as `stream`, is not such a recording."""
    detached, size = path.with_name(path.name + ".hdr"), path.stat().st_size
    if is_inline := _starts_with_header(stream):
        segments = list(_segments(stream, has_data=True))
        stream.seek(0)
    elif detached.is_file():
        with detached.open("rb") as headers:
            if not _starts_with_header(headers):
                return None
            segments = list(_segments(headers, has_data=False))
    else:
        return None
    if not segments:
        raise ValueError("its File Meta Sink header is cut off or damaged")

    first = next((each for each in segments if each.data_bytes), segments[-1]).fields
    source = Source(stream, _encoding(first), sample_rate=_rate(first))
    if isinstance(frequency := first.get("rx_freq"), float) and math.isfinite(frequency):
        source.frequency = frequency
    if any(each.data_bytes and _rate(each.fields) != source.sample_rate for each in segments):
        source.warnings.append("changes its sample rate; all of it is read at the first rate")
    ranges = [ByteRange(each.header_bytes * is_inline, each.data_bytes) for each in segments]
    # A sink that was not closed has not written the length of its last segment.
    if (unlisted := size - sum(gap + (length or 0) for gap, length in ranges)) > 0:
        source.warnings.append(f"has {unlisted:,} bytes more than its headers say; they are read")
        ranges.append(ByteRange(0, unlisted))
    source.byte_ranges = ranges
    if source.sample_rate:
        source.dropouts = list(_dropouts(segments, source.sample_rate, source.encoding))
    return source


def _starts_with_header(stream: BinaryIO) -> bool:
    head = stream.read(_FIXED_BYTES)
    stream.seek(0)
    return is_meta_header(head)


def _segments(stream: BinaryIO, has_data: bool) -> Iterator[_Segment]:
    """Up to the end, or to the first place where there is no whole header."""
    for _ in range(MAX_SEGMENTS):
        try:
            fields = read_dict(io.BytesIO(stream.read(_FIXED_BYTES)))
            header_bytes = checks.whole("strt", fields.get("strt"), _FIXED_BYTES, _MAX_HEADER_BYTES)
            data_bytes = checks.whole("bytes", fields.get("bytes"), 0, 1 << 42)
        except ValueError:
            return
        with contextlib.suppress(ValueError):
            fields = read_dict(io.BytesIO(stream.read(header_bytes - _FIXED_BYTES))) | fields
        yield _Segment(header_bytes, data_bytes, fields)
        stream.seek(data_bytes * has_data, io.SEEK_CUR)
    raise ValueError(f"it has more than the limit of {MAX_SEGMENTS:,} File Meta Sink headers")


def _encoding(fields: dict[str, Any]) -> Encoding:
    kind = fields.get("type")
    if fields.get("cplx") is not True or not isinstance(kind, int) or kind not in _TYPES:
        raise ValueError("its File Meta Sink header does not describe complex samples (I, Q)")
    return Encoding.named(_TYPES[kind])


def _rate(fields: dict[str, Any]) -> float | None:
    """The sink's default rate of 1 says nothing."""
    rate = checks.finite("its rx_rate", fields.get("rx_rate"))
    return rate if rate > 1 else None


def _dropouts(segments: list[_Segment], rate: float, encoding: Encoding) -> Iterator[Dropout]:
    """A radio tags the stream with its time after each overflow, which starts a segment.

    Other segments repeat the time of the one before, or add its duration to it.
    """
    filled = [each for each in segments if each.data_bytes]
    try:
        stamps = [(each.fields["rx_time"][0], each.fields["rx_time"][1]) for each in filled]
        first_whole, first_fraction = stamps[0]
        times = [round((a - first_whole + b - first_fraction) * rate) for a, b in stamps]
    except (TypeError, LookupError, ValueError, OverflowError):
        return
    position = lost_so_far = 0
    for before, time_before, time in zip(filled, times, times[1:], strict=False):
        length = before.data_bytes // encoding.sample_bytes
        position += length
        is_from_radio = time - time_before not in (0, length)
        if is_from_radio and (lost := time - position - lost_so_far):
            yield Dropout(position, lost)
            lost_so_far += lost
