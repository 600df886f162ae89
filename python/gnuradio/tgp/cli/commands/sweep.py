"""`tgp sweep`: capacity and bounds over a grid of TGPs, and their Pareto front."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.options import (
    json_option,
    lattice_options,
    plot_option,
    take_lattice,
)
from gnuradio.tgp.cli.output import note, print_json, print_table, progress, save_plot
from gnuradio.tgp.cli.plan_options import symbol_snr_offset
from gnuradio.tgp.cli.quantities import NUMBER
from gnuradio.tgp.cli.sweep_options import (
    AXIS,
    results_option,
    scenario_options,
    take_scenario,
    worker_options,
)

if TYPE_CHECKING:
    from gnuradio.tgp.design.sweep import Model

_MOST_ROWS = 60
_COLUMNS = {
    "gamma": "Gamma",
    "alpha": "Alpha",
    "beta": "Beta",
    "frame_snr_db": "Frame SNR, dB",
    "capacity_bits_per_frame": "Bits per frame",
    "capacity_standard_error": "±",
    "delay_crlb": "Delay CRLB, s²",
    "doppler_crlb": "Doppler CRLB, Hz²",
    "capacity_bits_per_s_per_hz": "Bit/s/Hz",
    "occupied_bandwidth": "Occupied Hz",
    "occupied_duration": "Occupied s",
    "pareto": "Pareto",
}


@click.command()
@click.option(
    "--model",
    type=click.Choice(["paper", "air"]),
    default="paper",
    help="The paper's matrix model (16x16 unless --grid is given), or the simulated waveform.",
)
@click.option("--gamma", type=AXIS, default="1", help="Aspect ratios.")
@click.option("--alpha", type=AXIS, default="0", help="Chirp rates.")
@click.option("--beta", type=AXIS, default="8", help="Phase couplings.")
@click.option("--frame-snr", type=AXIS, default="20", metavar="DB", help="The SNR in dB per frame.")
@click.option(
    "--snr",
    type=AXIS,
    metavar="DB",
    help="In place of --frame-snr: the SNR per symbol, or in band with --plan.",
)
@scenario_options(realisations=160)
@lattice_options
@click.option(
    "--duration",
    type=NUMBER,
    default=1.12e-3,
    metavar="S",
    help="The frame duration T of the paper's model.",
)
@click.option(
    "--bandwidth",
    type=NUMBER,
    default=28e3,
    metavar="HZ",
    help="The bandwidth B of the paper's model.",
)
@click.option(
    "--closed-form",
    is_flag=True,
    help="Use the paper's closed-form bounds, not its discrete Fisher information.",
)
@results_option
@click.option("--csv", type=click.Path(dir_okay=False, path_type=Path), help="Also write CSV.")
@plot_option
@worker_options
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Sweep the TGP's parameters, and find the Pareto front.

    Each axis is a value (8), a list (6,8,10), a range with both ends (0:10:0.5), or a count of
    even steps (lin:0:50:20, log:0.01:100:20).
    """
    from gnuradio.tgp.design.sweep import mark_pareto_front, pulse_grid, sweep
    from gnuradio.tgp.simulation.workers import WorkerPool

    model, symbols = _model(options)
    snrs = options["frame_snr"]
    if options["snr"]:
        refuse_given("with --snr", "frame_snr")
        snrs = [db + symbol_snr_offset() + 10 * math.log10(symbols) for db in options["snr"]]
    pulses = pulse_grid(options["gamma"], options["alpha"], options["beta"])
    _check_outputs(options["csv"], options["out"], options["plot"])
    with (
        WorkerPool(options["workers"], options["scheduler"]) as workers,
        progress("Sweeping", len(pulses)) as advance,
    ):
        records = sweep(model, pulses, snrs, workers, options["out"], advance)
    mark_pareto_front(records)

    usable = [record for record in records if not record.get("refused")]
    if not usable:
        raise ValueError(f"every pulse was refused. For the first, {records[0]['refused']}")
    _warn(records)
    if options["csv"]:
        from gnuradio.tgp.files.csv_table import write_csv

        write_csv(options["csv"], records)
    if as_json:
        for record in records:
            print_json(record)
    else:
        _print(usable, options["model"])
    if options["plot"]:
        from gnuradio.tgp.plots.sweep import pareto_planes

        save_plot(pareto_planes(usable), options["plot"], "sweep")


def _model(options: dict[str, Any]) -> tuple["Model", int]:
    """The model, and the symbols in its frame."""
    from gnuradio.tgp.design.waveform_model import WaveformModel
    from gnuradio.tgp.paper.model import PaperModel
    from gnuradio.tgp.theory import Grid

    scenario = take_scenario(options)
    if options["model"] == "air":
        refuse_given("to --model air", "duration", "bandwidth", "closed_form")
        lattice = take_lattice(options)
        return WaveformModel(scenario, lattice), lattice.symbols
    refuse_given("to --model paper", "plan_name", "doppler_period", "sample_rate", "frame_samples")
    rows, columns = options["grid"] if was_given("grid") else (16, 16)
    grid = Grid(rows, columns, options["duration"], options["bandwidth"])
    return PaperModel(scenario, grid, options["closed_form"]), grid.size


def _check_outputs(csv: Path | None, out: Path | None, plot: Path | None) -> None:
    from gnuradio.tgp.files.atomic import check_folder
    from gnuradio.tgp.files.in_use import check_different

    if csv:
        check_folder(csv)
    check_different(csv=csv, out=out, plot=plot)


def _warn(records: list[dict[str, Any]]) -> None:
    for key, what in (("refused", "refused"), ("few_symbols", "with few independent symbols")):
        pulses = {(r["gamma"], r["alpha"], r["beta"]): r[key] for r in records if r.get(key)}
        if pulses:
            parameters, reason = next(iter(pulses.items()))
            first = "({:g}, {:g}, {:g})".format(*parameters) + (
                f": {reason}" if key == "refused" else ""
            )
            note(f"Warning: pulses {what}: {len(pulses)}, the first being TGP {first}")


def _print(records: list[dict[str, Any]], model: str) -> None:
    title = "In the waveform model" if model == "air" else "In the paper's model"
    shown = records
    if len(records) > _MOST_ROWS:
        top = max(record["frame_snr_db"] for record in records)
        shown = [each for each in records if each["pareto"] and each["frame_snr_db"] == top]
        shown.sort(key=lambda record: -record["capacity_bits_per_frame"])
        title += f": the Pareto front at {top:.4g} dB (--json and --csv give every point)"
    keys = [key for key in _COLUMNS if key in records[0]]
    print_table(title, [_COLUMNS[key] for key in keys], [[r[key] for key in keys] for r in shown])
