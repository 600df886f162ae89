"""What the live Qt displays share: a widget that redraws itself from a block's latest data."""

import weakref
from collections.abc import Callable
from typing import Any

import pyqtgraph
from PyQt5 import QtCore, QtWidgets

from gnuradio.tgp import checks


def live_widget(redraw: Callable[[], None], update_period: float) -> Any:
    """A layout of plots, which calls the method `redraw` in Qt's thread every `update_period` s."""
    period = checks.within("update_period", update_period, 0.01, 3600)
    pyqtgraph.mkQApp()
    pyqtgraph.setConfigOptions(foreground="k")
    widget = pyqtgraph.GraphicsLayoutWidget()
    widget.setBackground("w")
    widget.setMinimumSize(320, 220)
    widget.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
    reference = weakref.WeakMethod(redraw)  # the widget must not keep its block alive

    def on_timer() -> None:
        if (method := reference()) is not None:
            method()

    timer = QtCore.QTimer(widget)
    timer.timeout.connect(on_timer)
    timer.start(round(1000 * period))
    return widget


def decibel_image(widget: Any, floor: float) -> tuple[Any, Any]:
    """A new plot in `widget`, and its image, with a colour bar from `floor` to 0 dB."""
    plot, image = widget.addPlot(), pyqtgraph.ImageItem(axisOrder="row-major")
    plot.vb.setDefaultPadding(0)
    plot.addItem(image)
    colours = pyqtgraph.colormap.get("viridis")
    bar = pyqtgraph.ColorBarItem((floor, 0), width=12, colorMap=colours, interactive=False)
    bar.setImageItem(image, insert_in=plot)
    return plot, image
