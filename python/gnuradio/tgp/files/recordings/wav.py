"""Two-channel WAV: I on the left and Q on the right.

Python's `wave` reads no floats, and SciPy's reader does not stream.
"""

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
_MOST_CHUNKS = 1000
# What recorders write when they stream, or are stopped before they can go back.
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)


def read_wav(stream: BinaryIO) -> Source:
    head = stream.read(12)
    if head[:4] not in (b"RIFF", b"RF64") or head[8:] != b"WAVE":
        raise ValueError("it is not a WAV file")
    description = b""
    for _ in range(_MOST_CHUNKS):
        if len(head := stream.read(_CHUNK.size)) < _CHUNK.size:
            break
        name, size = _CHUNK.unpack(head)
        if name == b"data":
            encoding, rate = _described(description)
            return Source(
                stream, encoding, [ByteRange(0, None if size in _UNKNOWN_SIZES else size)], rate
            )
        body = stream.read(min(size, 64))
        description = body if name == b"fmt " else description
        stream.seek(size + size % 2 - len(body), 1)
    raise ValueError("it is cut off before its samples")


def wav_header(encoding: Encoding, sample_rate: float, data_bytes: int) -> bytes:
    kinds = {datatype: kind for kind, datatype in _DATATYPES.items()}
    if encoding.datatype not in kinds:
        raise ValueError(f"a WAV file cannot hold {encoding.datatype}; use cs16, cf32 or cu8")
    byte_rate = int(sample_rate) * encoding.sample_bytes
    if sample_rate % 1 or byte_rate >> 32:
        raise ValueError(f"a WAV file cannot state a sample rate of {sample_rate:.12g}; use SigMF")
    tag, bits = kinds[encoding.datatype]
    description = _FORMAT.pack(tag, 2, int(sample_rate), byte_rate, encoding.sample_bytes, bits)
    body = b"WAVE" + _CHUNK.pack(b"fmt ", len(description)) + description
    body += _CHUNK.pack(b"data", data_bytes)
    return _CHUNK.pack(b"RIFF", len(body) + data_bytes) + body


def _described(description: bytes) -> tuple[Encoding, float]:
    if len(description) < _FORMAT.size:
        raise ValueError("it does not say how its samples are stored")
    tag, channels, rate, _, _, bits = _FORMAT.unpack_from(description)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(description[24:26], "little")
    if channels != 2:
        raise ValueError(f"it has {channels} channel(s); I and Q take two")
    if (tag, bits) not in _DATATYPES or not rate:
        raise ValueError(f"it is not plain PCM or float (format {tag}, {bits} bits, rate {rate})")
    return Encoding.named(_DATATYPES[tag, bits]), float(rate)
