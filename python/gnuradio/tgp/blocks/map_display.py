"""A live picture of the estimator's delay-Doppler map."""

from typing import Any

import numpy as np
import pyqtgraph
from gnuradio.tgp import checks
from gnuradio.tgp.blocks.display import live_widget
from gnuradio.tgp.blocks.estimator import MAP_AXES
from gnuradio.tgp.blocks.framing import ItemQueue
from gnuradio.tgp.blocks.messages import from_message
from gnuradio.tgp.blocks.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.tags import last_with
from numpy.typing import NDArray


class map_display(StreamBlock):
    """Shows the latest map from `dd_estimator`, from its peak down to `dynamic_range` dB."""

    def __init__(self, dynamic_range: float = 30, update_period: float = 0.1) -> None:
        floor = -checks.positive("dynamic_range", dynamic_range)
        super().__init__("map_display", [np.float32])
        self._cells = ItemQueue(np.float32)
        self._latest: tuple[NDArray[Any], dict[str, Any]] | None = None
        self._floor = floor
        self._widget = live_widget(self, update_period)
        self._plot = self._widget.addPlot(title="Delay-Doppler map, dB under its peak")
        self._plot.setLabel("bottom", "Delay", units="s")
        self._plot.setLabel("left", "Doppler", units="Hz")
        self._plot.vb.setDefaultPadding(0)
        self._image = pyqtgraph.ImageItem(axisOrder="row-major")
        self._plot.addItem(self._image)
        colours = pyqtgraph.colormap.get("viridis")
        bar = pyqtgraph.ColorBarItem((floor, 0), width=12, colorMap=colours, interactive=False)
        bar.setImageItem(self._image, insert_in=self._plot)

    def widget(self) -> Any:
        """The QWidget to place in a window."""
        return self._widget

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        cells = self._cells
        cells.push(items, [tag for tag in tags if last_with(MAP_AXES, [tag])])
        # All but the last are whole, and only the newest whole one is shown.
        while len(cells.tags) > 2:
            cells.tags.popleft()
        while cells.tags:
            start, axes = cells.tags[0].offset, from_message(cells.tags[0].value)
            shape = len(axes["doppler"]), len(axes["delay"])
            if cells.end < start + shape[0] * shape[1]:
                break
            self._latest = cells.read(start, start + shape[0] * shape[1]).reshape(shape), axes
            cells.tags.popleft()
        cells.drop_before(cells.tags[0].offset if cells.tags else cells.end)

    def _redraw(self) -> None:
        latest, self._latest = self._latest, None
        if latest is None or not latest[0].max() > 0:
            return
        power, axes = latest
        decibels = 10 * np.log10(np.maximum(power / power.max(), 1e-30))
        self._image.setImage(decibels, levels=(self._floor, 0))
        (left, width), (bottom, height) = _extent(axes["delay"]), _extent(axes["doppler"])
        self._image.setRect(left, bottom, width, height)


def _extent(centres: list[float]) -> tuple[float, float]:
    step = centres[1] - centres[0] if len(centres) > 1 else 1e-9
    return centres[0] - step / 2, step * len(centres)
