"""What `tgp station` and `tgp pair` share: their options, their ports and their live table."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import PULSE_NAMES, stack
from gnuradio.tgp.cli.output import note
from gnuradio.tgp.cli.plan_options import plan_option
from gnuradio.tgp.cli.quantities import NUMBER, Count

if TYPE_CHECKING:
    from gnuradio.tgp.station.ports import PacketPort
    from gnuradio.tgp.station.station import Station

_COLUMNS = (
    "Time, s",
    "Way",
    "Mode",
    "kbit/s",
    "Frame loss",
    "SNR, dB",
    "Capacity, kbit/s",
    "Given up",
)

station_options = stack(
    plan_option,
    click.option(
        "--pulse",
        type=click.Choice(PULSE_NAMES, case_sensitive=False),
        help="Design a built-in plan again, for this pulse.",
    ),
    click.option("--mode", type=Count(min=0), help="A fixed mode.  [default: it adapts]"),
    click.option(
        "--demand",
        type=click.Choice(["data", "range", "speed"], case_sensitive=False),
        help="Retune the TGP for data rate, range or speed, from what the far end measures.  "
        "[default: the plan's pulse]",
    ),
    click.option(
        "--table",
        type=click.Path(dir_okay=False, path_type=Path),
        help="For --demand: a table of pulses from `tgp tune --plan`.  [default: the built-in one]",
    ),
    click.option(
        "--lifetime",
        type=NUMBER,
        metavar="S",
        help="A packet is given up after this long.  [default: 10, or 2,000 frame periods]",
    ),
    click.option(
        "--listen",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="Where the IN ports listen. Anyone who can reach them can transmit.",
    ),
    click.option(
        "--deliver",
        default="127.0.0.1",
        metavar="HOST",
        help="The host to which packets for the OUT ports are sent.",
    ),
    click.option(
        "--duration", type=NUMBER, metavar="S", help="How long to run.  [default: until Ctrl-C]"
    ),
)


def checked_duration(duration: float | None) -> float:
    from gnuradio.tgp import checks

    return math.inf if duration is None else checks.positive("--duration", duration)


def tuning_steps(
    stations: "Sequence[Station]", demand: str | None, table: Path | None
) -> list[Callable[[], None]]:
    """For --demand and --table: what the running stations must call at each step."""
    from gnuradio.tgp.files.pulse_table import PulseTable
    from gnuradio.tgp.station.pulse_control import PulseControl

    if demand is None:
        refuse_given("without --demand", "table")
        return []
    pulses = None if table is None else PulseTable.read(table)
    controls = [PulseControl(station, demand, pulses) for station in stations]
    if not controls[0].has_own_table:
        note(f"Warning: {table} is for another plan; `tgp tune --plan` can write one for this plan")
    return [control.step for control in controls]


def open_ports(
    ports: str | None, tun: str | None, hosts: tuple[str, str], stations: int, stack: ExitStack
) -> "list[PacketPort]":
    """One per station, from --ports or --tun. `hosts` are --listen and --deliver."""
    from gnuradio.tgp.station.ports import TunPort, UdpPort

    if (ports is None) == (tun is None):
        raise ValueError("give either --ports, for UDP, or --tun, for IP")
    if tun is not None:
        refuse_given("with --tun", "listen", "deliver")
        names = _distinct("--tun", tun, stations)
        return [stack.enter_context(closing(TunPort(name))) for name in names]
    fields = _distinct("--ports", str(ports), 2 * stations)
    if not all(each.isdecimal() for each in fields):
        raise ValueError(f"--ports must be whole numbers, not {ports}")
    pairs = zip(map(int, fields[::2]), map(int, fields[1::2]), strict=True)
    return [
        stack.enter_context(closing(UdpPort((hosts[0], taken), (hosts[1], given))))
        for taken, given in pairs
    ]


def print_headings(file: TextIO) -> None:
    _print_cells(_COLUMNS, file)


def print_row(
    seconds: float, way: str, status: Mapping[str, Any], frame_period: float, file: TextIO
) -> None:
    """One direction's line of the live table, from the status of its sender."""
    capacity, loss, snr = (status[k] for k in ("capacity_bits_per_frame", "frame_loss", "snr_db"))
    cells = [f"{seconds:.0f}", way, "down", "-", "-", "-", "-", f"{status['packets_given_up']:,}"]
    if status["is_up"] and capacity is not None:
        rate, capacity = (status["rate"] or 0) / 1e3, capacity / frame_period / 1e3
        digits = 0 if capacity > 100 else 2
        cells[2:4] = str(status["mode"]), f"{rate:,.{digits}f}"
        cells[4:7] = f"{loss or 0:.1%}", f"{snr:.1f}", f"{capacity:,.{digits}f}"
    _print_cells(cells, file)


def _print_cells(cells: Sequence[str], file: TextIO) -> None:
    padded = (cell.rjust(max(len(name), 7)) for cell, name in zip(cells, _COLUMNS, strict=True))
    print("  ".join(padded), file=file, flush=True)


def _distinct(flag: str, text: str, count: int) -> list[str]:
    fields = [each.strip() for each in text.split(",")]
    if not len(fields) == len(set(fields)) == count:
        raise ValueError(f"{flag} needs {count} different value(s) with commas between, not {text}")
    return fields
