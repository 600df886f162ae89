"""What the live Qt displays share: a widget that redraws itself from a block's latest data."""

import weakref
from typing import Any

import pyqtgraph
from PyQt5 import QtCore, QtWidgets

from gnuradio.tgp import checks


def live_widget(block: Any, update_period: float) -> Any:
    """A layout of plots, which calls `block._redraw()` in Qt's thread every `update_period` s."""
    period = checks.within("update_period", update_period, 0.01, 3600)
    pyqtgraph.mkQApp()
    pyqtgraph.setConfigOptions(foreground="k")
    widget = pyqtgraph.GraphicsLayoutWidget()
    widget.setBackground("w")
    widget.setMinimumSize(320, 220)
    widget.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
    reference = weakref.ref(block)

    def redraw() -> None:
        if (alive := reference()) is not None:
            alive._redraw()

    timer = QtCore.QTimer(widget)
    timer.timeout.connect(redraw)
    timer.start(round(1000 * period))
    return widget
