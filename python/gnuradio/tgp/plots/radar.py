"""The range-Doppler plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz
from gnuradio.tgp.plots.style import COLOURS, panels
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap

_DYNAMIC_RANGE_DB = 90
_MAX_PIXELS = 2048


def range_doppler(
    power_map: DelayDopplerMap,
    detections: Sequence[Mapping[str, Any]],
    carrier_frequency: float | None = None,
) -> Figure:
    figure, (axis,) = panels(1, 1, (7.5, 4.6))
    draw_map(axis, power_map, detections, carrier_frequency)
    return figure


def draw_map(
    axis: Any,
    power_map: DelayDopplerMap,
    detections: Sequence[Mapping[str, Any]],
    carrier_frequency: float | None,
) -> None:
    """`detections` each have a `delay` and a `doppler`. With no carrier, the y axis is in Hz."""
    scale = 1.0 if carrier_frequency is None else velocity_per_hz(carrier_frequency)
    power = power_map.power
    for along, size in enumerate(power.shape):
        power = np.maximum.reduceat(power, np.arange(0, size, -(-size // _MAX_PIXELS)), along)
    decibels = 10 * np.log10(np.maximum(power, 1e-30))
    top = float(decibels.max())
    floor = min(max(float(np.median(decibels)) - 3, top - _DYNAMIC_RANGE_DB), top - 10)
    image = axis.imshow(
        decibels,
        origin="lower",
        aspect="auto",
        extent=(*_edges(RANGE_PER_DELAY * power_map.delays), *_edges(scale * power_map.dopplers)),
        vmin=floor,
        vmax=top,
    )
    if detections:
        points = [(RANGE_PER_DELAY * t["delay"], scale * t["doppler"]) for t in detections]
        axis.plot(*np.transpose(points), "+", color=COLOURS[1], ms=5, label="Detections")
        axis.legend(loc="upper right")
    axis.grid(False)
    axis.set_xlabel("Range, m")
    axis.set_ylabel("Doppler, Hz" if carrier_frequency is None else "Speed of approach, m/s")
    axis.figure.colorbar(image, ax=axis, label="Power gain, dB")


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 1.0
    return centres[0] - half, centres[-1] + half
