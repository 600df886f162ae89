"""The range-Doppler picture."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz
from gnuradio.tgp.plots.style import COLOURS, panels
from gnuradio.tgp.sensing.estimator import Map

_DEEPEST_DB = 90
_MOST_PIXELS = 2048


def range_doppler(
    found: Map, detections: Sequence[Mapping[str, Any]], carrier_frequency: float | None = None
) -> Figure:
    figure, (axis,) = panels(1, 1, (7.5, 4.6))
    draw_map(axis, found, detections, carrier_frequency)
    return figure


def draw_map(
    axis: Any, found: Map, detections: Sequence[Mapping[str, Any]], carrier_frequency: float | None
) -> None:
    """`detections` each have a `delay` and a `doppler`. Without a carrier, speed is in Hz."""
    scale = 1.0 if carrier_frequency is None else velocity_per_hz(carrier_frequency)
    power = found.power
    for along, size in enumerate(power.shape):
        power = np.maximum.reduceat(power, np.arange(0, size, -(-size // _MOST_PIXELS)), along)
    decibels = 10 * np.log10(np.maximum(power, 1e-30))
    top = float(decibels.max())
    floor = min(max(float(np.median(decibels)) - 3, top - _DEEPEST_DB), top - 10)
    image = axis.imshow(
        decibels,
        origin="lower",
        aspect="auto",
        extent=(*_edges(RANGE_PER_DELAY * found.delays), *_edges(scale * found.dopplers)),
        vmin=floor,
        vmax=top,
    )
    if detections:
        places = [(RANGE_PER_DELAY * t["delay"], scale * t["doppler"]) for t in detections]
        axis.plot(*np.transpose(places), "+", color=COLOURS[1], ms=5, label="Detections")
        axis.legend(loc="upper right")
    axis.grid(False)
    axis.set_xlabel("Range, m")
    axis.set_ylabel("Doppler, Hz" if carrier_frequency is None else "Speed of approach, m/s")
    axis.figure.colorbar(image, ax=axis, label="Power gain, dB")


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 1.0
    return centres[0] - half, centres[-1] + half
