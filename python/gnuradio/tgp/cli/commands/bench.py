"""`tgp bench`: speed beside the stock blocks."""

from typing import Any

import click

from gnuradio.tgp import checks
from gnuradio.tgp.cli.options import json_option
from gnuradio.tgp.cli.output import print_json, print_table, private_stdout, progress
from gnuradio.tgp.cli.quantities import NUMBER


@click.command()
@click.argument("cases", nargs=-1)
@click.option("--scale", type=NUMBER, default=1.0, help="Multiplies the work in each measurement.")
@click.option(
    "--against",
    metavar="FOLDER|REVISION",
    help="Also run the demo and the radar in another built checkout, or at a git revision.",
)
@json_option
def command(cases: tuple[str, ...], scale: float, against: str | None, as_json: bool) -> None:
    """Measure speed beside GNU Radio's stock blocks.

    Both sides of a pair run in turn, in flowgraphs fed by stock sources.
    CASES picks some by name.
    """
    from gnuradio.tgp.bench.checkouts import find_checkout
    from gnuradio.tgp.bench.runner import case_names, run_case
    from gnuradio.tgp.kernels import INSTRUCTION_SET

    checks.positive("scale", scale)
    names = [checks.one_of("a case", name, case_names()) for name in cases] or case_names()
    other = None
    if against is not None:
        with progress(f"Building {against}", 1):
            other = find_checkout(against)
    records: list[dict[str, Any]] = []
    with private_stdout() as stdout, progress("Measuring", len(names)) as advance:
        for name in names:
            for record in run_case(name, scale, other):
                records.append(record)
                if as_json:
                    print_json(record | {"instruction_set": INSTRUCTION_SET}, stdout)
            advance(1)
    if not as_json:
        headings = ["", "Ours", "Unit", "Beside", "Theirs", "Ratio", "Goal", "Kernel"]
        headings += ["x real time", "Peak MB"]
        keys = ("name", "ours", "unit", "beside", "theirs", "ratio", "goal", "kernel", "real_time")
        rows = [[*(each[key] for key in keys), round(each["peak_memory_mb"])] for each in records]
        print_table(f"Speed with the {INSTRUCTION_SET} kernels", headings, rows)
