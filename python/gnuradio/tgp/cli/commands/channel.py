"""`tgp channel`: a recording through the emulator."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.impairment_options import impairment_options
from gnuradio.tgp.cli.options import channel_options, json_option, seed_option
from gnuradio.tgp.cli.output import note, print_json, private_stdout, progress
from gnuradio.tgp.cli.plan_options import stored_plan
from gnuradio.tgp.cli.quantities import NUMBER
from gnuradio.tgp.cli.sample_options import (
    SampleOptions,
    audio_options,
    band_of,
    check_ends,
    input_options,
    output_format_option,
    radio_options,
    takes_sample_options,
)
from gnuradio.tgp.cli.sweep_options import path_option

if TYPE_CHECKING:
    from gnuradio.tgp.arrays import ComplexArray
    from gnuradio.tgp.channel.emulator import Emulator
    from gnuradio.tgp.channel.impairments import Impairments
    from gnuradio.tgp.channel.radios import StreamRadios
    from gnuradio.tgp.files.recordings import AudioBand

# A recording may hold any signal, so delays are accurate over most of its band.
_ACCURATE_SHARE = 0.84

Measured = Iterable[tuple["ComplexArray", float]]  # chunks, each with the input's mean power


@click.command()
@click.argument("source", metavar="INPUT")
@click.argument("target", metavar="OUTPUT")
@channel_options
@path_option
@click.option(
    "--doppler-rate",
    type=NUMBER,
    default=0.0,
    metavar="HZ/S",
    help="The drift of every path's Doppler, as from a satellite.",
)
@click.option(
    "--snr",
    type=NUMBER,
    metavar="DB",
    help="INPUT's mean power over the noise per sample.  [default: no noise]",
)
@click.option("--noise-power", type=NUMBER, help="The noise's variance, in place of --snr.")
@click.option(
    "--sample-rate",
    type=NUMBER,
    default=1.92e6,
    metavar="HZ",
    help="Samples per second. A recording that states its rate keeps it, unless this is given.",
)
@impairment_options
@input_options
@output_format_option("--output-format")
@audio_options
@radio_options
@seed_option
@json_option
@takes_sample_options
def command(
    source: str,
    target: str,
    snr: float | None,
    noise_power: float | None,
    sample_rate: float,
    impairments: "Impairments",
    samples: SampleOptions,
    seed: int,
    as_json: bool,
    **channel: Any,
) -> int:
    """Pass samples through a channel that fades continuously.

    INPUT and OUTPUT are each a SigMF recording, a raw file (.cf32, .cfile, .cs16, .cs8, .cu8), a
    .wav, - for a pipe, soapy:ARGS or uhd:ARGS. The output is as long as the input, except for a
    clock offset, and SigMF keeps its settings and annotations.
    """
    from gnuradio.tgp.channel.impairments import level_dependent, with_signal_power
    from gnuradio.tgp.channel.radios import StreamRadios

    check_ends(source, target, as_json)
    if snr is not None and noise_power is not None:
        raise ValueError("give --snr or --noise-power, not both")
    inputs, outputs = samples.for_end(source), samples.for_end(target)
    if samples not in (inputs, outputs):
        raise ValueError("--audio-carrier needs a .wav file or a pipe as INPUT or OUTPUT")
    with private_stdout() as stdout:
        with inputs.open(source, sample_rate) as reader:
            if reader.sample_rate is None or was_given("sample_rate"):
                reader.sample_rate = sample_rate
            rate = reader.sample_rate
            emulator = _emulator(rate, seed, noise_power or 0, **channel)
            radios = StreamRadios(rate, with_signal_power(impairments, 1), seed)
            described = {"settings": reader.settings, "frequency": reader.frequency}
            described["audio"] = _output_audio(reader, outputs)
            with (
                outputs.create(target, rate, stdout.buffer, False, **described) as writer,
                progress("Channel", reader.samples) as advance,
            ):
                _note_band(described["audio"] or getattr(reader, "audio", None), rate)
                for annotation in reader.annotations:
                    start, end = map(
                        radios.output_offset,
                        (annotation.start, annotation.start + annotation.count),
                    )
                    writer.annotate(annotation._replace(start=start, count=end - start))
                if snr is None and not level_dependent(impairments):
                    chunks: Measured = ((chunk, 1.0) for chunk in samples.chunks(reader))
                else:
                    chunks = _measured(source, reader, inputs)
                for chunk in _through(chunks, emulator, snr, radios, impairments):
                    writer.write(chunk)
                    advance(len(chunk))
        if as_json:
            summary = {"samples": writer.samples, "sample_rate": rate}
            print_json(summary | {"noise_power": emulator.noise_power}, stdout)
    if not writer.samples:
        note(f"Error: {reader.name} has no samples")
    return 0 if writer.samples else 1


def _output_audio(reader: Any, outputs: SampleOptions) -> "AudioBand | None":
    """At INPUT's audio rate unless another is given, and as wide as the signal that INPUT names."""
    from gnuradio.tgp.waveform.waveform import Waveform

    if (audio := outputs.audio()) is None:
        return None
    if heard := getattr(reader, "audio", None):
        widest = heard.converter_arguments(reader.sample_rate)[1]
        return audio._replace(bandwidth=widest, rate=outputs.audio_rate or heard.rate)
    if plan := stored_plan(reader):
        return audio._replace(bandwidth=plan.bandwidth)
    if "pulse" in reader.settings:
        return audio._replace(bandwidth=band_of(Waveform.from_settings(reader.settings)))
    return audio


