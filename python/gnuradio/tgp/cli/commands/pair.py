"""`tgp pair`: two stations through the emulator, in real time."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from gnuradio.tgp.cli.given import was_given
from gnuradio.tgp.cli.options import channel_options, json_option, seed_option
from gnuradio.tgp.cli.output import note
from gnuradio.tgp.cli.plan_options import DEFAULT_PLAN, load_plan
from gnuradio.tgp.cli.quantities import NUMBER
from gnuradio.tgp.cli.station_options import (
    StationReporter,
    checked_duration,
    open_ports,
    station_options,
    tuning_steps,
)

# Below this share of real time, the command says that it is slow.
_SLOW = 0.9


@click.command()
@click.option(
    "--ports",
    metavar="A_IN,A_OUT,B_IN,B_OUT",
    help="UDP sent to A_IN comes out at B_OUT, and B_IN at A_OUT.",
)
@click.option("--tun", metavar="A,B", help="Two TUN devices, for IP.")
@station_options
@click.option(
    "--snr",
    type=NUMBER,
    default=20.0,
    metavar="DB",
    help="The SNR within the occupied band, in both directions.",
)
@channel_options
@seed_option
@json_option
def command(
    ports: str | None,
    tun: str | None,
    plan_name: str | None,
    pulse: str | None,
    mode: int | None,
    demand: str | None,
    table: Path | None,
    lifetime: float | None,
    listen: str,
    deliver: str,
    duration: float | None,
    snr: float,
    seed: int,
    as_json: bool,
    **channel: Any,
) -> None:
    """Run a two-way link through the emulator, with no radio.

    Each direction has its own fading. The default plan is `narrow`, and the default Doppler is
    the plan's. A line for each direction is printed once per second.
    """
    from gnuradio.tgp.cores import one_blas_thread
    from gnuradio.tgp.station.live_pair import run_pair
    from gnuradio.tgp.station.pair import StationPair

    plan, seconds = load_plan(plan_name or DEFAULT_PLAN, pulse), checked_duration(duration)
    if channel["max_doppler"] and not was_given("max_doppler"):
        channel["max_doppler"] = plan.max_doppler
    with ExitStack() as closing, one_blas_thread():
        opened = open_ports(ports, tun, (listen, deliver), 2, closing)
        pair = StationPair(plan, snr, channel, seed, mode=mode, lifetime=lifetime, threads=1)
        tuning = tuning_steps(pair.stations, demand, table)
        reporter = StationReporter(pair.stations[0], as_json, sys.stdout)
        reporter.ready()
        has_warned_of_speed = False
        for record in run_pair(pair, opened, seconds, tuning):
            reporter.report(record, {"A to B": record["a"], "B to A": record["b"]})
            if record["speed"] < _SLOW and record["time"] >= 2 and not has_warned_of_speed:
                has_warned_of_speed = True
                note(
                    f"Warning: the stations run at {record['speed']:.2f} of real time, and rates "
                    "are per second of signal; a narrower plan would keep up"
                )
