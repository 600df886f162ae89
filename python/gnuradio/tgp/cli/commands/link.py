"""`tgp link`: error rate and capacity of an uncoded link."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.impairment_options import impairment_options
from gnuradio.tgp.cli.options import (
    channel_options,
    json_option,
    modulation_option,
    plot_option,
    seed_option,
    waveforms_options,
)
from gnuradio.tgp.cli.output import print_table, save_plot
from gnuradio.tgp.cli.plan_options import symbol_snr_offset
from gnuradio.tgp.cli.quantities import NUMBER, NUMBERS, Count
from gnuradio.tgp.cli.sweep_options import worker_options

if TYPE_CHECKING:
    from gnuradio.tgp.channel.impairments import Impairments
    from gnuradio.tgp.waveform.waveform import Waveform

_DEFAULT_ERRORS = 10_000
_COLUMNS = {
    "pulse": "Pulse",
    "snr_db": "SNR, dB",
    "frames": "Frames",
    "ber": "BER",
    "ber_low": "95% from",
    "ber_high": "to",
    "evm": "EVM",
    "capacity_bits_per_frame": "Bits per frame",
    "capacity_bits_per_s_per_hz": "Bit/s/Hz",
    "occupied_bandwidth": "Occupied Hz",
    "occupied_duration": "Occupied s",
}


@click.command()
@channel_options
@click.option(
    "--snr", type=NUMBERS, default="15", metavar="DB", help="dB per symbol: 15, 5,10 or 0:20:5."
)
@click.option(
    "--frames", type=Count(min=1), default=2000, metavar="FRAMES", help="The limit per point."
)
@click.option(
    "--errors",
    type=Count(min=1),
    help=f"Stop a point at this many bit errors.  [default: {_DEFAULT_ERRORS}; none with --frames]",
)
@click.option(
    "--csi",
    type=click.Choice(["perfect", "pilot"]),
    default="perfect",
    help="Whether the receiver knows the channel, or estimates it from a pilot in the frame.",
)
@click.option(
    "--pilot-power-db",
    type=NUMBER,
    default=0.0,
    metavar="DB",
    help="Added to the modem's ratio of pilot to data power. The frame keeps its energy.",
)
@modulation_option
@waveforms_options
@impairment_options
@plot_option
@seed_option
@worker_options
@json_option
def command(
    waveforms: "list[Waveform]",
    impairments: "Impairments",
    snr: list[float],
    frames: int,
    errors: int | None,
    csi: str,
    pilot_power_db: float,
    modulation: str,
    plot: Path | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
    **channel: Any,
) -> None:
    """Measure error rate and capacity of an uncoded link.

    The channel is drawn again for each frame. Lists of SNRs and of pulses give curves.
    """
    from gnuradio.tgp.cli.curve_run import measure_curves
    from gnuradio.tgp.simulation.curves import LinkExperiment
    from gnuradio.tgp.simulation.scenario import ChannelScenario
    from gnuradio.tgp.simulation.workers import WorkerPool

    profile = channel.pop("profile")
    scenario = ChannelScenario(profile, **channel)
    if errors is None and not was_given("frames"):
        errors = _DEFAULT_ERRORS
    if csi != "pilot":
        refuse_given("without --csi pilot", "pilot_power_db")
    link = scenario, modulation, errors, impairments, pilot_power_db if csi == "pilot" else None
    links = [LinkExperiment(each, *link, symbol_snr_offset(each)) for each in waveforms]
    pool = WorkerPool(workers, scheduler)
    records = measure_curves("Link", links, snr, frames, seed, pool, as_json)
    if not as_json:
        rows = [[record[key] for key in _COLUMNS] for record in records]
        print_table(f"{modulation.upper()} over {profile}", [*_COLUMNS.values()], rows)
    if plot or (len(snr) > 1 and not as_json):
        from gnuradio.tgp.plots.curves import link_curves
        from gnuradio.tgp.plots.intervals import with_intervals

        measures = "ber", "capacity_bits_per_frame"
        save_plot(with_intervals(link_curves(records), records, "snr_db", *measures), plot, "link")
