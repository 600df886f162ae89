"""Recordings of air format 2 through Veh-A, and flowgraphs that receive them."""

import io
import itertools
import statistics
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnuradio import blocks, gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.timing import ROUNDS, cost_of
from gnuradio.tgp.blocks.receiver import packet_receiver
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.flowgraphs.running import run
from gnuradio.tgp.modem.format2.segmenter import Outgoing, Segmenter
from gnuradio.tgp.modem.format2.segments import Kind
from gnuradio.tgp.modem.format2.transmitter import TrainTransmitter
from gnuradio.tgp.modem.plan import Plan, parameters_of

#: With their default buffers, GNU Radio's OFDM blocks stall on packets that are much longer.
PACKET_BYTES, OFDM_PACKET_BYTES = 1500, 500
_BITS_PER_HERTZ, _SNR_DB = 2.3, 26
_MAX_DELAY, _MAX_DOPPLER = 2.6e-6, 815


class Trial(NamedTuple):
    """A flowgraph that is ready to run, for `seconds` of signal. `bits` counts what it did."""

    graph: gr.top_block
    seconds: float
    bits: Callable[[], int]


class TrialRates(NamedTuple):
    megabits_per_cpu_second: float
    megabits_per_second: float
    signal_per_cpu_second: float  # times real time on one core
    signal_per_second: float  # times real time


def rates_in_turn(*builders: Callable[[], Trial]) -> list[TrialRates]:
    """Medians. Each round runs them all, so that a change in the machine's load falls on all."""
    rounds = [[rates_of(build()) for build in builders] for _ in range(ROUNDS)]
    return [
        TrialRates(*map(statistics.median, zip(*own, strict=True)))
        for own in zip(*rounds, strict=True)
    ]


def rates_of(trial: Trial) -> TrialRates:
    cost, megabits = cost_of(lambda: run(trial.graph)), trial.bits() / 1e6
    work = megabits, trial.seconds
    return TrialRates(*(each / time for each in work for time in (cost.cpu, cost.wall)))


def vehicular_plan(bandwidth: float, pulse: str) -> Plan:
    return Plan(bandwidth, _MAX_DELAY, _MAX_DOPPLER, pulse=pulse)


def benchmark_mode(plan: Plan) -> int:
    """The slowest with a net rate of at least 2.3 bit/s/Hz."""
    return next(m.mode for m in plan.modes if m.net_rate >= _BITS_PER_HERTZ * plan.bandwidth)


class TrainRecording:
    """About `frames` frames of packets at 26 dB in band, written to `folder`.

    They are one burst, or with `burst_packets`, bursts of so many packets with gaps as long.
    """

    def __init__(self, folder: str, plan: Plan, frames: int, burst_packets: int = 0) -> None:
        self.plan, self._path = plan, Path(folder, f"{hash((plan, burst_packets))}.cf32")
        mode, rng = benchmark_mode(plan), np.random.default_rng(0)
        transmitter = TrainTransmitter(parameters_of(plan), mode, sender=1)
        packets = max(frames * plan.modes[mode].frame_bytes // PACKET_BYTES, 1)
        noise = transmitter.mean_power * plan.sample_rate / plan.bandwidth / 10 ** (_SNR_DB / 10)
        channel = Emulator(plan.sample_rate, profile="veh-a", max_doppler=_MAX_DOPPLER, seed=1)
        with self._path.open("wb") as file:
            for samples in _bursts(transmitter, packets, burst_packets, rng):
                file.write(add_noise(channel.process(samples)[0], noise, rng).data)
        self._samples = self._path.stat().st_size // gr.sizeof_gr_complex

    def trial(self, passes: int = 1, threads: int | None = None, keeps_pdus: bool = True) -> Trial:
        """Receives the recording `passes` times. The bits are those of whole packets."""
        count = passes * self._samples
        graph, sink = gr.top_block(), blocks.message_debug()
        receiver = packet_receiver(self.plan, threads=threads)
        source = blocks.file_source(gr.sizeof_gr_complex, str(self._path), passes > 1)
        limit = [blocks.head(gr.sizeof_gr_complex, count)] if passes > 1 else []
        graph.connect(source, *limit, receiver)
        if keeps_pdus:
            graph.msg_connect(receiver, "pdus", sink, "store")
        seconds = count / self.plan.sample_rate
        return Trial(graph, seconds, lambda: 8 * PACKET_BYTES * sink.num_messages())


def _bursts(
    transmitter: TrainTransmitter, packets: int, burst_packets: int, rng: np.random.Generator
) -> Iterator[ComplexArray]:
    def queued(numbers: Iterable[int]) -> Segmenter:
        waiting = (
            Outgoing(Kind.PACKET, n, io.BytesIO(rng.bytes(PACKET_BYTES)).read) for n in numbers
        )
        return Segmenter(lambda: next(waiting, None))

    numbers, size = itertools.count(), burst_packets or packets
    for _ in range(max(packets // size, 1)):
        length = 0
        for piece in transmitter.burst(queued(itertools.islice(numbers, size))):
            length += len(piece.samples)
            yield piece.samples
        if burst_packets:
            yield np.zeros(length, np.complex64)
