"""Live plots of the metrics messages."""

import re
import threading
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import RealArray, columns_of
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.display import LiveWidget, warning_text
from gnuradio.tgp.blocks.runtime.link_status import status_of
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.blocks.runtime.pdus import pdu_bytes
from gnuradio.tgp.blocks.runtime.rates import RunningRate

_CAPACITY = "capacity_bits_per_frame"
_LINK_KEYS = (_CAPACITY, "evm", "rate", "received_rate", "mode", "snr_db", "received_snr_db")
_RADAR_KEYS = ("delay", "true_delay", "delay_crlb", "doppler", "true_doppler", "doppler_crlb")
_KEYS = ("frame", "time", *_LINK_KEYS, *_RADAR_KEYS)
_BLUE, _PALE, _RED = "#0072B2", "#A8CFE6", "#D55E00"
# Frames in the moving means: enough to show a change of pulse, and to steady an RMS to 1 dB.
_SMOOTHING = 50
# The same for a station, whose reports each span many frames.
_REPORTS = 10
_SEPARATOR = " &nbsp;|&nbsp; "

Columns = dict[str, RealArray]


class _Panel(NamedTuple):
    """`curves` are (name, colour), and `series` gives their values."""

    title: str
    unit: str
    curves: tuple[tuple[str, str], ...]
    series: Callable[[Columns], tuple[RealArray, ...]]


def _with_mean(title: str, unit: str, key: str, scale: float = 1) -> _Panel:
    curves = ("each frame", _PALE), ("mean", _BLUE)
    return _Panel(title, unit, curves, lambda c: (scale * c[key], scale * _moving_mean(c[key])))


def _against_bound(title: str, unit: str, axis: str) -> _Panel:
    def series(columns: Columns) -> tuple[RealArray, ...]:
        squares = (columns[axis] - columns[f"true_{axis}"]) ** 2
        return np.sqrt(_moving_mean(squares)), np.sqrt(_moving_mean(columns[f"{axis}_crlb"]))

    return _Panel(title, unit, (("RMS", _BLUE), ("Cramér-Rao bound", _RED)), series)


_RADAR_PANELS = {
    "delay": _against_bound("Delay error", "s", "delay"),
    "doppler": _against_bound("Doppler error", "Hz", "doppler"),
}
_LINK_PANELS = {
    "capacity": _with_mean("Capacity per frame", "bit", _CAPACITY),
    "evm": _with_mean("EVM", "%", "evm", 100),
}
_STATION_PANELS = {
    "rate": _Panel(
        "Rate",
        "bit/s",
        (("delivered", _BLUE), ("received", _RED)),
        lambda c: (_moving_mean(c["rate"], _REPORTS), _moving_mean(c["received_rate"], _REPORTS)),
    ),
    "mode": _Panel("Mode", "", (("", _BLUE),), lambda c: (c["mode"],)),
    "snr": _Panel(
        "SNR",
        "dB",
        (("at the far end", _BLUE), ("here", _RED)),
        lambda c: (c["snr_db"], c["received_snr_db"]),
    ),
}
_PANELS = _LINK_PANELS | _RADAR_PANELS | _STATION_PANELS


