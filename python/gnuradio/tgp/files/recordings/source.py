"""What the readers of each kind of file find in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

from gnuradio.tgp.files.recordings.encoding import Encoding


class Annotation(NamedTuple):
    """A SigMF annotation, in samples."""

    start: int
    count: int  # type: ignore[assignment]
    label: str


class ByteRange(NamedTuple):
    """Skip `gap` bytes, then read `size` bytes of samples; None reads to the end."""

    gap: int
    size: int | None


@dataclass
class Source:
    stream: BinaryIO
    encoding: Encoding
    byte_ranges: Sequence[ByteRange] = (ByteRange(0, None),)
    sample_rate: float | None = None
    frequency: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
