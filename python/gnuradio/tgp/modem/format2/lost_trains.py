"""Which unread headers mean that a train was lost without a trace."""

from collections import deque

from gnuradio.tgp.modem.format2.parameters import AirParameters
from gnuradio.tgp.modem.format2.reports import DroppedFrame, ReceivedFrame, UnreadHeader
from gnuradio.tgp.modem.format2.transmitter import FRAMES_WORTH_CLOSING

# A frame lies next to a head if their starts are within this many frame periods.
_NEXT_TO = 2.5
_HEADERS_KEPT = 64


class LostTrains:
    """An unread header is harmless if it closes a burst, or if its train was read backwards."""

    def __init__(self, parameters: AirParameters) -> None:
        self._near = _NEXT_TO * parameters.frame_period * parameters.sample_rate
        self._unread: deque[int] = deque(maxlen=_HEADERS_KEPT)
        self._closable: int | None = None  # the start of a frame that a closing head may follow
        self.count = 0

    def add(self, report: ReceivedFrame | UnreadHeader) -> None:
        if isinstance(report, DroppedFrame):
            self._closable = report.sample
            return
        if isinstance(report, UnreadHeader):
            if self._closable is None or not 0 < report.sample - self._closable < self._near:
                self._unread.append(report.sample)
                self.count += 1
            return
        sample, train = report.measurement.sample, report.train
        if train.first_frame + train.frames >= FRAMES_WORTH_CLOSING:
            self._closable = sample
        before = [each for each in self._unread if 0 < sample - each < self._near]
        if before and report.index == 0 and train.start < 0:
            self._unread.remove(before[-1])
            self.count -= 1
