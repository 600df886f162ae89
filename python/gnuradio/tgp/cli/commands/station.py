"""`tgp station`: one end of a two-way link."""

import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import json_option
from gnuradio.tgp.cli.output import private_stdout
from gnuradio.tgp.cli.plan_options import DEFAULT_PLAN, load_plan
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.sample_options import PIPE
from gnuradio.tgp.cli.station_options import (
    StationReporter,
    checked_duration,
    open_ports,
    station_options,
    tuning_steps,
)

if TYPE_CHECKING:
    from gnuradio.tgp.modem.plan import Plan
    from gnuradio.tgp.station.running import SampleLink

_RADIO_OPTIONS = "rx_frequency", "tx_frequency", "rx_gain", "tx_gain", "rx_antenna", "tx_antenna"


@click.command()
@click.argument("heard")
@click.argument("sent")
@click.option("--ports", metavar="IN,OUT", help="UDP sent to IN comes out at the far end's OUT.")
@click.option("--tun", metavar="NAME", help="A TUN device, for IP.")
@station_options
@click.option(
    "--network", type=Count(min=0), default=0, help="Only stations with the same number pair up."
)
@click.option(
    "--amplitude", type=NUMBER, default=1.0, help="The peak value of I and of Q, up to 1."
)
@click.option(
    "--rx-frequency",
    type=NUMBER,
    metavar="HZ",
    help="The carrier to receive: the far end's --tx-frequency.",
)
@click.option("--tx-frequency", type=NUMBER, metavar="HZ", help="The carrier to transmit on.")
@click.option("--rx-gain", type=NUMBER, metavar="DB", help="The receiving radio's gain.")
@click.option("--tx-gain", type=NUMBER, metavar="DB", help="The transmitting radio's gain.")
@click.option("--rx-antenna", metavar="NAME", help="The receiving radio's antenna port.")
@click.option("--tx-antenna", metavar="NAME", help="The transmitting radio's antenna port.")
@json_option
def command(
    heard: str,
    sent: str,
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
    network: int,
    amplitude: float,
    as_json: bool,
    **radio: Any,
) -> None:
    """Run one end of a two-way link. Packets arrive once and in order, with no encryption.

    Samples are received from HEARD and transmitted to SENT. Both are radios (soapy:ARGS or
    uhd:ARGS) on two carriers, or both are pipes of complex floats: - or a named pipe, which is
    created if needed. The default plan is `narrow`.
    """
    from gnuradio.tgp.cores import one_blas_thread
    from gnuradio.tgp.files.recordings import is_radio
    from gnuradio.tgp.station.running import run_station
    from gnuradio.tgp.station.station import Station

    plan, seconds = load_plan(plan_name or DEFAULT_PLAN, pulse), checked_duration(duration)
    if is_radio(heard) != is_radio(sent):
        raise ValueError("HEARD and SENT must both be radios, or both be pipes")
    if as_json and sent == PIPE:
        raise ValueError("--json needs standard output for itself, so SENT cannot be -")
    station = Station(
        plan,
        mode=mode,
        network=network,
        lifetime=lifetime,
        amplitude=amplitude,
        live_clock=time.monotonic if is_radio(heard) else None,
    )
    tuning = tuning_steps([station], demand, table)
    with private_stdout() as stdout, ExitStack() as stack, one_blas_thread():
        (port,) = open_ports(ports, tun, (listen, deliver), 1, stack)
        if is_radio(heard):
            samples = _radios(heard, sent, plan, radio, stack)
        else:
            samples = _pipes(heard, sent, plan, stdout, stack)
        reporter = StationReporter(station, as_json, sys.stderr if sent == PIPE else stdout)
        reporter.ready()
        for record in run_station(station, samples, port, seconds, tuning):
            reporter.report(record, {"out": record})


def _pipes(heard: str, sent: str, plan: "Plan", stdout: TextIO, stack: ExitStack) -> "SampleLink":
    from gnuradio.tgp.station.pipes import PipeLink

    refuse_given("to pipes", *_RADIO_OPTIONS)
    if sent == PIPE and stdout.isatty():
        raise ValueError("samples would go to the terminal; redirect them, or name a pipe")
    if heard != PIPE and Path(heard).resolve() == Path(sent).resolve():
        raise ValueError(f"HEARD and SENT are both {heard}; each direction needs its own pipe")
    ends = sys.stdin.fileno() if heard == PIPE else heard, stdout.fileno() if sent == PIPE else sent
    return stack.enter_context(closing(PipeLink(*ends, plan.sample_rate, plan.frame_period)))


def _radios(
    heard: str, sent: str, plan: "Plan", given: dict[str, Any], stack: ExitStack
) -> "SampleLink":
    from gnuradio.tgp.blocks.runtime.radio_device import Radio
    from gnuradio.tgp.flowgraphs.duplex import duplex_radio

    carriers = given["rx_frequency"], given["tx_frequency"]
    if None in carriers:
        raise ValueError("radios need --rx-frequency and --tx-frequency, the two carriers in Hz")
    if abs(carriers[0] - carriers[1]) < plan.bandwidth:
        raise ValueError(
            f"--rx-frequency and --tx-frequency must be at least {plan.bandwidth:.9g} Hz apart, "
            "since a station transmits and receives at the same time"
        )
    receiver, transmitter = (
        Radio(
            name,
            plan.sample_rate,
            *(given[f"{way}_{key}"] for key in ("frequency", "gain", "antenna")),
        )
        for name, way in ((heard, "rx"), (sent, "tx"))
    )
    return stack.enter_context(duplex_radio(receiver, transmitter))
