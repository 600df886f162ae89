"""A live picture of Doppler against time, at one range or on one track."""

import threading
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.display import LiveWidget, decibel_image
from gnuradio.tgp.blocks.runtime.messages import Record
from gnuradio.tgp.sensing.micro_doppler import MicroDoppler, RangeGate

_MOST_COLUMNS = 10_000


class micro_doppler_display(Block):
    """Port `responses` takes those of a `dd_estimator` or of a `packet_receiver`.

    at_range: in m; behind a `packet_receiver` it is a bistatic range. Or:
    track: the id of a track on port `tracks`, or 0 for the oldest that is alive.
    window: the seconds behind each column. None is 32 cycles of the sender's `max_doppler`.
    columns: how many are shown. There are 8 per window.
    dynamic_range: how many dB under the picture's peak the colours reach.
    """

    def __init__(
        self,
        at_range: float | None = None,
        track: int | None = None,
        *,
        window: float | None = None,
        columns: int = 600,
        dynamic_range: float = 40,
        update_period: float = 0.1,
    ) -> None:
        columns = checks.whole("columns", columns, 2, _MOST_COLUMNS)
        self._spectra = MicroDoppler(RangeGate(at_range, track), window, columns)
        self._floor = -checks.positive("dynamic_range", dynamic_range)
        super().__init__("micro_doppler_display")
        self._lock = threading.Lock()
        self._widget = LiveWidget(self._redraw, update_period)
        self._plot, self._image = decibel_image(self._widget.plots, self._floor)
        self._plot.setLabel("bottom", "Time", "s")
        self._plot.setLabel("left", "Doppler", "Hz")
        self._add_record_port("responses", self._on_responses)
        self._add_record_port("tracks", self._on_tracks)

    def widget(self) -> Any:
        """The QWidget to place in a window."""
        return self._widget

    def set_at_range(self, at_range: float) -> None:
        """Look at this range from now on, and follow no track."""
        gate = RangeGate(at_range, None)
        with self._lock:
            self._spectra.gate = gate

    def _on_responses(self, record: Record) -> None:
        self._widget.clock.note(record.get("time"))
        with self._lock:
            try:
                self._spectra.add(record)
            except ValueError as error:  # it would be the same for every frame
                self._warn(str(error), kind=str(error))

    def _on_tracks(self, record: Record) -> None:
        with self._lock:
            self._spectra.gate.follow(record)

    def _redraw(self) -> None:
        with self._lock:
            picture, title = self._spectra.picture(), self._spectra.gate.title
        self._plot.setTitle(f"{title} (dB)")
        if picture is None or not 0 < (peak := picture.power.max()) < np.inf:
            return
        decibels = 10 * np.log10(np.maximum(picture.power / peak, 1e-30))
        self._image.setImage(decibels, levels=(self._floor, 0))
        start, end, lowest, highest = picture.extent
        self._image.setRect(start, lowest, end - start, highest - lowest)
