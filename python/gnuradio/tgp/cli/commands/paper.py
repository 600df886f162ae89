"""`tgp paper`: every table and figure of the paper."""

import textwrap
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gnuradio.tgp.cli.flags import with_flags
from gnuradio.tgp.cli.options import json_option, seed_option
from gnuradio.tgp.cli.output import note, print_json, print_table, progress
from gnuradio.tgp.cli.sweep_options import worker_options

if TYPE_CHECKING:
    from gnuradio.tgp.paper.claims import Claim
    from gnuradio.tgp.paper.study import Study

_DPI = 300


@click.command()
@click.option("--full", is_flag=True, help="Sweep all 8,000 pulses: some minutes on two cores.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="tgp-paper",
    help="Folder for the figures and their data. A sweep that was stopped resumes from it.",
)
@seed_option
@worker_options
@json_option
def command(
    full: bool, out: Path, seed: int, workers: int | None, scheduler: str | None, as_json: bool
) -> None:
    """Reproduce the paper, and print its numbers beside ours.

    Draws every figure of arXiv 2512.14637 as PNG and PDF, with its data as CSV.
    """
    from gnuradio.tgp.paper.claims import claims
    from gnuradio.tgp.paper.study import run_study, swept_pulses
    from gnuradio.tgp.simulation.workers import WorkerPool

    pulses = len(swept_pulses(full))
    with WorkerPool(workers, scheduler) as pool:
        out.mkdir(parents=True, exist_ok=True)
        if not full:
            note(f"The sweep is thinned to {pulses} of the paper's 8,000 pulses; --full runs all.")
        with progress("Sweeping", pulses) as advance:
            study = run_study(full, seed, pool, out / "sweep.jsonl", advance)
    verdicts = [replace(c, reason=c.reason and with_flags(c.reason)) for c in claims(study)]
    write_results(study, verdicts, out)
    if as_json:
        for claim in verdicts:
            print_json(asdict(claim))
    else:
        _print_claims(verdicts)
    note(f"Figures and data are in {out}")


def write_results(study: "Study", verdicts: list["Claim"], out: Path) -> None:
    import matplotlib

    from gnuradio.tgp.files.csv_table import write_csv
    from gnuradio.tgp.plots import paper as plots
    from gnuradio.tgp.plots.style import save

    curves = study.curves
    caption = f"Veh-A, {study.pulses:,} pulses" + ("" if study.full else " (thinned)")
    figures = {
        "conditioning": (plots.conditioning(study.conditioning), study.conditioning),
        "crlb_vs_beta": (plots.crlb_vs_beta(study.crlb_vs_beta), study.crlb_vs_beta),
        "crlb_vs_snr": (plots.against_snr(curves, ["delay_crlb", "doppler_crlb"], caption), curves),
        "capacity_vs_snr": (plots.against_snr(curves, [plots.CAPACITY], caption), curves),
        "trade_off": (plots.trade_off(curves, study.points, caption), study.points),
    }
    for name, (figure, rows) in figures.items():
        save(figure, out / f"{name}.png", _DPI)
        # Journals refuse Matplotlib's default Type 3 fonts.
        with matplotlib.rc_context({"pdf.fonttype": 42}):
            save(figure, out / f"{name}.pdf", _DPI)
        write_csv(out / f"{name}.csv", [{**row, "model": "paper"} for row in rows])
    write_csv(out / "claims.csv", [{**asdict(claim), "model": "paper"} for claim in verdicts])


def _print_claims(verdicts: list["Claim"]) -> None:
    disputed = [claim for claim in verdicts if not claim.agrees]
    print_table(
        "The paper's claims, in the paper's model",
        ["Claim", "Paper", "Ours", "Agrees"],
        [
            (
                c.about,
                c.paper and f"{c.paper:.5g}",
                c.ours,
                "yes" if c.agrees else f"NO [{disputed.index(c) + 1}]",
            )
            for c in verdicts
        ],
    )
    for number, claim in enumerate(disputed, 1):
        click.echo(textwrap.fill(f"[{number}] {claim.reason}", 100, subsequent_indent="    "))
