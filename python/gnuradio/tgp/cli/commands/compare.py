"""`tgp compare`: the best goodput of a plan and of a competent OFDM, on the same channel."""

import textwrap
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given
from gnuradio.tgp.cli.options import (
    fixed_paths_in,
    json_option,
    plan_pulse_option,
    plot_option,
    profile_options,
    seed_option,
)
from gnuradio.tgp.cli.output import note, print_json, print_table, progress, save_plot
from gnuradio.tgp.cli.plan_options import DEFAULT_PLAN, load_plan, plan_option
from gnuradio.tgp.cli.quantities import Count
from gnuradio.tgp.cli.sweep_options import (
    AXIS,
    path_option,
    results_option,
    worker_options,
)

if TYPE_CHECKING:
    from gnuradio.tgp.simulation.compare import Comparison

_DOPPLER_FRACTIONS = [0.01, 0.25, 0.5, 1.0]
_HEADINGS = [
    "Doppler, Hz",
    "SNR, dB",
    "Zak-OTFS, kbit/s",
    "Mode",
    "OFDM, kbit/s",
    "Mode",
    "Spacing, Hz",
    "Ratio",
]


@click.command()
@plan_option
@plan_pulse_option
@click.option(
    "--max-doppler",
    type=AXIS,
    metavar="HZ",
    help="The channel's largest Dopplers.  [default: 1%, 25%, 50% and 100% of the plan's]",
)
@click.option(
    "--snr", type=AXIS, default="5,15,25", metavar="DB", help="SNRs within the occupied band."
)
@click.option("--replan", is_flag=True, help="Design the plan again for each Doppler.")
@profile_options
@path_option
@click.option(
    "--realisations",
    type=Count(min=1),
    default=40,
    help="Independent channel draws per point. Up to as many others choose the mode.",
)
@click.option("--frames", type=Count(1, 1000), default=4, help="Consecutive frames per draw.")
@seed_option
@results_option
@plot_option
@worker_options
@json_option
def command(as_json: bool, **options: Any) -> None:
    """Compare goodput over Doppler and SNR with a well-tuned OFDM link.

    Each link runs in its best fixed mode at each point. The default plan is "narrow". A list is
    5,10,20, or 0:30:5 with both ends, or log:5:4000:6.
    """
    from gnuradio.tgp.files.in_use import check_different
    from gnuradio.tgp.simulation.compare import GRANTS, compare
    from gnuradio.tgp.simulation.workers import WorkerPool

    comparison, dopplers = _take_comparison(options)
    points = comparison.points(dopplers, options["snr"])
    check_different(out=options["out"], plot=options["plot"])
    cautions = comparison.beyond_plan(dopplers)
    for caution in cautions:
        note(f"Warning: {caution} `tgp plan` designs a plan for it.")
    with (
        WorkerPool(options["workers"], options["scheduler"]) as workers,
        progress("Comparing", len(points)) as advance,
    ):
        records = compare(comparison, points, workers, options["out"], advance)

    if as_json:
        for record in records:
            print_json(record)
    else:
        print_table(_title(comparison), _HEADINGS, map(_row, records[::2], records[1::2]))
    show = note if as_json else print  # JSON has standard output to itself
    for grant in GRANTS.values():
        show(textwrap.fill(grant, 100, break_on_hyphens=False))
    if options["plot"] or not as_json:
        from gnuradio.tgp.plots.compare import goodput_curves

        figure = goodput_curves(records, _title(comparison), [*GRANTS.values(), *cautions])
        save_plot(figure, options["plot"], "compare")


def _take_comparison(options: dict[str, Any]) -> tuple["Comparison", list[float]]:
    """The comparison, and its largest Dopplers."""
    from gnuradio.tgp.simulation.compare import Comparison
    from gnuradio.tgp.simulation.scenario import ChannelScenario

    plan = load_plan(options["plan_name"] or DEFAULT_PLAN, options["pulse"])
    channel: dict[str, Any]
    if options["paths"]:
        refuse_given("with --path", "profile", "max_doppler", "k_factor", "delay_spread", "replan")
    if paths := options["paths"] or fixed_paths_in(options["profile"]):
        ChannelScenario(None, paths=paths)  # which refuses paths that drift
        channel = {"profile": None, "paths": paths}
        dopplers = [max(abs(doppler) for _, _, doppler in paths)]
    else:
        channel = {name: options[name] for name in ("k_factor", "delay_spread")}
        channel["profile"] = options["profile"]
        fractions = [0.0] if channel["profile"] == "awgn" else _DOPPLER_FRACTIONS
        dopplers = options["max_doppler"] or [each * plan.max_doppler for each in fractions]
    counts = options["realisations"], options["frames"], options["seed"]
    return Comparison(plan, *counts, **channel, replan=options["replan"]), dopplers


def _title(comparison: "Comparison") -> str:
    channel = comparison.profile or "fixed paths"
    bandwidth, pulse = comparison.plan.bandwidth / 1e3, comparison.pulse
    title = f"Best fixed mode in {bandwidth:,.5g} kHz, pulse {pulse}, simulated on {channel}"
    return f"{title}, with a plan for each Doppler" if comparison.replan else title


def _row(ours: dict[str, Any], ofdm: dict[str, Any]) -> list[object]:
    ratio = f"{ours['goodput'] / ofdm['goodput']:.2f}" if ofdm["goodput"] else None
    point = ours["max_doppler"], ours["snr_db"]
    return [*point, *_cells(ours), *_cells(ofdm), ofdm["subcarrier_spacing"], ratio]


def _cells(record: dict[str, Any]) -> tuple[str, str]:
    """The goodput with its standard error, and the mode."""
    from gnuradio.tgp.coding.qam import modulation_label

    figures = [record["goodput"], record["standard_error"]]
    decimals = 0 if record["peak_rate"] >= 1e5 else 2
    goodput = " ± ".join(f"{each / 1e3:,.{decimals}f}" for each in figures if each is not None)
    return goodput, f"{modulation_label(record['modulation'])} {record['code_rate']:.2f}"
