"""`tgp demo`: link and radar on one waveform, in one flowgraph."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gnuradio.tgp.cli.options import (
    channel_options,
    json_option,
    modulation_option,
    seed_option,
    target_options,
    waveform_options,
)
from gnuradio.tgp.cli.output import note, print_json, private_stdout, progress
from gnuradio.tgp.cli.plan_options import symbol_snr_offset
from gnuradio.tgp.cli.quantities import NUMBER, Count
from gnuradio.tgp.cli.summary import print_summary

if TYPE_CHECKING:
    from gnuradio.tgp.waveform.waveform import Waveform


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="tgp-demo",
    help="The folder for metrics.jsonl and report.png.",
)
@click.option(
    "--frames", type=Count(min=1), default=1000, metavar="FRAMES", help="How many frames to send."
)
@channel_options
@click.option(
    "--snr",
    "snr_db",
    type=NUMBER,
    default=15.0,
    metavar="DB",
    help="The link's SNR per symbol, or within the occupied band with --plan.",
)
@modulation_option
@target_options
@click.option(
    "--frame-snr",
    "frame_snr_db",
    type=NUMBER,
    default=25.0,
    metavar="DB",
    help="The echo's SNR, in dB per frame.",
)
@waveform_options
@seed_option
@json_option
def command(waveform: "Waveform", out: Path, as_json: bool, **scenario: Any) -> None:
    """Run a link and a radar on the same frames.

    The frames cross a fading channel to a receiver, and echo off a moving target.
    """
    scenario["snr_db"] += symbol_snr_offset(waveform)
    with private_stdout():
        summary = _run(waveform, scenario, out)
    if as_json:
        print_json(waveform.settings() | summary)
    else:
        print_summary(summary)

    from gnuradio.tgp.files.metrics_log import open_log
    from gnuradio.tgp.plots.report import columns_of, report_figure
    from gnuradio.tgp.plots.style import save

    with open_log(out / "metrics.jsonl") as (settings, records):
        save(report_figure(settings, columns_of(records)), out / "report.png")
    note(f"Wrote {out / 'metrics.jsonl'} and {out / 'report.png'}")


def _run(waveform: "Waveform", settings: dict[str, Any], out: Path) -> dict[str, Any]:
    from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings
    from gnuradio.tgp.flowgraphs.running import run

    scenario = IsacSettings(**settings)
    graph = IsacGraph(waveform, scenario)
    out.mkdir(parents=True, exist_ok=True)
    graph.log_to(out / "metrics.jsonl")
    with progress("Streaming", scenario.frames) as advance:
        shown = 0

        def show_progress() -> None:
            nonlocal shown
            done = graph.metrics.summary()["frames"]
            advance(done - shown)
            shown = done

        started = time.perf_counter()
        run(graph, show_progress)
        elapsed = time.perf_counter() - started
    summary = graph.metrics.summary()
    return summary | {"realtime_factor": summary["frames"] * waveform.frame_duration / elapsed}
