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


class Dropout(NamedTuple):
    """Samples that the recorder lost: `length` of them, before sample `start`.

    If `is_filled`, the reader puts zeros in their place, from `start` on, so that later samples
    keep their times. Otherwise the stream jumps at `start`.
    """

    start: int
    length: int
    is_filled: bool = False


@dataclass
class Source:
    stream: BinaryIO
    encoding: Encoding
    byte_ranges: Sequence[ByteRange] = (ByteRange(0, None),)
    sample_rate: float | None = None
    frequency: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    annotations: Sequence[Annotation] = ()
    #: In rising order. These and the annotations count the stored samples from 0.
    dropouts: Sequence[Dropout] = ()
    #: What the user should be told, each to follow the recording's name.
    warnings: list[str] = field(default_factory=list)
