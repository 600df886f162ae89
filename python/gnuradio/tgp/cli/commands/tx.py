"""`tgp tx`: bytes to samples."""

from typing import TYPE_CHECKING

import click

from gnuradio.tgp.cli.options import json_option, modulation_option, waveform_options
from gnuradio.tgp.cli.output import note, print_json, private_stdout, progress
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.sample_options import (
    SampleOptions,
    check_ends,
    gathered,
    output_format_option,
    radio_options,
)

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform


@click.command()
@click.argument("source", metavar="INPUT")
@click.argument("target", metavar="OUTPUT")
@modulation_option
@click.option(
    "--code", type=click.Choice(["none", "1/2", "3/4"], case_sensitive=False), default="1/2"
)
@click.option(
    "--max-delay",
    type=NUMBER,
    default=2.5e-6,
    metavar="S",
    help="From the channel's first path to its last. It sizes the pilot's guard.",
)
@click.option("--amplitude", type=NUMBER, default=1.0, help="The peak value of I and of Q.")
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
@radio_options
@waveform_options
@json_option
@gathered
def command(
    source: str,
    target: str,
    modulation: str,
    code: str,
    max_delay: float,
    amplitude: float,
    padding: int,
    lead_in: int,
    samples: SampleOptions,
    waveform: "Waveform",
    as_json: bool,
) -> None:
    """Send a file as bursts.

    INPUT is any file, or - for a pipe. OUTPUT is a SigMF recording (.sigmf or .sigmf-meta), a raw
    file (.cf32, .cfile, .cs16, .cs8, .cu8), a .wav, - for a pipe, soapy:ARGS or uhd:ARGS.
    """
    import numpy as np

    from gnuradio.tgp.files.payloads import open_payload
    from gnuradio.tgp.files.recordings import Annotation
    from gnuradio.tgp.modem.format1.transmitter import Transmitter

    check_ends(source, target, as_json)
    transmitter = Transmitter(waveform, modulation, code, max_delay, amplitude)
    rate, settings = waveform.sample_rate, transmitter.waveform.settings()
    packets = size = 0
    with private_stdout() as stdout:
        with (
            open_payload(source) as (stream, total),
            samples.create(target, rate, stdout.buffer, True, settings=settings) as writer,
            progress("Sending", total) as advance,
        ):
            for burst, header, _ in transmitter.send(stream.read):
                writer.annotate(
                    Annotation(writer.samples + lead_in, len(burst), f"burst {packets}")
                )
                writer.write(np.pad(burst, (lead_in, padding if header.is_last else 0)))
                packets, size = packets + 1, size + header.length
                advance(header.length)
        duty_cycle = transmitter.burst_samples / (transmitter.burst_samples + lead_in)
        net_rate = duty_cycle * transmitter.net_rate
        summary = {
            "packets": packets,
            "bytes": size,
            "samples": writer.samples,
            "duration": writer.samples / rate,
            "packet_bytes": transmitter.packet_bytes,
            "net_rate": net_rate,
            "occupied_bandwidth": transmitter.waveform.occupied_bandwidth,
            "modulation": modulation,
            "code": code,
        }
        if as_json:
            return print_json(summary | settings, stdout)
        note(
            f"Sent {size:,} bytes in {packets:,} packet(s): {summary['duration']:.3g} s "
            f"at up to {net_rate / 1e3:.4g} kbit/s"
        )
