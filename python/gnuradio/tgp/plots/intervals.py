"""Confidence intervals on the curves of `tgp sense`."""

import itertools
from typing import Any

from matplotlib.figure import Figure

from gnuradio.tgp.plots.curves import Records, by_pulse
from gnuradio.tgp.plots.style import COLOURS


def with_intervals(figure: Figure, records: Records, along: str, *measures: str) -> Any:
    """Add a bar through each point of the figure's first panels, which show `measures`."""
    for (_, column), colour in zip(by_pulse(records, along), itertools.cycle(COLOURS)):
        for axis, measure in zip(figure.axes, measures, strict=False):
            drawn = column[measure] > 0
            ends = column[f"{measure}_low"][drawn], column[f"{measure}_high"][drawn]
            axis.vlines(column[along][drawn], *ends, color=colour, linewidth=1)
    return figure
