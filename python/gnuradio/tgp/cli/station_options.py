"""What `tgp station` and `tgp pair` share: their options, their ports and their live table."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import plan_pulse_option, stack
from gnuradio.tgp.cli.output import note, print_json
from gnuradio.tgp.cli.plan_options import plan_option
from gnuradio.tgp.cli.quantities import NUMBER, Count

if TYPE_CHECKING:
    from gnuradio.tgp.station.ports import PacketPort
    from gnuradio.tgp.station.station import Station

_COLUMNS = (
    "Time, s",
    "Link",
    "Mode",
    "kbit/s",
    "Frame loss",
    "SNR, dB",
    "Capacity, kbit/s",
    "Given up",
)

station_options = stack(
    plan_option,
    plan_pulse_option,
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


class StationReporter:
    """Prints JSON Lines or a live table to `file`, and the warnings of `station`."""

    def __init__(self, station: "Station", as_json: bool, file: TextIO) -> None:
        self._station, self._as_json, self._file = station, as_json, file

    def ready(self) -> None:
        if self._as_json:
            print_json({"ready": True}, self._file)
        else:
            _print_cells(_COLUMNS, self._file)

    def report(self, record: Mapping[str, Any], senders: Mapping[str, Mapping[str, Any]]) -> None:
        """`senders` has, for each direction's line of the table, the status of its sender."""
        if self._as_json:
            print_json(record, self._file)
        else:
            for direction, status in senders.items():
                cells = _link_cells(status, self._station.plan.frame_period)
                given_up = f"{status['packets_given_up']:,}"
                _print_cells([f"{record['time']:.0f}", direction, *cells, given_up], self._file)
        for warning in self._station.new_warnings():
            note(f"Warning: {warning}")


def _link_cells(status: Mapping[str, Any], frame_period: float) -> list[str]:
    """The columns from the mode to the capacity."""
    if not status["is_up"] or status["capacity_bits_per_frame"] is None:
        return ["down", "-", "-", "-", "-"]
    capacity = status["capacity_bits_per_frame"] / frame_period / 1e3
    digits = 0 if capacity > 100 else 2
    return [
        str(status["mode"]),
        f"{(status['rate'] or 0) / 1e3:,.{digits}f}",
        f"{status['frame_loss'] or 0:.1%}",
        f"{status['snr_db']:.1f}",
        f"{capacity:,.{digits}f}",
    ]


def _print_cells(cells: Sequence[str], file: TextIO) -> None:
    padded = (cell.rjust(max(len(name), 7)) for cell, name in zip(cells, _COLUMNS, strict=True))
    print("  ".join(padded), file=file, flush=True)


def _distinct(flag: str, text: str, count: int) -> list[str]:
    fields = [each.strip() for each in text.split(",")]
    if not len(fields) == len(set(fields)) == count:
        raise ValueError(f"{flag} needs {count} different value(s) with commas between, not {text}")
    return fields
