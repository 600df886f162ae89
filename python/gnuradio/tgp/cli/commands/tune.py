"""`tgp tune`: the best TGP for a channel, an objective and limits."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import json_option, lattice_options, take_lattice
from gnuradio.tgp.cli.output import note, print_json, print_table, progress
from gnuradio.tgp.cli.plan_tuning import tune_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.sweep_options import (
    AXIS,
    scenario_options,
    take_scenario,
    worker_options,
)
from gnuradio.tgp.cli.table_writing import TABLE_AXES, write_table

if TYPE_CHECKING:
    from gnuradio.tgp.design.search import Demand

# The default limits, in the lattice's own bandwidth and duration.
_DEFAULT_ROOM = 2
_ROWS = {
    "capacity_bits_per_frame": "Capacity, bits per frame",
    "capacity_standard_error": "  its standard error",
    "capacity_share": "  share of the most within the limits",
    "capacity_bits_per_s_per_hz": "Capacity, bit/s/Hz",
    "frame_snr_db": "Frame SNR of the bounds, dB",
    "delay_crlb": "Delay CRLB, s²",
    "doppler_crlb": "Doppler CRLB, Hz²",
    "occupied_bandwidth": "Occupied bandwidth, Hz",
    "max_bandwidth": "  limit",
    "occupied_duration": "Occupied duration, s",
    "max_duration": "  limit",
}


@click.command()
@click.option(
    "--objective",
    type=click.Choice(["delay", "doppler", "joint", "capacity", "rate"], case_sensitive=False),
    default="joint",
    help="The least delay bound, Doppler bound or product of the two; or the most bits per frame, "
    "or per second.",
)
@click.option(
    "--min-capacity",
    type=NUMBER,
    default=0.9,
    metavar="FRACTION",
    help="The least capacity, as a share of the best of any TGP within the limits.",
)
@click.option(
    "--max-bandwidth",
    type=NUMBER,
    metavar="HZ",
    help="The largest occupied bandwidth.  [default: twice the lattice's]",
)
@click.option(
    "--max-duration",
    type=NUMBER,
    metavar="S",
    help="The longest occupied duration.  [default: twice the lattice's]",
)
@click.option(
    "--chirp", is_flag=True, help="Also try alpha above 0. It is slower, for a small gain."
)
@click.option(
    "--snr",
    type=NUMBER,
    default=15.0,
    metavar="DB",
    help="The SNR per symbol, or within the occupied band with --plan.",
)
@scenario_options(realisations=48)
@lattice_options
@click.option(
    "--table",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the look-up table for these limits here, over the three axes below.",
)
@click.option(
    "--table-delay-spreads",
    type=AXIS,
    default="30e-9,120e-9,370e-9,1e-6",
    metavar="S",
    help="The table's RMS delay spreads.",
)
@click.option(
    "--table-doppler-spreads",
    type=AXIS,
    default="50,250,815,2000",
    metavar="HZ",
    help="The table's largest Doppler shifts.",
)
@click.option(
    "--table-snrs",
    type=AXIS,
    default="5,15,25",
    metavar="DB",
    help="The table's SNRs, in dB per symbol; in band with --plan.",
)
@click.option(
    "--frames",
    type=Count(min=10),
    default=600,
    help="With --plan: the frame periods that each pulse is measured for.",
)
@click.option("--force", is_flag=True, help="Replace a table that is already there.")
@worker_options
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Find the best pulse by simulation, or a look-up table of them.

    Limits are on 99% occupancy. If no pulse meets them, it names the nearest that can be met.

    With --plan, it measures the pulses that the plan can carry, on two stations through the
    emulator. The Doppler and the table's axes then follow the plan, unless they are given.
    """
    from gnuradio.tgp.design.search import best_pulses
    from gnuradio.tgp.design.table import make_table

    if not options["table"]:
        refuse_given("without --table", *TABLE_AXES, "force", "workers", "scheduler")
    if options["plan_name"] is not None:
        tune_plan(options, as_json)
        return
    refuse_given("without --plan", "frames")
    demand, scenario = _demand(options), take_scenario(options)
    if options["table"]:
        write_table(options, functools.partial(make_table, demand))
    with progress("Tuning", None):
        (best,) = best_pulses(demand, scenario, options["snr"], (options["objective"],))
    best |= {
        "snr_db": options["snr"],
        "min_capacity": demand.min_capacity,
        "max_bandwidth": demand.limits.bandwidth,
        "max_duration": demand.limits.duration,
    }
    if as_json:
        print_json(best)
        return
    gamma, alpha, beta = (f"{best[parameter]:g}" for parameter in ("gamma", "alpha", "beta"))
    title = f"Best for {best['objective']}: TGP ({gamma}, {alpha}, {beta})"
    print_table(title, ["", ""], [(label, best[key]) for key, label in _ROWS.items()])
    click.echo(f"Commands:        --gamma {gamma} --alpha {alpha} --beta {beta}")
    click.echo(f"Python and GRC:  tgp.TunableGaussian(gamma={gamma}, alpha={alpha}, beta={beta})")


def _demand(options: dict[str, Any]) -> "Demand":
    from gnuradio.tgp.design.occupancy import Occupancy, largest_occupancy
    from gnuradio.tgp.design.search import Demand

    lattice = take_lattice(options)
    largest, limits = largest_occupancy(lattice), []
    for name in Occupancy._fields:
        given, most = options[f"max_{name}"], getattr(largest, name)
        if given is not None and given > most:
            note(
                f"Note: the search stops at a {name} of {most:.4g}, under your limit. For more, "
                "take a larger --grid, and a --sample-rate and --frame-samples that hold it."
            )
        limits.append(min(_DEFAULT_ROOM * getattr(lattice, name), most) if given is None else given)
    return Demand(lattice, Occupancy(*limits), options["min_capacity"], options["chirp"])
