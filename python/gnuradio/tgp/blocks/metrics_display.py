"""Live plots of the metrics messages."""

from collections import deque
from typing import Any

import numpy as np
import pyqtgraph

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.display import live_widget
from gnuradio.tgp.blocks.runtime.messages import from_message

_KEYS = (
    "frame",
    "capacity_bits_per_frame",
    "delay",
    "true_delay",
    "delay_crlb",
    "doppler",
    "true_doppler",
    "doppler_crlb",
)
_BLUE, _PALE, _RED = "#0072B2", "#A8CFE6", "#D55E00"
# Frames in the moving means: enough to show a change of pulse, and to steady an RMS to 1 dB.
_SMOOTHING = 50


class metrics_display(Block):
    """Plots the last `frames` dicts on port `metrics`: capacity, and errors against bounds."""

    def __init__(self, frames: int = 1000, update_period: float = 0.1) -> None:
        frames = checks.whole("frames", frames, 2, 1_000_000)
        super().__init__("metrics_display")
        self._rows: deque[list[float]] = deque(maxlen=frames)
        self._widget = live_widget(self._redraw, update_period)
        self._capacity = self._panel("Capacity", "bit", ("Each frame", _PALE), ("Mean", _BLUE))
        against = ("RMS error", _BLUE), ("Cramér-Rao bound", _RED)
        self._errors = {
            "delay": self._panel("Delay error", "s", *against),
            "doppler": self._panel("Doppler error", "Hz", *against),
        }
        self._add_input_port("metrics", self._on_metrics)

    def widget(self) -> Any:
        """The QWidget to place in a window."""
        return self._widget

    def _panel(self, title: str, unit: str, *curves: tuple[str, str]) -> list[Any]:
        plot = self._widget.addPlot(title=title)
        plot.setLabel("bottom", "Frame")
        plot.setLabel("left", " ", units=unit)
        plot.showGrid(x=True, y=True, alpha=0.15)
        plot.addLegend(offset=(5, -5), labelTextColor="k")
        plot.addItem(pyqtgraph.InfiniteLine(0, angle=0, pen="k"))  # keeps zero in view
        return [plot.plot(name=name, pen=pyqtgraph.mkPen(colour)) for name, colour in curves]

    def _on_metrics(self, message: Any) -> None:
        record = from_message(message)
        values = (record.get(key) for key in _KEYS)
        self._rows.append([v if isinstance(v, int | float) else np.nan for v in values])

    def _redraw(self) -> None:
        table = np.array(self._rows.copy(), float).reshape(-1, len(_KEYS))
        column = dict(zip(_KEYS, table.T, strict=True))
        frames, capacity = column["frame"], column["capacity_bits_per_frame"]
        _show(self._capacity, frames, capacity, _moving_mean(capacity))
        for axis, curves in self._errors.items():
            squares = (column[axis] - column[f"true_{axis}"]) ** 2
            variances = _moving_mean(squares), _moving_mean(column[f"{axis}_crlb"])
            _show(curves, frames, *np.sqrt(variances))


def _show(curves: list[Any], frames: np.ndarray, *series: np.ndarray) -> None:
    for curve, values in zip(curves, series, strict=True):
        known = np.isfinite(frames) & np.isfinite(values)
        curve.setData(frames[known], values[known])


def _moving_mean(values: np.ndarray) -> np.ndarray:
    known, window = np.isfinite(values), np.ones(_SMOOTHING)
    if not known.any():
        return values
    sums, counts = (
        np.convolve(x, window)[: len(values)] for x in (np.where(known, values, 0), known)
    )
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
