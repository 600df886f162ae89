"""The blocks next to a stock radio block: they resample, and notice when the radio stops."""

import time
from typing import Any

import numpy as np
from numpy.typing import NDArray

import pmt
from gnuradio.tgp.blocks.runtime.handover import Handover
from gnuradio.tgp.blocks.runtime.pdus import TX_EOB, TX_TIME
from gnuradio.tgp.blocks.runtime.radio_device import Radio
from gnuradio.tgp.blocks.runtime.stream import StreamBlock, Tag
from gnuradio.tgp.blocks.runtime.tagged_resampler import Chunk, TaggedResampler
from gnuradio.tgp.blocks.runtime.tags import last_with
from gnuradio.tgp.blocks.runtime.watchdog import Watchdog

# A HackRF sends nothing until it holds this many samples, and other drivers hold fewer.
_SOAPY_TAIL = 1 << 17
# The longest transmit queue of a known driver, LimeSuite's. Drivers drop their queue at stop.
_LONGEST_QUEUE = 1 << 22
# Seconds for the last transfer to cross USB and leave the antenna.
_DRAIN_MARGIN = 0.1


class RadioInput(StreamBlock):
    """Connect `device`, the stock source, to this. It outputs samples at the requested rate."""

    def __init__(self, radio: Radio) -> None:
        device, self._device_rate = radio.open(is_sink=False)
        super().__init__("radio_source", [np.complex64], np.complex64)
        self.device, self._radio = device, radio

    def _begin(self) -> None:
        self._rewind()
        self._resampler = TaggedResampler(self._device_rate, self._radio.sample_rate)
        self._watchdog = Watchdog(self._radio.name, self._received, self._is_waiting, self._fail)

    def _end(self) -> None:
        self._watchdog.stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        self._watchdog.confirm_start()
        return super().forecast(noutput_items, ninputs)

    def _take(self, port: int, items: NDArray[Any], tags: list[Tag]) -> None:
        for chunk in self._resampler.process(items.copy(), self._relative(port, items, tags)):
            self._emit(*chunk)

    def _received(self) -> int:
        return self.device.nitems_written(0)

    def _is_waiting(self) -> bool:
        return self._received() == self.gateway.nitems_read(0)


class RadioOutput(StreamBlock):
    """Connect this to `device`, the stock sink. It sends what `handover` gives.

    It ends once the handover is closed and empty, and the last sample has left the radio.
    `clipped` counts the values that were beyond 1.
    """

    def __init__(self, radio: Radio, handover: Handover, length_tag: str = "") -> None:
        device, self._device_rate = radio.open(True, length_tag)
        super().__init__("radio_sink", None, np.complex64)
        self.device, self._radio, self._handover = device, radio, handover
        self.clipped = 0

    def _begin(self) -> None:
        self._rewind()
        self._resampler = TaggedResampler(self._radio.sample_rate, self._device_rate)
        self._needs_tail = self._is_between_bursts = self._is_timed = False
        self._played_until = 0.0  # on the monotonic clock, if the radio plays whatever it has
        self._drained_at: float | None = None
        self._watchdog = Watchdog(self._radio.name, self._accepted, self._has_backlog, self._fail)

    def _end(self) -> None:
        self._watchdog.stop()
        self._handover.closed.set()

    def _fail(self, error: Exception) -> None:
        super()._fail(error)
        self._handover.closed.set()

    def _proceed(self) -> None:
        self._watchdog.confirm_start()
        # Returning with nothing would put this block to sleep for a quarter of a second.
        while self.failure is None and not self._queue:
            is_closed = self._handover.closed.is_set()
            if chunk := self._handover.get():
                self._accept(*chunk)
            elif self._needs_tail and (is_closed or self._is_between_bursts):
                self._needs_tail = False
                self._send(self._resampler.flush())
                self._send((np.zeros(_SOAPY_TAIL * self._radio.is_soapy, np.complex64), []))
            elif is_closed:
                return self._finish_when_drained()

    def _accept(self, samples: NDArray[Any], tags: list[Tag]) -> None:
        parts = samples.view(np.float32)
        if beyond := len(parts) - np.count_nonzero(np.abs(parts) <= 1):
            self.clipped += beyond
            samples = np.nan_to_num(parts).clip(-1, 1).view(np.complex64)
        end = last_with(TX_EOB, tags)
        self._is_between_bursts = end is not None and end.offset == len(samples) - 1
        self._is_timed |= any(pmt.eq(tag.key, TX_TIME) for tag in tags)
        self._needs_tail = True
        for chunk in self._resampler.process(samples, tags):
            self._send(chunk)

    def _send(self, chunk: Chunk) -> None:
        samples, tags = chunk
        seconds = len(samples) / self._device_rate
        self._played_until = max(self._played_until, time.monotonic()) + seconds
        # Resampling can raise a peak a little, and some drivers wrap a value beyond 1.
        self._emit(samples.view(np.float32).clip(-1, 1).view(np.complex64), tags)

    def _finish_when_drained(self) -> None:
        """No driver says when its queue is empty, so wait as long as the queue can take."""
        written = self.gateway.nitems_written(0)
        if self._drained_at is None and self._accepted() >= written:
            longest = min(written, _LONGEST_QUEUE) / self._device_rate
            self._drained_at = max(self._played_until, time.monotonic() + longest) + _DRAIN_MARGIN
        if self._drained_at is not None and time.monotonic() >= self._drained_at:
            self._finish()

    def _accepted(self) -> int:
        return self.device.nitems_read(0)

    def _has_backlog(self) -> bool:
        """A USRP rightly takes nothing until the time of a timed burst."""
        is_scheduled = self._is_timed and not self._radio.is_soapy
        return self._accepted() < self.gateway.nitems_written(0) and not is_scheduled
