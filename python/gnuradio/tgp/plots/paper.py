"""The paper's figures, from the tables of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import ConvexHull

from gnuradio.tgp.plots.style import COLOURS, panels

Rows = Sequence[Mapping[str, Any]]

CAPACITY = "capacity_bits_per_frame"
LABELS = {
    CAPACITY: "Capacity (bits per frame)",
    "delay_crlb": "Delay CRLB (s²)",
    "doppler_crlb": "Doppler CRLB (Hz²)",
    "frame_snr_db": "Frame SNR (dB)",
}
_TGP_COLOUR = COLOURS[0]
# Colour, then marker and line, so that the curves stay apart in grey print.
_STYLES = {
    "sinc": (COLOURS[1], "s-"),
    "RRC": (COLOURS[2], "D-"),
    "SGP": (COLOURS[3], "o-"),
    "TGP max": (_TGP_COLOUR, "^--"),
    "TGP mean": (_TGP_COLOUR, ".-"),
    "TGP min": (_TGP_COLOUR, "v:"),
    "TGP best capacity": (COLOURS[4], "^--"),
    "TGP best delay": (COLOURS[6], "v--"),
    "TGP best Doppler": (COLOURS[6], "v--"),
}
_BENCHMARKS = ("sinc", "RRC", "SGP")


def column(rows: Rows, key: str) -> Any:
    return np.array([row[key] for row in rows])


def conditioning(rows: Rows) -> Figure:
    figure, (structure, capacity) = panels(1, 2)
    _bar_pairs(structure, rows, {"condition_number": "Condition number", "ipr": "IPR"}, "%.3g")
    structure.set(yscale="log", ylim=(1e-6, 1e10), ylabel="Ratio")
    series = {"jensen_bits_per_frame": "Jensen bound", "monte_carlo_bits_per_frame": "Monte Carlo"}
    _bar_pairs(capacity, rows, series, "%.1f")
    capacity.set_ylabel(LABELS[CAPACITY])
    capacity.margins(y=0.1)
    return _titled(figure, "8 x 8, uniform scattering, 15 dB frame SNR")


def crlb_vs_beta(rows: Rows) -> Figure:
    figure, (delay_axis,) = panels(1, 1, size=(5.2, 3.4))
    doppler_axis = delay_axis.twinx()
    doppler_axis.spines["top"].set_visible(False)
    for axis, key, colour, line in (
        (delay_axis, "delay_crlb", COLOURS[0], "-"),
        (doppler_axis, "doppler_crlb", COLOURS[1], "--"),
    ):
        axis.semilogy(
            column(rows, "beta"), column(rows, key), line, color=colour, label=LABELS[key]
        )
        axis.set_ylabel(LABELS[key], color=colour)
    delay_axis.legend(
        handles=delay_axis.lines[:] + doppler_axis.lines[:], loc="upper center", fontsize="x-small"
    )
    delay_axis.set_xlabel(r"Phase coupling $\beta$")
    return _titled(figure, r"closed form, $\gamma$ = 1, $\alpha$ = 0, K = 1")


def against_snr(curves: Rows, measures: Sequence[str], caption: str) -> Figure:
    """A panel for each measure, with the TGP's envelope shaded."""
    figure, axes = panels(1, len(measures), size=(4.6 if len(measures) > 1 else 5.2, 3.8))
    for axis, measure in zip(axes, measures, strict=True):
        low, high = _curve(curves, "TGP min"), _curve(curves, "TGP max")
        edges = column(low, "frame_snr_db"), column(low, measure), column(high, measure)
        axis.fill_between(*edges, color=_TGP_COLOUR, alpha=0.12, linewidth=0)
        _draw(
            axis, curves, (*_BENCHMARKS, "TGP max", "TGP mean", "TGP min"), "frame_snr_db", measure
        )
        axis.set_xticks(edges[0])
    return _titled(figure, caption)


def trade_off(curves: Rows, points: Rows, caption: str) -> Figure:
    """Capacity against each bound. Lines run over the SNRs; dots are the sweep at the top one."""
    figure, axes = panels(1, 2, size=(4.8, 4.2))
    snrs = column(points, "frame_snr_db")
    top = snrs == snrs.max()
    for axis, bound, best in zip(
        axes, ("delay_crlb", "doppler_crlb"), ("TGP best delay", "TGP best Doppler"), strict=True
    ):
        bits, crlb = column(points, CAPACITY), column(points, bound)
        hull = ConvexHull(np.column_stack([bits, np.log10(crlb)])).vertices
        axis.fill(
            bits[hull], crlb[hull], color=_TGP_COLOUR, alpha=0.12, lw=0, label="Hull of the TGPs"
        )
        dots = {"s": 3, "color": COLOURS[5], "linewidths": 0, "rasterized": True}
        axis.scatter(bits[top], crlb[top], label=f"TGPs at {snrs.max():g} dB", **dots)
        _draw(axis, curves, (*_BENCHMARKS, "TGP mean", "TGP best capacity", best), CAPACITY, bound)
    return _titled(figure, caption)


def _bar_pairs(axis: Any, rows: Rows, series: Mapping[str, str], number_format: str) -> None:
    places = np.arange(len(rows))
    for shift, (key, label) in zip((-0.21, 0.21), series.items(), strict=True):
        bars = axis.bar(places + shift, column(rows, key), 0.42, label=label)
        axis.bar_label(bars, fmt=number_format, fontsize=6, padding=1)
    names = [rf"$\alpha$ = {row['alpha']:g}" "\n" rf"$\beta$ = {row['beta']:g}" for row in rows]
    axis.set_xticks(places, names)
    axis.grid(visible=False, axis="x")
    axis.legend(fontsize="small")


def _curve(curves: Rows, name: str) -> Rows:
    return [row for row in curves if row["curve"] == name]


def _draw(axis: Any, curves: Rows, names: Sequence[str], x: str, y: str) -> None:
    for name in names:
        rows, (colour, line) = _curve(curves, name), _STYLES[name]
        axis.plot(column(rows, x), column(rows, y), line, color=colour, ms=4, lw=1.2, label=name)
    axis.set(xlabel=LABELS[x], ylabel=LABELS[y], yscale="linear" if y == CAPACITY else "log")
    axis.legend(
        fontsize="x-small", ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.2), frameon=False
    )


def _titled(figure: Figure, caption: str) -> Figure:
    figure.suptitle(f"Paper's model: {caption}", fontsize="medium")
    return figure
