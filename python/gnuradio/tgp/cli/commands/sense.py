"""`tgp sense`: one target's estimation error beside the Cramér-Rao bound."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from gnuradio.tgp.cli.given import was_given
from gnuradio.tgp.cli.impairment_options import impairment_options
from gnuradio.tgp.cli.options import (
    json_option,
    plot_option,
    seed_option,
    target_options,
    waveforms_options,
)
from gnuradio.tgp.cli.output import print_table, save_plot
from gnuradio.tgp.cli.quantities import NUMBER, NUMBERS, Count
from gnuradio.tgp.cli.sweep_options import worker_options

if TYPE_CHECKING:
    from gnuradio.tgp.channel.impairments import Impairments
    from gnuradio.tgp.waveform.waveform import Waveform

_DEFAULT_TOLERANCE_DB = 0.5
_COLUMNS = {
    "pulse": "Pulse",
    "frame_snr_db": "Frame SNR, dB",
    "frames": "Frames",
    "delay_mse": "Delay MSE, s²",
    "delay_mse_tolerance_db": "± dB",
    "delay_crlb": "CRLB",
    "delay_mse_over_crlb": "Ratio",
    "doppler_mse": "Doppler MSE, Hz²",
    "doppler_mse_tolerance_db": "± dB",
    "doppler_crlb": "CRLB",
    "doppler_mse_over_crlb": "Ratio",
}


@click.command()
@target_options
@click.option(
    "--frame-snr",
    type=NUMBERS,
    default="25",
    metavar="DB",
    help="The echo's SNRs in dB per frame: 25, 20,30 or 10:50:5.",
)
@click.option(
    "--frames", type=Count(min=1), default=2000, metavar="FRAMES", help="The most frames per point."
)
@click.option(
    "--tolerance",
    type=NUMBER,
    metavar="DB",
    help="Stop a point when both MSEs are known to within this, with 95% confidence.  "
    f"[default: {_DEFAULT_TOLERANCE_DB}; none with --frames]",
)
@waveforms_options
@impairment_options
@plot_option
@seed_option
@worker_options
@json_option
def command(
    waveforms: "list[Waveform]",
    impairments: "Impairments",
    delay: float,
    doppler: float,
    frame_snr: list[float],
    frames: int,
    tolerance: float | None,
    plot: Path | None,
    seed: int,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    """Measure one target's error against the Cramér-Rao bound.

    Each frame carries new data. Lists of frame SNRs and of pulses give curves.
    """
    from gnuradio.tgp import checks
    from gnuradio.tgp.cli.curve_run import measure_curves
    from gnuradio.tgp.simulation.curves import SensingExperiment
    from gnuradio.tgp.simulation.workers import WorkerPool

    if tolerance is not None:
        checks.within("tolerance", checks.positive("tolerance", tolerance), 0, 100)
    elif not was_given("frames"):
        tolerance = _DEFAULT_TOLERANCE_DB
    targets = [
        SensingExperiment(each, delay, doppler, tolerance, impairments) for each in waveforms
    ]
    pool = WorkerPool(workers, scheduler)
    records = measure_curves("Sensing", targets, frame_snr, frames, seed, pool, as_json)
    if not as_json:
        rows = [[record[key] for key in _COLUMNS] for record in records]
        print_table(f"A target at {delay:g} s and {doppler:g} Hz", [*_COLUMNS.values()], rows)
    if plot or (len(frame_snr) > 1 and not as_json):
        from gnuradio.tgp.plots.curves import sensing_curves
        from gnuradio.tgp.plots.intervals import with_intervals

        figure, measures = sensing_curves(records), ("delay_mse", "doppler_mse")
        save_plot(with_intervals(figure, records, "frame_snr_db", *measures), plot, "sense")