def _note_band(audio: "AudioBand | None", rate: float) -> None:
    if audio is not None:
        half = audio.converter_arguments(rate)[1] / 2
        note(
            f"Audio from {audio.carrier - half:.0f} to {audio.carrier + half:.0f} Hz, "
            f"through the channel at {rate:.9g} complex samples per second"
        )


def _through(
    chunks: Measured,
    emulator: "Emulator",
    snr: float | None,
    radios: "StreamRadios",
    impairments: "Impairments",
) -> Iterator["ComplexArray"]:
    """Applies the amplifier, the channel, the noise and the receiver, in that order."""
    from gnuradio.tgp.channel.impairments import with_signal_power
    from gnuradio.tgp.channel.noise import noise_power_at

    share = None if snr is None else noise_power_at("--snr", snr)
    for chunk, power in chunks:
        if share is not None:
            emulator.noise_power = share * power
        radios.set_impairments(with_signal_power(impairments, power))
        yield radios.receive(emulator.process(radios.transmit(chunk))[0])
    yield radios.receive(emulator.flush())
    yield radios.flush()


def _emulator(
    rate: float, seed: int, noise_power: float, paths: Any, doppler_rate: float, **fading: Any
) -> "Emulator":
    from gnuradio.tgp.channel.emulator import Emulator

    if paths:
        refuse_given("with --path", *fading)
    model = {"paths": paths} if paths else fading
    model["doppler_rate"] = doppler_rate
    bandwidth = _ACCURATE_SHARE * rate
    return Emulator(rate, noise_power=noise_power, seed=seed, bandwidth=bandwidth, **model)


def _measured(source: str, reader: Any, samples: SampleOptions) -> Measured:
    """A file is read twice, first for its power. For a pipe or a radio, the power so far counts."""
    from gnuradio.tgp.channel.level import mean_power, with_running_power
    from gnuradio.tgp.files.recordings.names import PIPE, located

    if source == PIPE or not Path(located(source)).is_file():
        return with_running_power(samples.chunks(reader))
    with samples.open(source, reader.sample_rate) as first_pass:
        first_pass.sample_rate = reader.sample_rate
        power = mean_power(samples.chunks(first_pass))
    return ((chunk, power) for chunk in samples.chunks(reader))
