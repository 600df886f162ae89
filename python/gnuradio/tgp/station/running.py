"""A station in real time, between its port and its two streams of samples."""

import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.station.ports import PacketPort
from gnuradio.tgp.station.station import Station

# A step is this share of a frame period, or longer after a delay. Shorter answers sooner, and
# costs more CPU time.
_STEP_SHARE, _LONGEST_STEP_SHARE = 0.2, 4
# Time that is lost beyond this many seconds is not made up, which would only add to the load.
_MOST_BEHIND = 0.25
# With flow control, this many frames are queued. More would only delay interactive traffic.
_FRAMES_QUEUED, _LEAST_QUEUED_BYTES = 32, 4000

Record = dict[str, Any]
Hooks = Sequence[Callable[[], None]]


class SampleLink(Protocol):
    """A station's two streams."""

    def hear(self) -> ComplexArray | None:
        """The samples that have come since the last call. None ends the run."""

    def due(self) -> int:
        """How many samples to transmit now."""

    def transmit(self, samples: ComplexArray) -> None: ...


class WallClock:
    """Paces a stream of samples."""

    def __init__(self, sample_rate: float, frame_period: float) -> None:
        self._rate, self._step = sample_rate, _STEP_SHARE * frame_period
        self._longest = _LONGEST_STEP_SHARE * frame_period
        self._next = time.monotonic()

    def wait(self) -> int:
        """Sleep until a step is due. Returns its samples."""
        time.sleep(max(self._next + self._step - time.monotonic(), 0))
        now = time.monotonic()
        self._next = max(self._next, now - _MOST_BEHIND - self._longest)
        count = max(round(min(now - self._next, self._longest) * self._rate), 1)
        self._next += count / self._rate
        return count


class RateMeter:
    """A station's status, with its rates since the last one."""

    def __init__(self, station: Station) -> None:
        self._station, self._time, self._last = station, station.now, station.status()

    def record(self) -> Record:
        status, last, seconds = self._station.status(), self._last, self._station.now - self._time
        self._time, self._last = self._station.now, status
        sent, failed, delivered, received = (
            status[key] - last[key]
            for key in ("frames_sent", "frames_failed", "bytes_delivered", "bytes_received")
        )
        return {
            "rate": 8 * delivered / seconds if seconds else None,
            "received_rate": 8 * received / seconds if seconds else None,
            "frame_loss": min(failed / sent, 1) if sent else None,
        } | status


def step(station: Station, samples: SampleLink, port: PacketPort, hooks: Hooks) -> bool:
    """Hear and transmit once, and then call `hooks`. False if what is heard has ended."""
    if (heard := samples.hear()) is None:
        return False
    for packet in station.receive(heard):
        port.write(packet)
    _feed(station, port)
    samples.transmit(station.transmit(samples.due()))
    for hook in hooks:
        hook()
    return True


def run_station(
    station: Station, samples: SampleLink, port: PacketPort, duration: float, hooks: Hooks = ()
) -> Iterator[Record]:
    """Yields a record once per second, and at the end. `duration` is on the wall clock."""
    meter, started, due, goes_on = RateMeter(station), time.monotonic(), 1.0, True
    while goes_on:
        goes_on = step(station, samples, port, hooks)
        elapsed = time.monotonic() - started
        goes_on = goes_on and elapsed < duration
        if elapsed >= due or not goes_on:
            due = elapsed // 1 + 1
            yield {"time": round(elapsed, 3)} | meter.record()


def _feed(station: Station, port: PacketPort) -> None:
    link = station.link
    enough = max(_FRAMES_QUEUED * station.plan.modes[link.mode].frame_bytes, _LEAST_QUEUED_BYTES)
    while not (port.has_flow_control and link.outbox.waiting_bytes > enough):
        if (packet := port.read()) is None:
            return
        station.send(packet)
