"""The flags for radio impairments."""

import functools
from typing import Any

import click

from gnuradio.tgp.cli.options import Command, stack
from gnuradio.tgp.cli.quantities import NUMBER

# By the field of `Impairments` that each one sets.
_FLAGS = {
    "carrier_offset": ("HZ", "The received signal is this much higher in frequency."),
    "clock_offset_ppm": ("PPM", "The sender's sample clock is this much faster."),
    "jitter": ("S", "RMS error of each sample's instant."),
    "linewidth": ("HZ", "Phase noise, as the oscillators' full width at half power."),
    "iq_gain_db": ("DB", "I/Q imbalance: the receiver's gain in I over its gain in Q."),
    "iq_phase_deg": ("DEGREES", "I/Q imbalance: how far I and Q are from 90 degrees apart."),
    "dc_db": ("DB", "The receiver's DC over the signal's power."),
    "backoff_db": ("DB", "The amplifier's saturated power over the signal's."),
    "adc_bits": ("BITS", "Quantise I and Q to this many bits."),
    "adc_headroom_db": ("DB", "The ADC's clipping level over the signal's RMS.  [default: 12]"),
}


def impairment_options(command: Command) -> Command:
    """Add the flags, and pass the command `impairments` in their place."""

    @functools.wraps(command)
    def with_impairments(**arguments: Any) -> Any:
        from gnuradio.tgp.channel.impairments import Impairments

        given = {name: value for name in _FLAGS if (value := arguments.pop(name)) is not None}
        if "adc_headroom_db" in given and "adc_bits" not in given:
            raise ValueError("--adc-headroom-db applies only with --adc-bits")
        return command(impairments=Impairments(**given), **arguments)

    flags = (
        click.option(f"--{name.replace('_', '-')}", type=NUMBER, metavar=unit, help=text)
        for name, (unit, text) in _FLAGS.items()
    )
    return stack(*flags)(with_impairments)
