"""Write a stream of samples in any form that `open_samples` reads."""

import functools
import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import AnyArray, ComplexArray
from gnuradio.tgp.channel.audio import ToAudio
from gnuradio.tgp.files.atomic import replacing
from gnuradio.tgp.files.recordings import names, wav
from gnuradio.tgp.files.recordings.encoding import Encoding
from gnuradio.tgp.files.recordings.name_hints import hints_in
from gnuradio.tgp.files.recordings.sigmf_files import end_archive, member_header
from gnuradio.tgp.files.recordings.sigmf_metadata import MAX_ANNOTATIONS, metadata_text
from gnuradio.tgp.files.recordings.source import Annotation, AudioBand


class SampleWriter:
    """`samples` counts the complex samples written so far, and `data_bytes` what is stored."""

    def __init__(
        self, stream: BinaryIO, encoding: Encoding, kind: str, to_audio: ToAudio | None = None
    ) -> None:
        self.samples = self.data_bytes = 0
        self._to_audio = to_audio
        self._stream, self._encoding, self._kind = stream, encoding, kind
        self.annotations: list[Annotation] = []
        self._clipped = self._dropped_annotations = 0

    def write(self, samples: ComplexArray) -> None:
        self._store(samples if self._to_audio is None else self._to_audio.process(samples))
        self.samples += len(samples)

    def finish(self) -> None:
        if self._to_audio is not None:
            self._store(self._to_audio.flush())

    def _store(self, values: AnyArray) -> None:
        data, clipped = self._encoding.encode(values)
        if self._kind == "wav" and self.data_bytes + len(data) > wav.MAX_DATA_BYTES:
            raise ValueError("a WAV file holds at most 4 GB; use SigMF or a raw file")
        self._stream.write(data)
        self._stream.flush()
        self.data_bytes += len(data)
        self._clipped += clipped

    def annotate(self, annotation: Annotation) -> None:
        """Annotate, in rising order of start. Only SigMF keeps annotations."""
        if self._kind in ("pair", "archive"):
            if len(self.annotations) < MAX_ANNOTATIONS:
                self.annotations.append(annotation)
            else:
                self._dropped_annotations += 1

    def warn_of_losses(self) -> None:
        if self._clipped:
            message = f"{self._clipped:,} values were beyond full scale and were clipped"
            warnings.warn(f"{message}; cf32 holds any level", stacklevel=2)
        if self._dropped_annotations:
            warnings.warn(f"only the first {MAX_ANNOTATIONS:,} bursts are annotated", stacklevel=2)


@contextmanager
def create_samples(
    path: names.Name,
    sample_rate: float,
    *,
    sample_format: str | None = None,
    frequency: float | None = None,
    settings: Mapping[str, Any] | None = None,
    stdout: BinaryIO | None = None,
    audio: AudioBand | None = None,
) -> Iterator[SampleWriter]:
    """Yield a writer for the form that `path` names; `-` is `stdout`, or standard output.

    A file takes its name only when it is whole. After Ctrl-C, what was written becomes a valid
    recording unless that would replace one. SigMF keeps `frequency`, `settings` and annotations.
    With `audio`, a WAV file or a pipe gets real mono audio.
    """
    kind, sample_rate = names.kind_of(path), checks.positive("sample_rate", sample_rate)
    if os.fspath(path).lower().endswith(names.COMPRESSED):
        raise ValueError(f"cannot write {path}: compressed archives are only read; use .sigmf")
    usual = {"wav": "cs16", "pair": "cf32", "archive": "cf32"}.get(kind)
    to_audio = None
    if audio:
        names.check_audio(path)
        to_audio, sample_rate = ToAudio(*audio.converter_arguments(sample_rate)), audio.rate
        encoding = Encoding.of_audio(sample_format or "s16")
    else:
        encoding = Encoding.named(names.raw_format(path, sample_format or usual, "output_format"))
    describe = functools.partial(metadata_text, encoding, sample_rate, frequency, settings)
    files = names.pair_of(path) if kind == "pair" else (Path(path),)
    is_new = kind != "pipe" and not any(file.exists() for file in files)
    stated = hints_in(Path(path).name).sample_rate if kind == "raw" else None
    if stated not in (None, sample_rate):
        message = f"the name {path} says {stated:.9g} samples per second, and will be read so"
        warnings.warn(f"{message}, but the rate is {sample_rate:.9g}", stacklevel=2)
    stem, interruption = Path(path).stem, None

    with ExitStack() as closing:
        if stream := names.open_descriptor(path, stdout or sys.stdout.buffer, closing):
            if kind not in ("pipe", "raw"):
                raise ValueError(f"{path} leads to an open stream, which takes only raw samples")
            is_new = False
        else:
            scratch = [closing.enter_context(replacing(file)) for file in files]
            stream = closing.enter_context(scratch[-1].open("wb"))
        if kind in ("pair", "archive"):
            describe([])  # so that a refusal comes before the work
        if kind == "archive":
            stream.write(member_header(stem, names.DATA, 0))
        elif kind == "wav":
            stream.write(wav.wav_header(encoding, sample_rate, 0))
        writer = SampleWriter(stream, encoding, kind, to_audio)
        start = stream.tell() if is_new else 0
        try:
            yield writer
            writer.finish()
        except KeyboardInterrupt as error:
            if not (is_new and writer.samples):
                raise
            interruption = error
            stream.truncate(stream.seek(start + writer.data_bytes))
            writer.samples = writer.data_bytes // encoding.sample_bytes
        annotations = [
            each._replace(count=min(each.count, writer.samples - each.start))
            for each in writer.annotations
            if each.start < writer.samples
        ]
        if kind == "archive":
            end_archive(stream, stem, writer.data_bytes, describe(annotations))
        elif kind == "pair":
            scratch[0].write_bytes(describe(annotations))
        elif kind == "wav":
            stream.seek(0)
            stream.write(wav.wav_header(encoding, sample_rate, writer.data_bytes))
    writer.warn_of_losses()
    if interruption is not None:
        raise interruption
