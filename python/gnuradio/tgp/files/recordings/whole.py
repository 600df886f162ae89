"""A whole recording as one array."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ArrayLike, ComplexArray
from gnuradio.tgp.channel.audio import USUAL_AUDIO_RATE
from gnuradio.tgp.files.recordings.reader import open_samples
from gnuradio.tgp.files.recordings.source import AudioBand
from gnuradio.tgp.files.recordings.writer import create_samples


class Recording(NamedTuple):
    """`sample_rate`, and the carrier `frequency`, are in Hz; None if the file does not say."""

    samples: ComplexArray
    sample_rate: float | None
    frequency: float | None
    settings: dict[str, Any]  # what SigMF from `tgp tx` stores of the waveform and the plan


@contextmanager
def _naming_sample_format() -> Iterator[None]:
    """Messages name the commands' two format options. Here one argument stands for both."""
    try:
        yield
    except ValueError as error:
        raise ValueError(re.sub("`(in|out)put_format`", "`sample_format`", str(error))) from None


def read_recording(
    path: str | os.PathLike[str],
    sample_rate: float | None = None,
    *,
    sample_format: str | None = None,
    recorded_rate: float | None = None,
    audio_carrier: float | None = None,
    bandwidth: float | None = None,
) -> Recording:
    """Read SigMF, a raw or File Meta Sink file, or a WAV file, as complex64 with full scale at 1.

    sample_rate: the rate wanted. A recording that states another is resampled, with no delay.
    sample_format: cf32, cs16, cs8, cu8 or a SigMF datatype, in place of what the file says.
    recorded_rate: the rate that it was recorded at, in place of what it says.
    audio_carrier, bandwidth: in Hz, for real audio in a mono WAV file; as for `FromAudio`.
    """
    with (
        _naming_sample_format(),
        open_samples(
            path,
            sample_rate,
            sample_format=sample_format,
            recorded_rate=recorded_rate,
            audio=_audio_band(audio_carrier, bandwidth, USUAL_AUDIO_RATE),
        ) as reader,
    ):
        samples = np.concatenate([np.zeros(0, np.complex64), *reader])
        return Recording(samples, reader.sample_rate, reader.frequency, reader.settings)


def write_recording(
    path: str | os.PathLike[str],
    samples: ArrayLike,
    sample_rate: float,
    *,
    sample_format: str | None = None,
    frequency: float | None = None,
    audio_carrier: float | None = None,
    bandwidth: float | None = None,
    audio_rate: float = USUAL_AUDIO_RATE,
) -> None:
    """Write the form that `path` names: .sigmf, .sigmf-meta, .cf32, .cs16, .cs8, .cu8 or .wav.

    A file that exists is replaced once the new one is whole. Integers clip beyond 1, and warn.

    sample_format: cf32, cs16, cs8, cu8 or a SigMF datatype, in place of the form's usual one.
    frequency: the radio's carrier in Hz, which SigMF records.
    audio_carrier, bandwidth, audio_rate: for real audio in a mono WAV file; as for `ToAudio`.
    """
    if not np.iscomplexobj(samples) and (np.ndim(samples) > 1 or audio_carrier is not None):
        raise ValueError("samples must be complex, as I + 1j * Q; not real columns or real audio")
    values = np.asarray(samples, np.complex64).ravel()
    audio = _audio_band(audio_carrier, bandwidth, audio_rate)
    with (
        _naming_sample_format(),
        create_samples(
            path, sample_rate, sample_format=sample_format, frequency=frequency, audio=audio
        ) as writer,
    ):
        writer.write(values)


def _audio_band(carrier: float | None, bandwidth: float | None, rate: float) -> AudioBand | None:
    if carrier is not None and bandwidth is not None:
        return AudioBand(carrier, bandwidth, rate)
    if (carrier, bandwidth, rate) != (None, None, USUAL_AUDIO_RATE):
        raise ValueError("audio needs both audio_carrier and bandwidth")
    return None
