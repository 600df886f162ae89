"""`tgp plan`: design a link in air format 2."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.options import PULSE_NAMES, json_option
from gnuradio.tgp.cli.output import note, print_json, print_table
from gnuradio.tgp.cli.plan_options import load_plan, plan_option
from gnuradio.tgp.cli.quantities import NUMBER

if TYPE_CHECKING:
    from gnuradio.tgp.modem.plan import Plan

_REQUEST = ("bandwidth", "max_delay", "max_doppler")


@click.command()
@click.option(
    "--bandwidth", type=NUMBER, metavar="HZ", help="The band that holds 99% of the signal's energy."
)
@click.option(
    "--max-delay",
    type=NUMBER,
    metavar="S",
    help="The delay from the channel's first path to its last.",
)
@click.option(
    "--max-doppler",
    type=NUMBER,
    metavar="HZ",
    help="The channel's largest Doppler shift. A carrier offset does not count.",
)
@click.option(
    "--pulse",
    type=click.Choice(PULSE_NAMES, case_sensitive=False),
    default="tgp",
    help="The pulse shape. The plan chooses its parameters.",
)
@click.option(
    "--sample-rate",
    type=NUMBER,
    metavar="HZ",
    help="The radio's sample rate.  [default: a round rate]",
)
@plan_option
@click.option(
    "--frequency",
    type=NUMBER,
    default=5.8e9,
    metavar="HZ",
    help="The carrier frequency, for the radar's speeds.",
)
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="Write the plan to this file."
)
@json_option
def command(
    plan_name: str | None,
    pulse: str,
    sample_rate: float | None,
    frequency: float,
    out: Path | None,
    as_json: bool,
    **request: Any,
) -> None:
    """Design a link for a band and a channel, or show a plan.

    Give --bandwidth, --max-delay and --max-doppler, or --plan. Both ends of a link must use the
    same plan: write it with --out, and give that file to `tgp tx` and `tgp rx`.
    """
    from gnuradio.tgp.design.plan_summary import plan_summary
    from gnuradio.tgp.modem.plan import Plan

    if plan_name is not None:
        refuse_given("with --plan", *_REQUEST)
        plan = load_plan(plan_name, pulse if was_given("pulse") else None, sample_rate)
    elif None in request.values():
        raise ValueError("give --bandwidth, --max-delay and --max-doppler, or --plan")
    else:
        plan = Plan(**request, pulse=pulse, sample_rate=sample_rate)
    summary = plan_summary(plan, frequency)
    if out is not None:
        plan.save(out)
    if as_json:
        print_json(summary)
    else:
        _print(plan, summary)
    if out is not None:
        note(f"Wrote {out}")


def _print(plan: "Plan", summary: dict[str, Any]) -> None:
    from matplotlib.ticker import EngFormatter

    from gnuradio.tgp.coding.qam import modulation_label
    from gnuradio.tgp.modem.plan import parameters_of

    def si(value: float, unit: str) -> str:
        return str(EngFormatter(unit)(float(f"{value:.4g}")))

    sizes, radar = parameters_of(plan), summary["radar"]
    grid, header = sizes.frame, sizes.header
    link = {
        "Occupied bandwidth": si(plan.occupied_bandwidth, "Hz"),
        "Sample rate": si(plan.sample_rate, "S/s"),
        "Channel": f"up to {si(plan.max_delay, 's')} and {si(plan.max_doppler, 'Hz')}",
        "Pulse": repr(sizes.pulse),
        "Lattice": f"{grid.delay_bins} x {grid.doppler_bins}, {si(sizes.symbol_rate, 'symbol/s')}",
        "Frame": f"{plan.data_symbols:,} data symbols every {si(plan.frame_period, 's')}",
        "Pilot": f"{grid.strip} of {grid.delay_bins} delay bins, with its guard",
        "Preamble": f"{sizes.preamble_repeats} x {sizes.preamble_period} symbols",
        "Header": f"{header.delay_bins} x {header.doppler_bins} symbols, "
        f"for up to {sizes.train_frames} frames",
    }
    print_table("Link", ["", ""], link.items())
    print_table(
        "Modes. The SNR is in band, for 90% of frames without fading; fading needs 3 to 10 dB more",
        ["Mode", "Modulation", "Code rate", "Bytes per frame", "Net rate", "SNR, dB"],
        [
            [mode, modulation_label(name), code_rate, size, si(rate, "bit/s"), f"{snr_db:.1f}"]
            for mode, name, code_rate, size, rate, snr_db in plan.modes
        ],
    )
    print_table(
        f"Radar at {si(radar['carrier_frequency'], 'Hz')}, on one frame",
        ["", "Resolution", "Limit"],
        [
            ["Range, m", radar["range_resolution"], radar["max_range"]],
            ["Speed, m/s", radar["velocity_resolution"], radar["max_velocity"]],
        ],
    )
    print_table(
        "The same request with each pulse",
        [
            "Pulse",
            *(f"Net rate at {db} dB" for db in summary["pulse_snrs_db"]),
            "Range resolution, m",
        ],
        [
            [
                each["pulse"],
                *(si(rate, "bit/s") for rate in each["net_rates"]),
                each["range_resolution"],
            ]
            for each in summary["pulses"]
        ],
    )
