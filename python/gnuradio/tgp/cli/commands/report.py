"""`tgp report`: plots of a metrics log."""

import sys
from pathlib import Path

import click

from gnuradio.tgp.cli.options import check_picture, json_option
from gnuradio.tgp.cli.output import note, print_json, save_plot
from gnuradio.tgp.cli.summary import print_summary


@click.command()
@click.argument("log", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--out",
    "--plot",
    "plot",
    type=click.Path(dir_okay=False, path_type=Path),
    callback=check_picture,
    help="The picture: .png, .pdf or .svg.  [default: a new .png beside the log]",
)
@json_option
def command(log: Path, plot: Path | None, as_json: bool) -> None:
    """Summarise and plot a metrics log, JSON Lines or CSV."""
    from gnuradio.tgp.files.metrics_log import open_log
    from gnuradio.tgp.plots.report import columns_of, report_figure, summarise

    if plot is not None and plot.exists() and plot.samefile(log):
        raise ValueError(f"{plot} is both the log and the picture")
    with open_log(log) as (settings, records):
        columns = columns_of(records)
    summary = summarise(columns)
    if as_json:
        print_json(summary)
    else:
        print_summary(summary)
    if not summary["frames"]:
        note(f"{log} has no records, so there is nothing to plot")
        sys.exit(1)
    save_plot(report_figure(settings, columns), plot, str(log.with_suffix("")))
