"""`tgp drive`: the tuner in a closed loop, from city to motorway."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gnuradio.tgp.cli.options import json_option, seed_option, waveform_options
from gnuradio.tgp.cli.output import print_json, print_table, private_stdout, progress
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform

_COLUMNS = {
    "leg": "Leg",
    "gamma": "Gamma",
    "alpha": "Alpha",
    "beta": "Beta",
    "retunes": "Retunes",
    "settled_after": "Settled after",
    "packets": "Packets",
    "packets_ok": "Delivered",
    "snr_db": "SNR, dB",
    "capacity_bits_per_frame": "Bits per frame",
    "delay_crlb": "Delay CRLB, s²",
    "doppler_crlb": "Doppler CRLB, Hz²",
}


@click.command()
@click.option(
    "--demand",
    type=click.Choice(["data", "range", "speed", "hold"], case_sensitive=False),
    help="One demand for the whole drive; hold keeps the first pulse.  [default: each leg's own]",
)
@click.option(
    "--leg-seconds",
    type=NUMBER,
    default=1.5,
    metavar="S",
    help="Signal time in each of three legs.",
)
@click.option(
    "--table",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A table of pulses from `tgp tune --table`.  [default: the built-in one]",
)
@click.option(
    "--log",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write each burst's metrics here: .jsonl or .csv.",
)
@waveform_options
@seed_option
@json_option
def command(
    waveform: "Waveform",
    demand: str | None,
    leg_seconds: float,
    table: Path | None,
    log: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Retune the pulse on a drive from city to motorway.

    Packets and a radar share the bursts, and the tuner follows the channel and the demand.
    """
    from gnuradio.tgp.files.in_use import check_different

    check_different(log=log, table=table)
    with private_stdout():
        from gnuradio.tgp.flowgraphs.drive import DriveGraph
        from gnuradio.tgp.flowgraphs.running import run
        from gnuradio.tgp.simulation.drive import Drive

        graph = DriveGraph(waveform, Drive(leg_seconds, seed), demand, table, seed)
        if log is not None:
            graph.log_to(log)
        with progress("Driving", None):
            run(graph)
    legs = graph.summaries()
    if as_json:
        for leg in legs:
            print_json(leg)
    else:
        rows = [[leg[key] for key in _COLUMNS] for leg in legs]
        print_table("The last pulse of each leg, and the leg's means", [*_COLUMNS.values()], rows)
