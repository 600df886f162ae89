"""What radio impairments cost each pulse, and what retuning gains over a fixed pulse.

Run: .venv/bin/python benchmarks/impairments.py [--only losses|drive] [--out FOLDER]

It prints tables and draws pictures, in about six minutes of CPU. docs/measurements.md and
docs/tuning.md quote from them.
"""

import argparse
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import impairment_drive as drive
import impairment_losses as losses
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from gnuradio import tgp
from gnuradio.tgp.plots.style import COLOURS, panels, save
from gnuradio.tgp.simulation.drive import LEGS
from gnuradio.tgp.simulation.workers import WorkerPool

# The TGPs run from pale to dark as beta grows.
STYLES = [
    *({"color": blue} for blue in ("#9ECAE1", "#4292C6", "#08519C", "#000000")),
    *({"color": colour, "linestyle": "--"} for colour in COLOURS[1:5]),
]
DEMANDS = {None: "Each leg's own", "data": "Data", "range": "Range", "speed": "Speed"}

Results = dict[str, dict[str, Any]]


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows))


def loss_tables(results: Results) -> dict[str, str]:
    def doubling(side: str) -> str:
        rows = [
            [
                name,
                *(losses.doubling_level(axis, side, each[side][name]) for each in results.values()),
            ]
            for name, axis in losses.AXES.items()
        ]
        return table(["", *results], rows)

    figures = {
        "Occupied kHz": lambda r: f"{r['waveform'].occupied_bandwidth / 1e3:,.0f}",
        "Occupied ms": lambda r: f"{r['waveform'].occupied_duration * 1e3:.2f}",
        "BER, channel known": lambda r: f"{r['known_ber']:.2%}",
        "BER, from the pilot": lambda r: f"{r['ber']:.2%}",
        "Delay error, ns": lambda r: f"{r['rms_errors'][0] * 1e9:.1f}",
        "Doppler error, Hz": lambda r: f"{r['rms_errors'][1]:.2f}",
    }
    perfect = [[name, *map(cell, results.values())] for name, cell in figures.items()]
    pilot = [
        [f"BER at {db} dB", *(f"{each['ber_by_pilot'][index]:.2%}" for each in results.values())]
        for index, db in enumerate(losses.PILOT_POWERS_DB)
    ]
    worst = (10 * np.log10(each["bound_by_pilot"].max()) for each in results.values())
    pilot.append(["Most added to a CRLB, dB", *(f"{db:.2f}" for db in worst)])
    tgps = {name: each["waveform"] for name, each in results.items() if name.startswith("TGP")}
    errors = [f"{losses.tolerated_beta_error(waveform):.4f}" for waveform in tgps.values()]
    return {
        "With perfect radios": table(["", *results], perfect),
        "The level that doubles the bit error rate": doubling("link"),
        "The level that doubles the radar's squared error": doubling("radar"),
        "The pilot's power, over that of air format 1": table(["", *results], pilot),
        "The error in beta that leaves -20 dB of distortion": table(
            ["", *tgps], [["Error in beta", *errors]]
        ),
    }


def loss_figure(results: Results, side: str, label: str) -> Figure:
    figure, axes = panels(2, 4, (2.9, 2.7))
    for plot, (name, axis) in zip(axes, losses.AXES.items(), strict=True):
        for (pulse, each), style in zip(results.items(), STYLES, strict=True):
            plot.plot(axis.levels(side), each[side][name], marker=".", label=pulse, **style)
        plot.axhline(2, color="grey", linewidth=0.8)
        plot.set(xlabel=name, xscale="log" if axis.is_log else "linear", yscale="log")
        plot.set_ylim(0.7, 30)
        plot.tick_params(labelsize=8)
        plot.set_yticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
        plot.yaxis.set_minor_locator(NullLocator())
        if axis.is_log:
            ticks = axis.levels(side)
            plot.set_xticks(ticks, [f"{t:g}" if t < 1e3 else f"{t / 1e3:g}k" for t in ticks])
            plot.xaxis.set_minor_locator(NullLocator())
        if axis.levels(side)[0] > axis.levels(side)[-1]:
            plot.invert_xaxis()
    figure.supylabel(label, fontsize=10)
    axes[2].legend(fontsize=7.5, ncol=2)
    return figure


