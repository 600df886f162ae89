"""What the live Qt displays share: a widget that redraws itself from a block's latest data."""

import html
import weakref
from collections.abc import Callable
from typing import Any

import pyqtgraph
from PyQt5 import QtCore, QtWidgets

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.rates import RunningRate
from gnuradio.tgp.blocks.runtime.window_size import fit_window

WARNING_COLOUR = "#B03A00"
# A throttle's jitter reads as up to this much under real time.
_KEEPS_UP = 0.95


class LiveWidget(QtWidgets.QWidget):
    """`plots` over a line of text, with the run's speed at its end.

    It calls the method `redraw` in Qt's thread every `update_period` s. `size` is what it asks for.
    """

    def __init__(
        self, redraw: Callable[[], None], update_period: float, size: tuple[int, int] = (620, 460)
    ) -> None:
        period = checks.within("update_period", update_period, 0.01, 3600)
        pyqtgraph.mkQApp()
        pyqtgraph.setConfigOptions(foreground="k")
        super().__init__()
        self.plots = pyqtgraph.GraphicsLayoutWidget()
        self.plots.setBackground("w")
        self.plots.setMinimumSize(320, 190)
        self.plots.ci.setContentsMargins(4, 0, 8, 0)
        #: Takes the signal's time in s, from any thread.
        self.clock = RunningRate()
        self.status, self.speed = _label(), _label()
        self.status.setWordWrap(True)
        self._size, self._has_been_shown = QtCore.QSize(*size), False
        self._redraw = weakref.WeakMethod(redraw)  # the widget must not keep its block alive

        layout = QtWidgets.QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.plots, 0, 0, 1, 2)
        layout.addWidget(self.status, 1, 0)
        layout.addWidget(self.speed, 1, 1)
        layout.setRowStretch(0, 1)
        layout.setColumnStretch(0, 1)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        timer = QtCore.QTimer(self)
        timer.timeout.connect(self._on_timer)
        timer.start(round(1000 * period))

    def sizeHint(self) -> Any:
        return self._size

    def hasHeightForWidth(self) -> bool:
        return False  # else the wrapped text would set the height of the plots

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if not self._has_been_shown:
            self._has_been_shown = True
            QtCore.QTimer.singleShot(0, self._fit_window)

    def _fit_window(self) -> None:
        fit_window(self.window())

    def _on_timer(self) -> None:
        if (redraw := self._redraw()) is not None:
            redraw()
            self.speed.setText(speed_text(self.clock.per_second()))


def speed_text(speed: float | None) -> str:
    """`speed` is in seconds of signal per second."""
    if speed is None:
        return ""
    text = f"{speed:.{1 if speed >= _KEEPS_UP else 2}f} \N{MULTIPLICATION SIGN} real time"
    return text if speed >= _KEEPS_UP else warning_text(text)


def warning_text(text: str) -> str:
    return f'<b style="color: {WARNING_COLOUR}">{html.escape(text)}</b>'


def _label() -> Any:
    label = QtWidgets.QLabel()
    label.setTextFormat(QtCore.Qt.TextFormat.RichText)
    label.setStyleSheet("background: white; color: black; padding: 3px 6px")
    return label


def decibel_image(plots: Any, floor: float) -> tuple[Any, Any]:
    """A new plot in `plots`, and its image, with a colour bar from `floor` to 0 dB."""
    plot, image = plots.addPlot(), pyqtgraph.ImageItem(axisOrder="row-major")
    plot.vb.setDefaultPadding(0)
    plot.addItem(image)
    colours = pyqtgraph.colormap.get("viridis")
    bar = pyqtgraph.ColorBarItem((floor, 0), width=12, colorMap=colours, interactive=False)
    bar.setImageItem(image, insert_in=plot)
    return plot, image