class metrics_display(Block):
    """Plots the last `frames` dicts on port `metrics`, over a line with the link's state.

    The plots suit the sender. A link has its capacity and EVM, a radar its errors against the
    bounds, and a `link_station` its rate, mode and SNR. A `packet_transmitter`'s metrics add the
    pulse in use, and any refusal. Port `pdus` counts the packets that a receiver delivers.
    """

    def __init__(self, frames: int = 1000, update_period: float = 0.1) -> None:
        frames = checks.whole("frames", frames, 2, 1_000_000)
        super().__init__("metrics_display")
        self._rows: deque[list[float]] = deque(maxlen=frames + _SMOOTHING)
        self._shown = slice(-frames, None)  # the rows before them fill the first means
        self._latest: dict[str, Any] = {}
        self._from_transmitter: Record = {}
        self._pdus, self._pdu_bits, self._pdu_rate = 0, 0, RunningRate()
        self._lock = threading.Lock()
        self._widget = LiveWidget(self._redraw, update_period, (1080, 250))
        self._curves: dict[str, list[Any]] = {}
        self._add_record_port("metrics", self._on_metrics)
        self._add_input_port("pdus", self._on_pdu)

    def widget(self) -> Any:
        """The QWidget to place in a window."""
        return self._widget

    def _on_metrics(self, record: Record) -> None:
        if "refusal" in record:
            self._from_transmitter = record
            return
        row = [v if isinstance(v, int | float) else np.nan for v in map(record.get, _KEYS)]
        with self._lock:
            self._latest.update(record)
            if "frame" not in record and "is_up" not in record:  # straight from a receiver
                row[0] = self._rows[-1][0] + 1 if self._rows else 0
            self._rows.append(row)
        self._widget.clock.note(record.get("time"))

    def _on_pdu(self, message: Any) -> None:
        self._pdu_bits += 8 * len(pdu_bytes(message))
        self._pdus += 1
        self._pdu_rate.note(self._pdu_bits)

    def _redraw(self) -> None:
        with self._lock:
            rows, latest = list(self._rows), dict(self._latest)
        self._write_status(latest)
        columns = dict(zip(_KEYS, columns_of(rows, len(_KEYS)), strict=True))
        is_station = "is_up" in latest
        if (names := _panels_for(latest)) != list(self._curves):
            self._widget.plots.clear()
            along = ("Time", "s") if is_station else ("Frame", "")
            self._curves = {name: self._add_panel(_PANELS[name], *along) for name in names}
        x = columns["time" if is_station else "frame"][self._shown]
        for name, curves in self._curves.items():
            for curve, series in zip(curves, _PANELS[name].series(columns), strict=True):
                y = series[self._shown]
                known = np.isfinite(x) & np.isfinite(y)
                curve.setData(x[known], y[known])

    def _write_status(self, latest: dict[str, Any]) -> None:
        sent = self._from_transmitter
        counts = {"pdus": self._pdus, "pdu_rate": self._pdu_rate.per_second()}
        text = _SEPARATOR.join(status_of(latest | counts | dict(sent)))
        if sent.get("refusal"):
            reason = re.sub(r"^\w+\(.*?\)", "the requested pulse", str(sent["refusal"]))
            text += "<br>" + warning_text(f"Refused: {reason}")
        self._widget.status.setText(text)

    def _add_panel(self, panel: _Panel, along: str, unit: str) -> list[Any]:
        # The title is the legend, since one inside a small plot would cover its curves.
        keys = [f'<b style="color: {c}">―</b> {name}' for name, c in panel.curves if name]
        legend = f": &nbsp;<small>{' &nbsp;'.join(keys)}</small>" if keys else ""
        plot = self._widget.plots.addPlot(title=panel.title + legend)
        plot.setLabel("bottom", along, units=unit)
        plot.setLabel("left", " ", units=panel.unit)
        plot.getAxis("bottom").enableAutoSIPrefix(False)
        plot.getAxis("left").enableAutoSIPrefix(panel.unit not in ("", "%", "dB"))
        if panel.unit == "bit/s":  # else an idle link is drawn in mbit/s
            plot.setLimits(yMin=0, minYRange=10)
        plot.showGrid(x=True, y=True, alpha=0.15)
        plot.addItem(pyqtgraph.InfiniteLine(0, angle=0, pen="k"))  # keeps zero in view
        return [plot.plot(pen=pyqtgraph.mkPen(colour)) for _, colour in panel.curves]


def _panels_for(latest: Record) -> list[str]:
    if "is_up" in latest:
        return list(_STATION_PANELS)
    link = list(_LINK_PANELS) if _CAPACITY in latest else []
    return link[:1] + list(_RADAR_PANELS) if "delay_crlb" in latest else link


def _moving_mean(values: RealArray, length: int = _SMOOTHING) -> RealArray:
    known, window = np.isfinite(values), np.ones(length)
    if not known.any():
        return values
    sums, counts = (
        np.convolve(x, window)[: len(values)] for x in (np.where(known, values, 0), known)
    )
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