def drive_table(runs: dict[str | None, list[dict[str, Any]]]) -> str:
    rows = []
    for demand, records in runs.items():
        tuned = drive.as_driven(records)
        best = drive.best_fixed(demand, drive.mean_of(tuned, "bits"))
        rows.append([DEMANDS[demand], "Tuned", *drive_cells(tuned, demand, tuned, records)])
        for name, pulse in ("Best fixed", best), ("Same occupancy", drive.best_of_footprint(tuned)):
            cells = drive_cells(drive.held(pulse), demand, tuned, drive.driven(pulse, "hold"))
            rows.append(["", f"{name} ({pulse.gamma:.2f}, 0, {pulse.beta:.1f})", *cells])
    headings = "kHz", "ms", "Bits per frame", "Tuner's gain", "Packets per second", "Lost"
    return table(["Demand", "Pulse", *headings], rows)


def drive_cells(legs: Any, demand: str | None, tuned: Any, records: Sequence[Any]) -> list[str]:
    gain = drive.mean_of(tuned, demand) / drive.mean_of(legs, demand) - 1
    delivered = sum(bool(each.get("ok")) for each in records)
    return [
        f"{drive.mean_of(legs, 'bandwidth') / 1e3:,.0f}",
        f"{drive.mean_of(legs, 'duration') * 1e3:.2f}",
        f"{drive.mean_of(legs, 'bits'):,.0f}",
        "" if legs is tuned else f"{gain:+.1%}",
        f"{delivered / len(LEGS) / drive.LEG_SECONDS:.0f}",
        f"{1 - delivered / len(records):.1%}",
    ]


def drive_figure(records: list[dict[str, Any]]) -> Figure:
    figure, axes = panels(2, 2, (5.6, 2.4))
    received = [each for each in records if "beta" in each and "delay_crlb" in each]
    series = {
        "Beta": lambda r: r["beta"],
        "Capacity as read, bits per frame": lambda r: r["capacity_bits_per_frame"],
        "Root of the delay CRLB, ns": lambda r: 1e9 * math.sqrt(r["delay_crlb"]),
        "Root of the Doppler CRLB, Hz": lambda r: math.sqrt(r["doppler_crlb"]),
    }
    for plot, (name, value) in zip(axes, series.items(), strict=True):
        plot.plot([each["time"] for each in received], [*map(value, received)], ".", markersize=2)
        plot.set_title(name, fontsize=10, loc="left")
        plot.axhline(0, color="k", linewidth=0.6)
        edges = drive.LEG_SECONDS * np.arange(len(LEGS) + 1)
        plot.set(xticks=edges, xlim=edges[[0, -1]])
    for start, leg in zip(edges, LEGS, strict=False):
        label = f"{leg.name}: {leg.demand}"
        axes[0].text(start + drive.LEG_SECONDS / 2, 1, label, ha="center")
    figure.supxlabel("Time, s", fontsize=10)
    return figure


def print_tables(tables: dict[str, str]) -> None:
    for title, cells in tables.items():
        print(f"{title}\n\n{cells}\n")


def report_losses(results: Results, folder: Path) -> None:
    print_tables(loss_tables(results))
    for side, measure in ("link", "Bit error rate"), ("radar", "Mean squared error"):
        figure = loss_figure(results, side, f"{measure}, over that with perfect radios")
        save(figure, folder / f"impairments-{side}.png", 110)


def report_drive(folder: Path) -> None:
    runs = {demand: drive.driven(tgp.TunableGaussian(), demand) for demand in DEMANDS}
    print_tables({"The tuner beside fixed pulses": drive_table(runs)})
    save(drive_figure(runs[None]), folder / "drive.png", 110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["losses", "drive"])
    parser.add_argument("--out", type=Path, default=Path(), help="the folder for the pictures")
    arguments = parser.parse_args()
    if arguments.only != "drive":
        with WorkerPool() as workers:
            results = {name: losses.measure(each, workers) for name, each in losses.PULSES.items()}
        report_losses(results, arguments.out)
    if arguments.only != "losses":
        report_drive(arguments.out)


if __name__ == "__main__":
    main()
