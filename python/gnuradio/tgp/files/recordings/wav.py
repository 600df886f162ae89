"""WAV files: I on the left and Q on the right, or real audio.

Python's `wave` reads no floats, and SciPy's reader does not stream.
"""

import os
import re
import struct
from typing import BinaryIO

from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.files.recordings.source import ByteRange, Source

MAX_DATA_BYTES = (1 << 32) - 64
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_FORMAT = struct.Struct("<HHIIHH")
_CHUNK = struct.Struct("<4sI")
_DATATYPES = {
    (_PCM, 8): "cu8",
    (_PCM, 16): "ci16_le",
    (_PCM, 24): "ci24_le",
    (_PCM, 32): "ci32_le",
    (_FLOAT, 32): "cf32_le",
    (_FLOAT, 64): "cf64_le",
}
_MAX_CHUNKS = 1000
# What recorders write when they stream, and cannot know the length.
_STREAMED_SIZES = (0x7FFFFFFF, 0xFFFFFFFF)


def read_wav(stream: BinaryIO, is_audio: bool = False) -> Source:
    head = stream.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise ValueError("it is not a WAV file")
    description, long_size = b"", 0
    for _ in range(_MAX_CHUNKS):
        if len(head := stream.read(_CHUNK.size)) < _CHUNK.size:
            break
        name, size = _CHUNK.unpack(head)
        if name == b"data":
            encoding, rate = _described(description, is_audio)
            source = Source(stream, encoding, sample_rate=rate)
            if encoding.audio_channels > 1:
                source.warnings.append(f"has {encoding.audio_channels} channels; the first is used")
            size = long_size if size == _STREAMED_SIZES[-1] and long_size else size
            if size not in _STREAMED_SIZES:
                _check_length(source, size)
            return source
        body = stream.read(min(size, 64))
        description = body if name == b"fmt " else description
        if name == b"ds64":  # RF64 keeps its sizes here
            long_size = int.from_bytes(body[8:16], "little")
        stream.seek(size + size % 2 - len(body), 1)
    raise ValueError("it is cut off before its samples")


def _check_length(source: Source, size: int) -> None:
    """Read `size` bytes; or all the rest, if the recorder stopped before it updated the header."""
    stream = source.stream
    start, end = stream.tell(), stream.seek(0, os.SEEK_END)
    after = min(start + size + size % 2, end)
    stream.seek(after)
    head = stream.read(_CHUNK.size)
    stream.seek(start)
    name, length = _CHUNK.unpack(head.ljust(_CHUNK.size, b"\0"))
    is_chunk = re.fullmatch(rb"[\w ]{4}", name) and length <= end - after
    if head and not is_chunk:
        source.warnings.append(
            f"has {end - after:,} bytes more than its header says; they are read"
        )
    else:
        source.byte_ranges = [ByteRange(0, size)]


def wav_header(encoding: Encoding, sample_rate: float, data_bytes: int) -> bytes:
    kinds = {datatype: kind for kind, datatype in _DATATYPES.items()}
    if encoding.datatype not in kinds:
        raise ValueError(f"a WAV file cannot hold {encoding.datatype}; use cs16, cf32 or cu8")
    byte_rate = int(sample_rate) * encoding.sample_bytes
    if sample_rate % 1 or byte_rate >> 32:
        raise ValueError(f"a WAV file cannot state a sample rate of {sample_rate:.12g}; use SigMF")
    tag, bits = kinds[encoding.datatype]
    channels, size = encoding.audio_channels or 2, encoding.sample_bytes
    description = _FORMAT.pack(tag, channels, int(sample_rate), byte_rate, size, bits)
    body = b"WAVE" + _CHUNK.pack(b"fmt ", len(description)) + description
    body += _CHUNK.pack(b"data", data_bytes)
    return _CHUNK.pack(b"RIFF", len(body) + data_bytes) + body


def _described(description: bytes, is_audio: bool) -> tuple[Encoding, float]:
    if len(description) < _FORMAT.size:
        raise ValueError("it does not say how its samples are stored")
    tag, channels, rate, _, _, bits = _FORMAT.unpack_from(description)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(description[24:26], "little")
    if not channels or not (is_audio or channels == 2):
        advice = "; for real audio, give `audio_carrier`" if channels == 1 else ""
        raise ValueError(f"it has {channels} channel(s); I and Q take two{advice}")
    if (tag, bits) not in _DATATYPES or not rate:
        raise ValueError(f"it is not plain PCM or float (format {tag}, {bits} bits, rate {rate})")
    name = _DATATYPES[tag, bits]
    return Encoding.of_audio(name, channels) if is_audio else Encoding.named(name), float(rate)
