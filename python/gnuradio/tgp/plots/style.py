"""One look for every figure, and saving without a screen."""

import os
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from gnuradio.tgp.files.atomic import replacing

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")


def panels(rows: int, columns: int, size: tuple[float, float] = (4.4, 3.3)) -> tuple[Figure, Any]:
    """A figure of `size` inches per panel, and its axes as a flat array."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    for axis in axes:
        axis.set_prop_cycle(color=COLOURS)
        axis.grid(alpha=0.3, linewidth=0.6)
        axis.set_axisbelow(True)
        axis.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Figure, path: str | os.PathLike[str], dpi: int = 130) -> None:
    """Write `figure` in the format that the suffix of `path` names."""
    with replacing(path) as scratch:
        figure.savefig(scratch, dpi=dpi, format=Path(path).suffix.lstrip(".") or "png")
