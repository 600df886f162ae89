"""The figure of `tgp link`: error rates and more against SNR or Eb/N0, with their intervals."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from gnuradio.tgp.plots.curves import Records
from gnuradio.tgp.plots.style import COLOURS, panels
from gnuradio.tgp.simulation.curve_labels import CurveLabels, CurveName

#: By a panel's name: the record's key, and the axis label.
MEASURES = {
    "ber": ("ber", "Bit error rate"),
    "bler": ("bler", "Block error rate"),
    "delivered": ("delivered_bits_per_frame", "Delivered bits per frame"),
    "capacity": ("capacity_bits_per_frame", "Capacity, bits per frame"),
    "efficiency": ("capacity_bits_per_s_per_hz", "Capacity, bit/s/Hz occupied"),
}
_ERROR_RATES = "ber", "bler"
_MARKERS = "os^Dv<>p"
_DASHES = "-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1))
# Black is kept for OFDM. The two more are from Paul Tol's palette, which is also safe.
_OFDM_COLOUR, _OUR_COLOURS = COLOURS[-1], (*COLOURS[:-1], "#882255", "#999933")
_GREEK = {"gamma": "\u03b3", "alpha": "\u03b1", "beta": "\u03b2"}
_PANEL_INCHES = 4.8, 3.6
_TITLE_CHARACTERS_PER_PANEL, _LEGEND_CHARACTERS_PER_PANEL = 54, 79
# The line and the gaps of a legend's entry, in characters.
_HANDLE_CHARACTERS = 11
_LINE_INCHES = 0.2
_X_LABELS = {
    "symbol": "SNR per symbol, dB",
    "band": "SNR in the occupied band, dB",
    "bit": "$E_b/N_0$, dB",
}


def link_curves(records: Records, title: str, per: str, shown: Sequence[str]) -> Figure:
    """A panel for each of the `MEASURES` that is `shown`. The SNR is `per` symbol, band or bit."""
    labels, along = CurveLabels(records), "ebn0_db" if per == "bit" else "snr_db"
    columns = len(shown) if len(shown) < 4 else math.ceil(len(shown) / 2)
    figure, axes = panels(math.ceil(len(shown) / columns), columns, _PANEL_INCHES)
    keys = []
    for name in labels.names:
        rows = sorted((r for r in records if CurveName.of(r) == name), key=lambda r: r[along])
        style = _style(name, labels)
        for axis, measure in zip(axes, shown, strict=False):
            _draw(axis, rows, along, measure, style)
        keys.append(Line2D([], [], label=_typeset(labels.label(name)), **style))
    for axis, measure in zip(axes, shown, strict=False):
        _finish(axis, records, along, measure)
        axis.set(xlabel=_X_LABELS[per], ylabel=MEASURES[measure][1])
    for axis in axes[len(shown) :]:
        axis.remove()
    title = re.sub(r"(?<=\d) (?=Hz|[um]s\b)", "\N{NO-BREAK SPACE}", title)
    heading = [title, f"Zak-OTFS: {labels.shared}"] if labels.shared else [title]
    width = _TITLE_CHARACTERS_PER_PANEL * columns
    lines = [
        line for part in heading for line in textwrap.wrap(part, width, break_on_hyphens=False)
    ]
    figure.suptitle(_typeset("\n".join(lines)), fontsize=11)
    legend_lines = _add_legend(figure, keys, columns) if len(keys) > 1 else 0
    figure.set_figheight(figure.get_figheight() + _LINE_INCHES * (len(lines) + legend_lines))
    # Matplotlib 3.6 makes no room for a figure's legend.
    below = _LINE_INCHES * (legend_lines + 0.6 * bool(legend_lines)) / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0, below, 1, 1 - below))
    return figure


def _style(name: CurveName, labels: CurveLabels) -> dict[str, Any]:
    """Of the fields that vary, the first sets colour and marker, the last the dashes, and one
    between them the marker's fill. So curves differ in grey print too."""
    style: dict[str, Any] = {"markersize": 5, "linewidth": 1.3}
    if not name.detector:
        dashes = _DASHES["estimated" in name.pilot]
        return style | {"color": _OFDM_COLOUR, "marker": "x", "linestyle": dashes}
    pairs = zip(name, labels.values, strict=True)
    first, *rest = [values.index(part) for part, values in pairs if len(values) > 1] or [0]
    colour = _OUR_COLOURS[first % len(_OUR_COLOURS)]
    fill = rest[0] if rest else 0
    return style | {
        "color": colour,
        "marker": _MARKERS[(first + 3 * (fill // 2)) % len(_MARKERS)],
        "markerfacecolor": "white" if fill % 2 else colour,
        "linestyle": _DASHES[rest[-1] % len(_DASHES) if rest else 0],
    }


def _draw(axis: Any, rows: Records, along: str, measure: str, style: dict[str, Any]) -> None:
    key = MEASURES[measure][0]
    x, y, low, high = (
        np.array([row.get(each) for row in rows], float)
        for each in (along, key, f"{key}_low", f"{key}_high")
    )
    if measure in _ERROR_RATES:
        y[y == 0] = np.nan
    axis.plot(x, y, **style)
    drawn = np.isfinite(y + low + high)
    axis.vlines(x[drawn], low[drawn], high[drawn], color=style["color"], linewidth=0.9, alpha=0.55)


def _finish(axis: Any, records: Records, along: str, measure: str) -> None:
    first, last = (end(record[along] for record in records) for end in (min, max))
    margin = 0.04 * (last - first) or 1
    axis.set_xlim(first - margin, last + margin)
    axis.xaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    if measure not in _ERROR_RATES:
        axis.set_ylim(bottom=0)
        return
    rates = [record[measure] for record in records if record[measure]]
    if not rates:
        axis.text(0.5, 0.5, "No errors", transform=axis.transAxes, ha="center")
        rates = [record[f"{measure}_high"] for record in records]
    # Whole decades. The long lower end of an interval on a few errors is cut off.
    top = math.ceil(math.log10(max(rates)))
    bottom = min(math.floor(math.log10(min(rates) / 1.1)), top - 1)
    axis.set_yscale("log")
    axis.set_ylim(10.0**bottom, 1.2 * 10.0**top)
    axis.tick_params(axis="y", which="minor", labelleft=False)
    axis.grid(axis="y", which="minor", alpha=0.12, linewidth=0.5)


def _add_legend(figure: Figure, keys: list[Line2D], panel_columns: int) -> int:
    """Under the panels, where it hides no curve. Gives its number of lines."""
    room = _LEGEND_CHARACTERS_PER_PANEL * panel_columns
    longest = max(len(str(key.get_label())) for key in keys)
    lines = math.ceil(len(keys) / max(room // (longest + _HANDLE_CHARACTERS), 1))
    figure.legend(
        handles=keys,
        loc="lower center",
        ncols=math.ceil(len(keys) / lines),
        fontsize=9,
        frameon=False,
        handlelength=3.2,
    )
    return lines


def _typeset(text: str) -> str:
    """With Greek letters, and safe from Matplotlib's mathematics."""
    greek = re.sub(rf"\b({'|'.join(_GREEK)})=", lambda match: f"{_GREEK[match[1]]}=", text)
    return greek.replace("$", r"\$")
