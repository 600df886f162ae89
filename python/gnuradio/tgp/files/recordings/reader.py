"""Read any recording as a stream of complex64 chunks."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import AnyArray, ComplexArray
from gnuradio.tgp.channel.audio import FromAudio
from gnuradio.tgp.channel.resampling import Resampler
from gnuradio.tgp.files.recordings import names
from gnuradio.tgp.files.recordings.clipping import clipped_share
from gnuradio.tgp.files.recordings.dropouts import DropoutFiller
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.files.recordings.meta_sink import is_meta_header, read_meta_sink
from gnuradio.tgp.files.recordings.name_hints import hints_in
from gnuradio.tgp.files.recordings.sigmf_files import DAMAGE, read_archive, read_pair
from gnuradio.tgp.files.recordings.source import Annotation, AudioBand, ByteRange, Dropout, Source
from gnuradio.tgp.files.recordings.wav import read_wav

CHUNK_SAMPLES = 1 << 17
_CLIPPING_SAMPLES = 1 << 14  # of each chunk


class SampleReader:
    """Iterate once for complex64 chunks of any length; use it in `with`, or `close` it.

    recorded_rate: the rate that the file states, or None.
    frequency: its centre frequency in Hz, or None.
    settings: what it stores of `Waveform.settings`; empty if nothing.
    sample_rate: the rate of the chunks. It may be set until they are read.
    audio: where the signal lies, if the file is real audio. It may be set until then too.
    """

    def __init__(self, name: str, source: Source, closing: ExitStack, conjugate: bool) -> None:
        self.name = name
        self.encoding = source.encoding
        self.recorded_rate = self.sample_rate = source.sample_rate
        self.frequency = source.frequency
        self.settings = source.settings
        self.audio: AudioBand | None = None
        #: The first bytes read, to try other formats on if nothing decodes.
        self.head = b""
        #: The most that any chunk was clipped, if it was resampled, which hides that.
        self.clipped_share = 0.0
        self._source, self._conjugate = source, conjugate
        self._filler = DropoutFiller(source.dropouts)
        self.close = closing.close

    @property
    def samples(self) -> int | None:
        """About how many the chunks will hold; None for a pipe."""
        sizes = [each.size for each in self._source.byte_ranges if each.size is not None]
        stored = sum(sizes) // self.encoding.sample_bytes
        return round(self._filler.filled_index(stored) * self._ratio) if sizes else None

    @property
    def is_ready(self) -> bool:
        """Whether the next chunk is sure to come without a wait."""
        return self.samples is not None

    @property
    def annotations(self) -> list[Annotation]:
        """The recording's annotations, at the chunks' rate."""
        ratio, index = self._ratio, self._filler.filled_index
        spans = (
            (index(start), index(start + count - 1) + 1 if count else index(start), label)
            for start, count, label in self._source.annotations
        )
        return [Annotation(round(a * ratio), round((b - a) * ratio), c) for a, b, c in spans]

    @property
    def dropouts(self) -> list[Dropout]:
        """Where the recording says that samples were lost, at the chunks' rate."""
        ratio = self._ratio
        return [Dropout(round(a * ratio), round(b * ratio), c) for a, b, c in self._filler.dropouts]

    def __iter__(self) -> Iterator[ComplexArray]:
        for warning in (*self._source.warnings, *self._filler.warnings()):
            warnings.warn(f"{self.name} {warning}", stacklevel=2)
        return (chunk for chunk in self._resampled() if len(chunk))

    def __enter__(self) -> "SampleReader":
        return self

    def __exit__(self, *_error: Any) -> None:
        self.close()

    @property
    def _ratio(self) -> float:
        return (
            self.sample_rate / self.recorded_rate if self.sample_rate and self.recorded_rate else 1
        )

    def _resampled(self) -> Iterator[ComplexArray]:
        if not (self.sample_rate and self.recorded_rate) or not (self.audio or self._ratio != 1):
            yield from map(self._mirrored, self._filler.fill(self._decoded(CHUNK_SAMPLES)))
            return
        resampler: Resampler
        with _naming(self.name):
            if self.audio:
                resampler = FromAudio(*self.audio.converter_arguments(self.sample_rate))
            else:
                resampler = Resampler(self.recorded_rate, self.sample_rate)
        chunks = self._decoded(int(CHUNK_SAMPLES / max(self._ratio, 1)))
        for chunk in self._filler.fill(chunks):
            self.clipped_share = max(self.clipped_share, clipped_share(chunk[:_CLIPPING_SAMPLES]))
            yield self._mirrored(resampler.process(chunk))
        yield self._mirrored(resampler.flush())

    def _mirrored(self, chunk: ComplexArray) -> ComplexArray:
        return np.conjugate(chunk, out=chunk) if self._conjugate else chunk

    def _decoded(self, samples: int) -> Iterator[AnyArray]:
        size, rest = self.encoding.sample_bytes, b""
        for piece in self._pieces(samples * size):
            if not self.head and is_meta_header(piece):
                raise ValueError(
                    f"{self.name} begins with a header of GNU Radio's File Meta Sink, which can "
                    "be read only from a file; give the file's name"
                )
            if len(self.head) < CHUNK_SAMPLES * size:
                self.head += piece
            data = rest + piece
            whole = len(data) - len(data) % size
            chunk, rest = self.encoding.decode(data[:whole]), data[whole:]
            yield chunk
        if rest:
            warnings.warn(
                f"{self.name} ends with {len(rest)} stray byte(s), short of a whole "
                f"{self.encoding.datatype} sample of {size}; they were left out",
                stacklevel=2,
            )

    def _pieces(self, most: int) -> Iterator[bytes]:
        stream: Any = self._source.stream
        try:
            for gap, left in self._source.byte_ranges:
                if gap:
                    stream.seek(gap, os.SEEK_CUR)
                # read1 gives what a pipe has, where read would wait for more.
                while left != 0 and (
                    piece := stream.read1(most if left is None else min(most, left))
                ):
                    left = None if left is None else left - len(piece)
                    yield piece
                if left:
                    warnings.warn(f"{self.name} is cut off, {left:,} bytes early", stacklevel=2)
        except DAMAGE as error:
            warnings.warn(f"{self.name} is cut off or damaged: {error}", stacklevel=2)


