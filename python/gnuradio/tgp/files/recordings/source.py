"""What the readers of each kind of file find in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, BinaryIO, NamedTuple

from gnuradio.tgp.channel.audio import USUAL_AUDIO_RATE, widest_band
from gnuradio.tgp.files.recordings.encoding import Encoding

# Of a sample rate, the share over which resamplers and the emulator are accurate.
_USUAL_SHARE = 0.8


class Annotation(NamedTuple):
    """A SigMF annotation, in samples."""

    start: int
    count: int  # type: ignore[assignment]
    label: str


class AudioBand(NamedTuple):
    """Where the signal lies in real audio, in Hz. No `bandwidth` means all that fits.

    `rate` is that of audio that is written, or that does not state its own.
    """

    carrier: float
    bandwidth: float | None = None
    rate: float = USUAL_AUDIO_RATE

    def converter_arguments(self, sample_rate: float) -> tuple[float, float, float, float]:
        """For `ToAudio` and `FromAudio`."""
        bandwidth = self.bandwidth
        if bandwidth is None:
            bandwidth = min(widest_band(self.carrier, self.rate), _USUAL_SHARE * sample_rate)
        return sample_rate, bandwidth, self.carrier, self.rate

    def natural_rate(self) -> float:
        """A rate for complex samples that holds all that fits around the carrier."""
        return min(math.ceil(widest_band(self.carrier, self.rate) / _USUAL_SHARE), self.rate)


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
