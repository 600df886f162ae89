"""`tgp tx`: bytes to samples."""

from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import json_option, modulation_option, waveform_options
from gnuradio.tgp.cli.output import four_digits, note, print_json, private_stdout, progress
from gnuradio.tgp.cli.plan_options import given_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.sample_options import (
    SampleOptions,
    audio_options,
    band_of,
    check_ends,
    output_format_option,
    radio_options,
    takes_sample_options,
)

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform


@click.command()
@click.argument("source", metavar="INPUT")
@click.argument("target", metavar="OUTPUT")
@click.option(
    "--mode", type=Count(), help="With --plan: one of its modes.  [default: QPSK at rate 1/2]"
)
@click.option(
    "--repeat",
    type=Count(min=1),
    default=1,
    metavar="TIMES",
    help="With --plan: send the file this many times. A receiver fills gaps from later passes.",
)
@click.option(
    "--sender",
    type=Count(),
    metavar="NUMBER",
    help="With --plan: this transmitter's number in every header.  [default: from the file]",
)
@modulation_option
@click.option(
    "--code",
    type=click.Choice(["none", "1/2", "3/4"], case_sensitive=False),
    default="1/2",
    help="The rate of air format 1's convolutional code.",
)
@click.option(
    "--max-delay",
    type=NUMBER,
    default=2.5e-6,
    metavar="S",
    help="The delay from the channel's first path to its last. It sizes the pilot's guard.",
)
@click.option(
    "--amplitude", type=NUMBER, default=1.0, help="The peak value of I and of Q, up to 1."
)
@click.option(
    "--padding",
    type=Count(0, 1 << 24),
    default=0,
    metavar="SAMPLES",
    help="Silence after the last burst, for a player that holds samples back.",
)
@click.option(
    "--lead-in",
    type=Count(0, 1 << 24),
    default=0,
    metavar="SAMPLES",
    help="Silence before each burst, for an amplifier that needs time to switch on.",
)
@output_format_option("--format")
@audio_options
@radio_options
@waveform_options
@json_option
@takes_sample_options
def command(
    source: str,
    target: str,
    padding: int,
    lead_in: int,
    samples: SampleOptions,
    waveform: "Waveform",
    as_json: bool,
    **modem: Any,
) -> None:
    """Send a file: in air format 2 with --plan, and otherwise in air format 1.

    INPUT is any file, or - for a pipe. OUTPUT is a SigMF recording (.sigmf or .sigmf-meta), a raw
    file (.cf32, .cfile, .cs16, .cs8, .cu8), a .wav, - for a pipe, soapy:ARGS or uhd:ARGS.
    """
    from gnuradio.tgp.cli.senders import BurstSender, TrainSender
    from gnuradio.tgp.files.payloads import open_payload

    check_ends(source, target, as_json)
    rate, plan = waveform.sample_rate, given_plan()
    if plan is None:
        refuse_given("without --plan", "mode", "repeat", "sender")
    else:
        refuse_given("with --plan; use --mode", "modulation", "code", "max_delay")
    with private_stdout() as stdout:
        with open_payload(source) as (stream, total):
            silence = lead_in, padding
            sender: BurstSender | TrainSender
            if plan is None:
                sender = BurstSender(waveform, stream, silence, modem)
            else:
                sender = TrainSender(plan, waveform.pulse, stream, silence, modem)
            described = {"settings": sender.metadata(), "audio": samples.audio(band_of(waveform))}
            with (
                samples.create(target, rate, stdout.buffer, plan is None, **described) as writer,
                progress("Sending", total and total * modem["repeat"]) as advance,
            ):
                sender.send(writer, advance)
        summary = sender.summary() | {"samples": writer.samples, "duration": writer.samples / rate}
        if as_json:
            print_json(summary, stdout)
            return
        note(
            f"Sent {summary['bytes']:,} bytes in {summary['packets']:,} packet(s): "
            f"{four_digits(summary['duration'])} s at up to "
            f"{four_digits(summary['net_rate'] / 1e3)} kbit/s"
        )
