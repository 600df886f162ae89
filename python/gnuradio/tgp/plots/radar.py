"""The range-Doppler plot."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY, velocity_per_hz
from gnuradio.tgp.plots.style import COLOURS, panels
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap
from gnuradio.tgp.sensing.range_view import cells_to_show, farthest_peak

_DYNAMIC_RANGE_DB = 90
_MAX_PIXELS = 2048
# The view need not reach this share of the detections, so a few false alarms do not widen it.
_STRAY_SHARE = 0.02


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
    cells = _cells_in_view(power_map, [each["delay"] for each in detections])
    power, delays = power_map.power[:, :cells], power_map.delays[:cells]
    for along, size in enumerate(power.shape):
        power = np.maximum.reduceat(power, np.arange(0, size, -(-size // _MAX_PIXELS)), along)
    decibels = 10 * np.log10(np.maximum(power, 1e-30))
    top = float(decibels.max())
    floor = min(max(float(np.median(decibels)) - 3, top - _DYNAMIC_RANGE_DB), top - 10)
    image = axis.imshow(
        decibels,
        origin="lower",
        aspect="auto",
        extent=(*_edges(RANGE_PER_DELAY * delays), *_edges(scale * power_map.dopplers)),
        vmin=floor,
        vmax=top,
    )
    if detections:
        points = [(RANGE_PER_DELAY * t["delay"], scale * t["doppler"]) for t in detections]
        axis.plot(*np.transpose(points), "+", color=COLOURS[1], ms=5, label="Detections")
        axis.legend(loc="upper right")
    axis.grid(False)
    label = "Range, m"
    if cells < len(power_map.delays):
        axis.set_xlim(_edges(RANGE_PER_DELAY * delays))
        label += f" (searched to {RANGE_PER_DELAY * power_map.delays[-1]:,.0f} m"
        beyond = sum(each["delay"] > delays[-1] for each in detections)
        label += f"; detections beyond this view: {beyond:,})" if beyond else ")"
    axis.set_xlabel(label)
    axis.set_ylabel("Doppler, Hz" if carrier_frequency is None else "Speed of approach, m/s")
    axis.figure.colorbar(image, ax=axis, label="Power gain, dB")


def _cells_in_view(power_map: DelayDopplerMap, detected: Sequence[float]) -> int:
    occupied = [] if (peak := farthest_peak(power_map.power)) is None else [peak]
    if detected:
        delay = np.quantile(detected, 1 - _STRAY_SHARE, method="higher")
        occupied.append(int(np.searchsorted(power_map.delays, delay)))
    return cells_to_show(len(power_map.delays), occupied)


def _edges(centres: np.ndarray) -> tuple[float, float]:
    half = (centres[1] - centres[0]) / 2 if len(centres) > 1 else 1.0
    return centres[0] - half, centres[-1] + half
