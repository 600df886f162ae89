"""GRC's windows open small, and scroll. This brings all of one into view."""

from typing import Any

from PyQt5 import QtCore, QtWidgets

# Pixels of the screen that are left for the title bar and the frame.
_FRAME = QtCore.QSize(16, 48)
# GNU Radio's own plots ask for about 400 pixels, and can still be read at this height.
_LEAST_PLOT_HEIGHT = 240


def fit_window(window: Any) -> None:
    """Enlarge `window`, up to its screen. A size that the user chose stays if it hides nothing."""
    if (area := window.findChild(QtWidgets.QScrollArea)) is None or area.widget() is None:
        return
    content, screen = area.widget(), window.screen().availableGeometry()
    for child in content.findChildren(QtWidgets.QWidget):
        is_stock_plot = child.inherits("DisplayForm")
        if is_stock_plot and not child.minimumHeight():
            child.setMinimumHeight(_LEAST_PLOT_HEIGHT)
    least = content.minimumSizeHint()
    hides_nothing = area.size().expandedTo(least) == area.size()
    if window.testAttribute(QtCore.Qt.WidgetAttribute.WA_Resized) and hides_nothing:
        return
    wanted = content.sizeHint() + window.size() - area.size()
    size = wanted.expandedTo(window.size()).boundedTo(screen.size() - _FRAME)
    window.resize(size)
    frame = QtCore.QRect(window.pos(), size + _FRAME)
    if not screen.contains(frame):
        frame.moveCenter(screen.center())
        window.move(frame.topLeft())
