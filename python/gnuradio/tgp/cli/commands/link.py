"""`tgp link`: error rates and capacity against SNR, for pulses, detectors and pilots."""

from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.given import refuse_given, was_given
from gnuradio.tgp.cli.impairment_options import impairment_options
from gnuradio.tgp.cli.link_options import curve_options, take_experiments
from gnuradio.tgp.cli.options import (
    channel_options,
    json_option,
    modulation_option,
    plot_option,
    seed_option,
)
from gnuradio.tgp.cli.output import save_plot
from gnuradio.tgp.cli.pulse_list import ListedPulse, pulse_list_options
from gnuradio.tgp.cli.quantities import NUMBERS, Count
from gnuradio.tgp.cli.sweep_options import path_option, take_scenario, worker_options

if TYPE_CHECKING:
    from gnuradio.tgp.simulation.link_experiments import LinkExperiment

_DEFAULT_ERRORS = 10_000
# Without these, the curves are of pulses alone, and their capacity is shown too.
_STAGE_OPTIONS = "ebn0", "detector", "pilot", "code_rate", "ofdm"


@click.command()
@channel_options
@path_option
@click.option(
    "--snr",
    type=NUMBERS,
    default="15",
    metavar="DB",
    help="SNRs in dB per symbol, or within the occupied band with --plan: 15, 5,10 or 0:20:5.",
)
@click.option(
    "--ebn0",
    type=NUMBERS,
    metavar="DB",
    help="In place of --snr: the frame's whole energy per payload bit, over N0.",
)
@click.option(
    "--frames", type=Count(min=1), default=2000, metavar="FRAMES", help="The most frames per point."
)
@click.option(
    "--errors",
    type=Count(min=1),
    help=f"Stop a point at this many bit errors.  [default: {_DEFAULT_ERRORS}; none with --frames]",
)
@modulation_option
@curve_options
@pulse_list_options
@impairment_options
@plot_option
@click.option(
    "--panels",
    metavar="LIST",
    help="The plot's panels: ber, bler, delivered, capacity, efficiency.  [default: ber,bler;"
    " for pulses alone, also capacity,efficiency]",
)
@seed_option
@worker_options
@json_option
def command(pulses: list[ListedPulse], as_json: bool, **options: Any) -> None:
    """Measure bit and block error rates and capacity, coded or not, beside OFDM.

    The channel is drawn again for each frame. There is a curve for each combination of --pulse,
    --pilot, --csi and --detector.
    """
    from gnuradio.tgp.cli.curve_run import measure_curves
    from gnuradio.tgp.cli.link_text import link_title, print_link_table
    from gnuradio.tgp.simulation.workers import WorkerPool

    base = _base_experiment(pulses[0], options)
    levels = options["ebn0"] if base.per_bit else options["snr"]
    experiments = take_experiments(base, pulses, options)
    of_pulses = len(experiments) == len(pulses) and not any(map(was_given, _STAGE_OPTIONS))
    is_plotted = options["plot"] or (len(levels) > 1 and not as_json)
    if not is_plotted:
        refuse_given("without a plot; add --plot", "panels")
    panels = _panels(options["panels"], of_pulses) if is_plotted else []
    pool = WorkerPool(options["workers"], options["scheduler"])
    for experiment in experiments:
        experiment.trial()  # which refuses a bad one before any point is printed
    frames, seed = options["frames"], options["seed"]
    records = measure_curves("Link", experiments, levels, frames, seed, pool, as_json)
    title = link_title(base, click.get_current_context().params["plan_name"])
    if not as_json:
        print_link_table(title, records, of_pulses)
    if is_plotted:
        from gnuradio.tgp.plots.link_curves import link_curves

        per = "bit" if base.per_bit else "band" if pulses[0].plan else "symbol"
        save_plot(link_curves(records, title, per, panels), options["plot"], "link")


def _base_experiment(pulse: ListedPulse, options: dict[str, Any]) -> "LinkExperiment":
    """What all curves share."""
    from gnuradio.tgp.simulation.link_experiments import LinkExperiment

    scenario = take_scenario(options | {"realisations": 1})
    errors = options["errors"] or (None if was_given("frames") else _DEFAULT_ERRORS)
    if per_bit := options["ebn0"] is not None:
        refuse_given("with --ebn0", "snr")
    link = scenario, options["modulation"], errors, options["impairments"]
    return LinkExperiment(pulse.waveform, *link, per_bit=per_bit, code_rate=options["code_rate"])


def _panels(given: str | None, of_pulses: bool) -> list[str]:
    from gnuradio.tgp import checks
    from gnuradio.tgp.plots.link_curves import MEASURES

    if given is None:
        return ["ber", "bler", "capacity", "efficiency"] if of_pulses else ["ber", "bler"]
    return [checks.one_of("--panels", name.strip(), MEASURES) for name in given.split(",")]
