"""A change of pulse in a running link: its cost beside a frame's time, and memory over many."""

import itertools
import math
import os
import resource
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr
from gnuradio.tgp.bench.timing import ROUNDS, Result, cost_of
from gnuradio.tgp.blocks.receiver import packet_receiver
from gnuradio.tgp.blocks.runtime.base import Block
from gnuradio.tgp.blocks.runtime.messages import to_message
from gnuradio.tgp.blocks.runtime.pdus import to_pdu
from gnuradio.tgp.blocks.transmitter import packet_transmitter
from gnuradio.tgp.waveform.pulses import TunableGaussian
from gnuradio.tgp.waveform.waveform import Waveform

# Memory is watched on a lattice that retunes quickly. A leak would show on any.
_SMALL = 16, 12, 15e3, 720e3
_PATIENCE = 60
# Enough to fill every cache, and none comes again while a cache could still hold it.
_SETTLING_RETUNES, _DISTINCT = 200, 100


class _Loop(Block):
    """A transmitter into a receiver, driven one packet at a time."""

    def __init__(self, waveform: Waveform) -> None:
        super().__init__("loop")
        self._arrived = threading.Semaphore(0)
        self._numbers = itertools.count(1)
        self._add_input_port("pdus", lambda message: self._arrived.release())
        self._add_output_port("pulse")
        self._add_output_port("out")
        self.graph = gr.top_block()
        transmitter, receiver = packet_transmitter(waveform), packet_receiver(waveform)
        self.graph.connect(transmitter, receiver)
        self.graph.msg_connect(self, "pulse", transmitter, "pulse")
        self.graph.msg_connect(self, "out", transmitter, "pdus")
        self.graph.msg_connect(receiver, "pdus", self, "pdus")

    def deliver(self, packets: int, retune: bool) -> None:
        """With `retune`, each packet has a pulse that has not been used before."""
        for _ in range(packets):
            if retune:
                slow, fast = divmod(next(self._numbers), _DISTINCT)
                parameters = {"gamma": 1 + slow % 1000 / 1000, "beta": 8 + fast / 100}
                self._publish("pulse", to_message(parameters))
            self._publish("out", to_pdu(pmt.PMT_NIL, b"x"))
            if not self._arrived.acquire(timeout=_PATIENCE):
                raise RuntimeError("a packet was lost on a clean channel")


def measure(scale: float) -> Iterator[Result]:
    waveform, count = Waveform(), round(30 * scale) + 1

    def time_a_retune(loop: _Loop) -> float:
        def cpu(retune: bool) -> float:
            return cost_of(lambda: loop.deliver(count, retune)).cpu

        return sorted(cpu(True) - cpu(False) for _ in range(ROUNDS))[ROUNDS // 2] / count

    yield Result(
        "Retune, both ends",
        "per CPU second",
        1 / _while_running(waveform, time_a_retune),
        "one in ten frames",
        1 / (10 * waveform.frame_duration),
        goal=1,
    )

    retunes = math.ceil(10_000 * scale)

    def watch_memory(loop: _Loop) -> tuple[float, float]:
        loop.deliver(_SETTLING_RETUNES, True)
        before = _resident_megabytes()
        loop.deliver(retunes, True)
        return before, _resident_megabytes()

    before, after = _while_running(Waveform(TunableGaussian(), *_SMALL), watch_memory)
    yield Result(f"Memory after {retunes:,} retunes", "MB", after, "before them", before)


def _while_running(waveform: Waveform, action: Callable[[_Loop], Any]) -> Any:
    loop = _Loop(waveform)
    loop.graph.start()
    try:
        return action(loop)
    finally:
        loop.graph.stop()
        loop.graph.wait()


def _resident_megabytes() -> float:
    """Where there is no /proc, the peak so far."""
    status = Path("/proc/self/statm")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return int(status.read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
