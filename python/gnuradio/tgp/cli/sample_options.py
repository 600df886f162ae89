"""Options for where samples come from and go to, and the opening of either."""

import functools
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import click

from gnuradio.tgp.cli.options import Command, stack
from gnuradio.tgp.cli.plan_options import given_plan
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.arrays import ComplexArray
    from gnuradio.tgp.files.recordings import AudioBand
    from gnuradio.tgp.waveform.waveform import Waveform

PIPE = "-"
_FORMATS = "cf32, cs16, cs8, cu8 or a SigMF datatype"

radio_options = stack(
    click.option(
        "--frequency", type=NUMBER, metavar="HZ", help="A radio's carrier; SigMF records it too."
    ),
    click.option("--gain", type=NUMBER, metavar="DB", help="A radio's gain."),
    click.option("--antenna", metavar="NAME", help="A radio's antenna port."),
)
audio_options = stack(
    click.option(
        "--audio-carrier",
        type=NUMBER,
        metavar="HZ",
        help="A .wav file or a pipe is real mono audio, with the signal around this frequency.",
    ),
    click.option(
        "--audio-rate",
        type=NUMBER,
        metavar="HZ",
        help="The sample rate of audio that is written, or read from a pipe.  [default: INPUT's, "
        "or 48000]",
    ),
)
input_options = stack(
    click.option(
        "--format",
        "input_format",
        metavar="TYPE",
        help=f"How INPUT is stored: {_FORMATS}.  [default: by its name; cf32 on a pipe]",
    ),
    click.option(
        "--recorded-rate",
        type=NUMBER,
        metavar="HZ",
        help="INPUT's own sample rate, if it states none or a wrong one.",
    ),
    click.option("--conjugate", is_flag=True, help="Mirror INPUT's spectrum."),
    click.option(
        "--duration", type=NUMBER, metavar="S", help="Read at most this many seconds of signal."
    ),
)


def output_format_option(flag: str) -> Any:
    default = "by its name; cf32 for SigMF and pipes, cs16 for WAV"
    return click.option(
        flag,
        "output_format",
        metavar="TYPE",
        help=f"How OUTPUT is stored: {_FORMATS}.  [default: {default}]",
    )


def check_ends(source: str, target: str, as_json: bool) -> None:
    from gnuradio.tgp.files.recordings import check_distinct
    from gnuradio.tgp.files.recordings.names import is_standard_output

    if as_json and is_standard_output(target):
        raise ValueError(f"--json needs standard output for itself, so OUTPUT cannot be {target}")
    if target != PIPE and Path(target).is_dir():
        raise ValueError(f"the output {target} is a folder")
    check_distinct(source, target)


@dataclass(frozen=True)
class SampleOptions:
    frequency: float | None = None
    gain: float | None = None
    antenna: str | None = None
    input_format: str | None = None
    output_format: str | None = None
    recorded_rate: float | None = None
    conjugate: bool = False
    duration: float | None = None
    audio_carrier: float | None = None
    audio_rate: float | None = None

    def __post_init__(self) -> None:
        if self.audio_rate is not None and self.audio_carrier is None:
            raise ValueError("--audio-rate needs --audio-carrier")

    def audio(self, bandwidth: float | None = None) -> "AudioBand | None":
        from gnuradio.tgp.files.recordings import AudioBand

        if self.audio_carrier is None:
            return None
        band = AudioBand(self.audio_carrier, bandwidth)
        return band if self.audio_rate is None else band._replace(rate=self.audio_rate)

    def for_end(self, name: str) -> "SampleOptions":
        """Without the audio options, if `name` cannot be audio."""
        from gnuradio.tgp.files.recordings.names import may_be_audio

        return self if may_be_audio(name) else replace(self, audio_carrier=None, audio_rate=None)

    def open(self, name: str, sample_rate: float) -> AbstractContextManager[Any]:
        """A `SampleReader` at the recording's own rate, or a `RadioReader` at `sample_rate`."""
        from gnuradio.tgp import checks
        from gnuradio.tgp.files.recordings import is_radio, open_samples
        from gnuradio.tgp.files.recordings.names import check_audio

        if self.duration is not None:
            checks.positive("--duration", self.duration)
        if self.audio_carrier is not None:
            check_audio(name)
        if not is_radio(name):
            return open_samples(
                name,
                sample_format=self.input_format,
                recorded_rate=self.recorded_rate,
                conjugate=self.conjugate,
                audio=self.audio(),
            )
        from gnuradio.tgp.flowgraphs.radio import RadioReader

        if self.input_format or self.recorded_rate:
            raise ValueError("--format and --recorded-rate describe a recording, not a radio")
        return closing(RadioReader(self._radio(name, sample_rate), self.conjugate))

    def chunks(self, reader: Any) -> Iterator["ComplexArray"]:
        """The reader's chunks, up to --duration."""
        if self.duration is None:
            return iter(reader)
        return _first(reader, round(min(self.duration * reader.sample_rate, 1e18)))

    def create(
        self, name: str, sample_rate: float, stdout: BinaryIO, in_bursts: bool, **described: Any
    ) -> AbstractContextManager[Any]:
        """A `SampleWriter`, or a `RadioWriter`. `described` is for `create_samples`."""
        from gnuradio.tgp.files.recordings import create_samples, is_radio
        from gnuradio.tgp.files.recordings.names import check_audio, is_standard_output

        if described.get("audio"):
            check_audio(name)
        if is_radio(name):
            from gnuradio.tgp.flowgraphs.radio import transmitting

            return transmitting(self._radio(name, sample_rate), in_bursts)
        if is_standard_output(name) and stdout.isatty():
            raise ValueError("samples would go to the terminal; redirect them, or name a file")
        if self.frequency is not None:
            described["frequency"] = self.frequency
        return create_samples(
            name, sample_rate, sample_format=self.output_format, stdout=stdout, **described
        )

    def _radio(self, name: str, sample_rate: float) -> Any:
        from gnuradio.tgp.blocks.runtime.radio_device import Radio

        if self.frequency is None:
            raise ValueError(f"{name} needs --frequency, the carrier in Hz")
        return Radio(name, sample_rate, self.frequency, self.gain, self.antenna)


def band_of(waveform: "Waveform") -> float:
    """The Hz around zero that the modem's signal occupies: the given plan's, or the waveform's."""
    from gnuradio.tgp.waveform.waveform import tables_of

    plan = given_plan()
    return plan.bandwidth if plan else tables_of(waveform).spectrum.centred_width(0.99)


def takes_sample_options(command: Command) -> Command:
    """Pass the command one `samples` in place of the options of this module."""

    @functools.wraps(command)
    def with_samples(**arguments: Any) -> Any:
        names = [field.name for field in fields(SampleOptions) if field.name in arguments]
        return command(samples=SampleOptions(**{n: arguments.pop(n) for n in names}), **arguments)

    return with_samples


def _first(chunks: Iterable["ComplexArray"], count: int) -> Iterator["ComplexArray"]:
    for chunk in chunks:
        yield chunk[:count]
        if (count := count - len(chunk)) <= 0:
            return
