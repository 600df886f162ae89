"""The whole packet receiver, beside GNU Radio's ofdm_rx. Both get packets back to back."""

import contextlib
import functools
import io
from collections.abc import Callable, Iterator

import numpy as np

from gnuradio import blocks, gr
from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.bench.ofdm import ofdm_receiver, ofdm_samples
from gnuradio.tgp.bench.timing import (
    MEGABITS,
    MEGASAMPLES,
    Result,
    calls_per_cpu_second,
    graph_cost,
    looped,
)
from gnuradio.tgp.blocks.receiver import packet_receiver
from gnuradio.tgp.channel.noise import add_noise, noise_power_at
from gnuradio.tgp.modem.format1.receiver import Receiver
from gnuradio.tgp.modem.format1.transmitter import Transmitter
from gnuradio.tgp.waveform.waveform import Waveform

_PACKETS = 24
_SNR_DB, _FAILING_SNR_DB = 30, 5
_BESIDE = "ofdm_rx, 64 carriers, QPSK"


def measure(scale: float) -> Iterator[Result]:
    waveform, rng = Waveform(), np.random.default_rng(0)
    samples, size = _bursts(waveform, "qpsk", "none", rng)
    count = len(samples) * (round(100 * scale) + 1)
    _, bit_rate = _ours(waveform, samples, count, size)
    their_samples = _noisy(ofdm_samples([rng.bytes(size) for _ in range(_PACKETS)]), rng)
    _, their_bit_rate = _theirs(their_samples, max(count // 4, len(samples)))
    receive = functools.partial(Receiver(waveform).process, samples)
    kernel = 8 * size * _PACKETS * calls_per_cpu_second(receive, scale) / 1e6
    name = "Whole receiver, uncoded QPSK"
    yield Result(name, MEGABITS, bit_rate, _BESIDE, their_bit_rate, goal=1, kernel=kernel)

    beside, real_time = "real time, one core", waveform.sample_rate / 1e6
    for name, (received, size) in {
        "QPSK 1/2": _bursts(waveform, "qpsk", "1/2", rng),
        "16-QAM 3/4": _bursts(waveform, "16qam", "3/4", rng),
        "every frame failing": _bursts(waveform, "64qam", "3/4", rng, _FAILING_SNR_DB),
        "noise alone": (add_noise(np.zeros(1 << 20, np.complex64), 1, rng), 0),
    }.items():
        with contextlib.redirect_stderr(io.StringIO()):  # it reports the frames that fail
            rate, _ = _ours(waveform, received, count // 6, size)
        yield Result(f"Whole receiver, {name}", MEGASAMPLES, rate, beside, real_time, goal=1)


def _bursts(
    waveform: Waveform,
    modulation: str,
    code: str,
    rng: np.random.Generator,
    snr_db: float = _SNR_DB,
) -> tuple[ComplexArray, int]:
    """Samples with one PDU per burst, and the bytes in each."""
    transmitter = Transmitter(waveform, modulation, code)
    size = transmitter.packet_bytes
    bursts = [next(transmitter.send(io.BytesIO(rng.bytes(size)).read)) for _ in range(_PACKETS)]
    return _noisy(np.concatenate([burst.samples for burst in bursts]), rng, snr_db), size


def _noisy(
    samples: ComplexArray, rng: np.random.Generator, snr_db: float = _SNR_DB
) -> ComplexArray:
    return add_noise(samples, noise_power_at("snr", snr_db, energy(samples) / len(samples)), rng)


def _ours(waveform: Waveform, samples: ComplexArray, count: int, size: int) -> tuple[float, float]:
    def connect(graph: gr.top_block) -> Callable[[], int]:
        receiver, sink = packet_receiver(waveform), blocks.message_debug()
        graph.connect(looped(graph, samples, count), receiver)
        graph.msg_connect(receiver, "pdus", sink, "store")
        return lambda: size * sink.num_messages()

    return _rates(connect, count)


def _theirs(samples: ComplexArray, count: int) -> tuple[float, float]:
    def connect(graph: gr.top_block) -> Callable[[], int]:
        sink = blocks.vector_sink_b()
        graph.connect(looped(graph, samples, count), ofdm_receiver(graph), sink)
        return lambda: len(sink.data())

    return _rates(connect, count)


def _rates(connect: Callable[[gr.top_block], Callable[[], int]], count: int) -> tuple[float, float]:
    """Megasamples and delivered megabits per CPU second. `connect` returns a byte counter."""
    counters = []

    def build() -> gr.top_block:
        graph = gr.top_block()
        counters.append(connect(graph))
        return graph

    cpu = graph_cost(build).cpu
    return count / cpu / 1e6, 8 * float(np.median([each() for each in counters])) / cpu / 1e6
