"""Goodput of Zak-OTFS and of OFDM against SNR and Doppler, from the records of `tgp compare`."""

import itertools
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gnuradio.tgp.plots.style import COLOURS, panels

Records = Sequence[Mapping[str, Any]]

_LINKS = {
    "zak-otfs": ("Zak-OTFS", {"linestyle": "-", "marker": "o"}),
    "ofdm": ("OFDM", {"linestyle": "--", "marker": "s", "markerfacecolor": "white"}),
}
_AXES = {"snr_db": ("SNR in band", "dB"), "max_doppler": ("Largest Doppler", "Hz")}
# More pairs of curves than this cannot be told apart in one panel.
_MAX_CURVES = 4
_PANEL_INCHES = 5.6, 4.6
_TITLE_CHARACTERS_PER_PANEL = 62
_NOTE_CHARACTERS_PER_PANEL = 88


def goodput_curves(records: Records, title: str, notes: Sequence[str]) -> Figure:
    """One panel for each of SNR and Doppler that varies, with `notes` underneath."""
    varied = [key for key in _AXES if len({record[key] for record in records}) > 1] or ["snr_db"]
    figure, axes = panels(1, len(varied), _PANEL_INCHES)
    is_fast = max(record["goodput"] for record in records) >= 1e6
    scale, unit = (1e6, "Mbit/s") if is_fast else (1e3, "kbit/s")
    for axis, along in zip(axes, varied, strict=True):
        _draw_panel(axis, records, along, scale)
        axis.set(xlabel=", ".join(_AXES[along]), ylabel=f"Goodput, {unit}")
    figure.suptitle(textwrap.fill(title, _TITLE_CHARACTERS_PER_PANEL * len(varied)), fontsize=11)
    width = _NOTE_CHARACTERS_PER_PANEL * len(varied)
    text = "\n".join(
        textwrap.fill(note, width, break_on_hyphens=False)
        for note in [*notes, "Bars: ±1 standard error."]
    )
    figure.supxlabel(text, x=0.01, horizontalalignment="left", fontsize=8)
    return figure


def _draw_panel(axis: Any, records: Records, along: str, scale: float) -> None:
    (across,) = set(_AXES) - {along}
    values = sorted({record[across] for record in records})
    shown = np.linspace(0, len(values) - 1, min(len(values), _MAX_CURVES)).round().astype(int)
    colours = {values[index]: colour for index, colour in zip(shown, COLOURS, strict=False)}
    for value, link in itertools.product(colours, _LINKS):
        rows = [r for r in records if r[across] == value and r["link"] == link]
        rows.sort(key=lambda record: record[along])
        axis.errorbar(
            [row[along] for row in rows],
            [row["goodput"] / scale for row in rows],
            [(row["standard_error"] or 0) / scale for row in rows],
            color=colours[value],
            markersize=4,
            linewidth=1.3,
            **_LINKS[link][1],
        )
    axis.set_ylim(bottom=0)
    keys = [Line2D([], [], color="black", label=name, **style) for name, style in _LINKS.values()]
    keys += [
        Line2D([], [], color=colour, linewidth=5, label=f"{value:,g} {_AXES[across][1]}")
        for value, colour in colours.items()
    ]
    axis.legend(
        handles=keys,
        fontsize=8,
        ncols=3,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
    )