def open_samples(
    path: names.Name,
    sample_rate: float | None = None,
    *,
    sample_format: str | None = None,
    recorded_rate: float | None = None,
    conjugate: bool = False,
    audio: AudioBand | None = None,
) -> SampleReader:
    """Open SigMF, a raw or File Meta Sink file, a two-channel WAV file, or `-` for standard input.

    sample_rate: the rate wanted. A recording that states another is resampled, with no delay.
    sample_format: cf32, cs16, cs8, cu8 or a SigMF datatype, in place of what the file says.
    recorded_rate: the rate that it was recorded at, in place of what it says.
    conjugate: mirror the spectrum, as when I and Q were swapped.
    audio: the file, or the pipe, is real audio with the signal there.
    """
    if names.is_radio(path):
        raise ValueError(f"{path} is a radio, and this takes a recording")
    path = names.located(path)
    name = "standard input" if names.kind_of(path) == "pipe" else os.fspath(path)
    with ExitStack() as closing:
        if audio:
            source = _open_audio(path, sample_format, audio.rate, closing)
        else:
            source = _open(path, sample_format, closing)
            if sample_format:
                source.encoding = Encoding.named(sample_format)
        if recorded_rate is not None:
            source.sample_rate = checks.positive("recorded_rate", recorded_rate)
        if sample_rate is not None:
            sample_rate = checks.positive("sample_rate", sample_rate)
        if audio and source.sample_rate:
            audio = audio._replace(rate=source.sample_rate)
            sample_rate = sample_rate or audio.natural_rate()
        reader = SampleReader(name, source, closing.pop_all(), conjugate)
    reader.sample_rate, reader.audio = sample_rate or source.sample_rate, audio
    return reader


def _open_audio(
    name: names.Name, sample_format: str | None, rate: float, closing: ExitStack
) -> Source:
    names.check_audio(name)
    kind, path = names.kind_of(name), Path(name)
    stream = sys.stdin.buffer if kind == "pipe" else closing.enter_context(path.open("rb"))
    if kind != "wav":
        return Source(stream, Encoding.of_audio(sample_format or "s16"), sample_rate=rate)
    with _naming(name):
        source = read_wav(stream, is_audio=True)
    if sample_format:
        source.encoding = Encoding.of_audio(sample_format, source.encoding.audio_channels)
    return source


def _open(name: names.Name, sample_format: str | None, closing: ExitStack) -> Source:
    kind, path = names.kind_of(name), Path(name)
    if kind == "pipe":
        return Source(sys.stdin.buffer, Encoding.named(names.raw_format(name, sample_format)))
    if kind in ("pair", "archive"):
        with _naming(name):
            return (read_pair if kind == "pair" else read_archive)(path, closing)
    stream = closing.enter_context(path.open("rb"))
    if kind == "wav":
        with _naming(name):
            return read_wav(stream)
    if not path.is_file():
        return Source(stream, Encoding.named(names.raw_format(name, sample_format)))
    with _naming(name):
        if source := read_meta_sink(path, stream):
            return source
    encoding, hints = Encoding.named(names.raw_format(name, sample_format)), hints_in(path.name)
    whole_file = [ByteRange(0, path.stat().st_size)]
    return Source(stream, encoding, whole_file, hints.sample_rate, hints.frequency)


@contextmanager
def _naming(name: names.Name) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"cannot read {name}: {error}") from None
    except (*DAMAGE, NotImplementedError) as error:
        raise ValueError(f"cannot read {name}: it is cut off or damaged ({error})") from None
