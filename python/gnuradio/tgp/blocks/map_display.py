"""A live plot of the estimator's map, with detections and tracks drawn on it."""

import math
from collections import deque
from typing import Any

import numpy as np
import pyqtgraph
from numpy.typing import NDArray

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.blocks.runtime.display import LiveWidget, decibel_image
from gnuradio.tgp.blocks.runtime.framing import ItemQueue
from gnuradio.tgp.blocks.runtime.maps import MAP_AXES
from gnuradio.tgp.blocks.runtime.messages import Record, from_message
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tags import last_with
from gnuradio.tgp.sensing.ambiguity import MAX_MAP_CELLS
from gnuradio.tgp.sensing.range_view import cells_to_show, farthest_peak
from gnuradio.tgp.sensing.track_report import axes_of, table_of

_LABELS = {
    "delay": ("Delay", "s"),
    "doppler": ("Doppler", "Hz"),
    "range": ("Range", "m"),
    "velocity": ("Speed of approach", "m/s"),
    "bistatic_range": ("Bistatic range", "m"),
    "bistatic_velocity": ("Bistatic velocity", "m/s"),
}
# The length of a track's trail, in redraws.
_TRAIL = 100
# The view reaches what was seen in so many of the latest redraws, which a false alarm is not.
_SEEN, _OF_REDRAWS = 3, 50


class map_display(StreamBlock):
    """Shows the latest map from its peak down to `dynamic_range` dB.

    The map is a `dd_estimator`'s or a `packet_receiver`'s. The axes are in m and m/s if that has a
    carrier frequency. Port `targets` takes its detections, and `tracks` a `target_tracker`'s.
    Of a map with many cells in range, it shows the part that holds targets.
    """

    def __init__(self, dynamic_range: float = 30, update_period: float = 0.1) -> None:
        floor = -checks.positive("dynamic_range", dynamic_range)
        super().__init__("map_display", [np.float32])
        self._cells = ItemQueue(np.float32)
        self._latest: tuple[NDArray[Any], dict[str, Any]] | None = None
        self._detections: RealArray = np.zeros((0, 2))
        self._tracks: RealArray = np.zeros((0, 3))
        self._trails: dict[float, tuple[deque[Any], Any, Any]] = {}
        self._floor = floor
        self._farthest: deque[float] = deque(maxlen=_OF_REDRAWS)
        self._view: tuple[float, float] | None = None
        self._widget = LiveWidget(self._redraw, update_period)
        self._plot, self._image = decibel_image(self._widget.plots, floor)
        self._label(("delay", "doppler"))
        self._markers = pyqtgraph.ScatterPlotItem(
            size=14, pen=pyqtgraph.mkPen("r", width=2), brush=None
        )
        self._plot.addItem(self._markers, ignoreBounds=True)
        self._add_record_port("targets", self._on_targets)
        self._add_record_port("tracks", self._on_tracks)

    def widget(self) -> Any:
        """The QWidget to place in a window."""
        return self._widget

    def _begin(self) -> None:
        self._rewind()
        self._cells = ItemQueue(np.float32)

    def _on_targets(self, record: Record) -> None:
        self._widget.clock.note(record.get("time"))
        if record.get("integrated") != 0:
            self._detections = table_of(record, *_axes_of(record))

    def _on_tracks(self, record: Record) -> None:
        self._tracks = table_of(record, "id", *axes_of(record))

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        cells = self._cells
        cells.push(items, [tag for tag in tags if last_with(MAP_AXES, [tag])])
        # All but the last map are complete, and only the newest complete one is shown.
        while len(cells.tags) > 2:
            cells.tags.popleft()
        while cells.tags:
            start, axes = cells.tags[0].offset, _map_axes(cells.tags[0])
            shape = [len(centres) for centres in reversed(axes.values())]
            if axes:
                if cells.end < start + math.prod(shape):
                    break
                self._latest = cells.read(start, start + math.prod(shape)).reshape(shape), axes
            cells.tags.popleft()
        cells.discard_before(cells.tags[0].offset if cells.tags else cells.end)

    def _redraw(self) -> None:
        latest, self._latest = self._latest, None
        if latest is None or not 0 < latest[0].max() < math.inf:
            return
        power, axes = latest
        decibels = 10 * np.log10(np.maximum(power / power.max(), 1e-30))
        self._image.setImage(decibels, levels=(self._floor, 0))
        (left, width), (bottom, height) = map(_extent, axes.values())
        self._image.setRect(left, bottom, width, height)
        if tuple(axes) != self._axes:
            self._label(tuple(axes))
        self._markers.setData(pos=self._detections)
        self._draw_tracks({float(row[0]): list(row[1:]) for row in self._tracks})
        self._zoom(power, left, width / power.shape[1])

    def _zoom(self, power: RealArray, left: float, step: float) -> None:
        found = (np.append(self._detections[:, 0], self._tracks[:, 1]) - left) / step
        peak = farthest_peak(power)
        self._farthest.append(found.max(initial=-1 if peak is None else peak))
        seen = [cell for cell in sorted(self._farthest)[: 1 - _SEEN] if cell >= 0]
        view = left, left + step * cells_to_show(power.shape[1], seen)
        # Only a change is applied, so a zoom with the mouse stays.
        if self._view is None or not np.allclose(view, self._view, rtol=0, atol=step):
            self._view = view
            self._plot.setXRange(*view, padding=0)

    def _label(self, axes: tuple[str, ...]) -> None:
        self._axes = axes
        self._plot.setTitle(f"{_LABELS[axes[0]][0]}-Doppler map (dB)")
        for side, axis in zip(("bottom", "left"), axes, strict=True):
            self._plot.setLabel(side, *_LABELS[axis])

    def _draw_tracks(self, points: dict[float, list[float]]) -> None:
        for ended in self._trails.keys() - points.keys():
            for item in self._trails.pop(ended)[1:]:
                self._plot.removeItem(item)
        for number, point in points.items():
            if number not in self._trails:
                line = pyqtgraph.PlotCurveItem(pen=pyqtgraph.mkPen("w", width=2))
                name = pyqtgraph.TextItem(f"{number:.0f}", "w", anchor=(-0.3, 1.1))
                # Some releases of pyqtgraph cannot draw a line of one point.
                self._trails[number] = deque([point], _TRAIL), line, name
                for item in (line, name):
                    self._plot.addItem(item, ignoreBounds=True)
            trail, line, name = self._trails[number]
            trail.append(point)
            line.setData(*np.array(trail).T)
            name.setPos(*point)


def _axes_of(record: Record) -> tuple[str, ...]:
    metric = axes_of(record)
    return metric if metric[1] in record else ("delay", "doppler")


def _map_axes(tag: Tag) -> dict[str, RealArray]:
    """The cells' centres in x, then in y. Empty for another block's tag of the same name."""
    try:
        record = from_message(tag.value)
        axes: dict[str, RealArray] = {
            key: np.array(record[key], float).ravel() for key in _axes_of(record)
        }
    except (ValueError, TypeError, KeyError):
        return {}
    return axes if 0 < math.prod(map(len, axes.values())) <= MAX_MAP_CELLS else {}


def _extent(centres: RealArray) -> tuple[float, float]:
    step = centres[1] - centres[0] if len(centres) > 1 else 1e-9
    return centres[0] - step / 2, step * len(centres)
