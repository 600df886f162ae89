"""A `StationPair` in real time. Each station has its own process, so that two cores are used."""

import multiprocessing
import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from multiprocessing.connection import Connection

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.station.pair import StationPair
from gnuradio.tgp.station.pipes import PipeLink
from gnuradio.tgp.station.ports import PacketPort
from gnuradio.tgp.station.running import Hooks, RateMeter, Record, run_station, step

# Frame periods by which a station may run ahead of the other. On a machine that is too slow both
# then slow down together, and no sample is lost.
_SLACK_FRAMES = 12

Pipe = tuple[int, int]


class _EmulatedLink:
    """The streams of station `end` of `pair`, over two pipes."""

    def __init__(self, pair: StationPair, end: int, heard: int, sent: int) -> None:
        plan, self._emulator = pair.stations[end].plan, pair.emulators[1 - end]
        self._pipes = PipeLink(heard, sent, plan.sample_rate, plan.frame_period)
        self._credit = round(_SLACK_FRAMES * plan.frame_period * plan.sample_rate)
        self.transmit, self.close = self._pipes.transmit, self._pipes.close

    def hear(self) -> ComplexArray | None:
        if (samples := self._pipes.hear()) is None or not len(samples):
            return samples
        self._credit += len(samples)
        return self._emulator.process(samples)[0]

    def due(self) -> int:
        count = min(self._pipes.due(), self._credit)
        self._credit -= count
        return count


def run_pair(
    pair: StationPair, ports: Sequence[PacketPort], duration: float, hooks: Hooks = ()
) -> Iterator[Record]:
    """Yields both stations' records once per second. `duration` is in seconds of the wall clock.

    `speed` is the share of real time that the stations have kept up with. `hooks` has one
    function per station, or none.
    """
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    down, up = os.pipe(), os.pipe()
    far = context.Process(
        target=_run_b, args=(pair, ports[1], down, up, theirs, hooks[1:]), daemon=True
    )
    far.start()
    theirs.close()
    station, wall, signal_time = pair.stations[0], 0.0, 0.0
    try:
        with closing(_linked(pair, 0, up, down)) as link:
            for a in run_station(station, link, ports[0], duration, hooks[:1]):
                speed = (station.now - signal_time) / max(a["time"] - wall, 1e-9)
                wall, signal_time = a.pop("time"), station.now
                yield {"time": wall, "speed": speed, "a": a, "b": _record_from(ours)}
    except BrokenPipeError:
        _record_from(ours)
    finally:
        far.kill()
        far.join()


def _linked(pair: StationPair, end: int, heard: Pipe, sent: Pipe) -> _EmulatedLink:
    """Keeps only this station's ends open, so that it sees the other's process end."""
    link = _EmulatedLink(pair, end, heard[0], sent[1])
    for each in *heard, *sent:
        os.close(each)
    return link


def _record_from(far: Connection) -> Record:
    """Raises what ended station B, if it has ended."""
    with suppress(BrokenPipeError):
        far.send(None)
    try:
        answer: Record | Exception = far.recv()
    except (EOFError, ConnectionError):
        raise RuntimeError("station B's process has ended") from None
    if isinstance(answer, Exception):
        raise answer
    return answer


def _run_b(
    pair: StationPair, port: PacketPort, heard: Pipe, sent: Pipe, near: Connection, hooks: Hooks
) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    station, link = pair.stations[1], _linked(pair, 1, heard, sent)
    meter = RateMeter(station)
    try:
        while step(station, link, port, hooks):
            if near.poll():
                near.recv()
                near.send(meter.record())
    except Exception as error:
        with suppress(OSError):
            near.send(error)
