"""The modulator, beside GNU Radio's ofdm_tx."""

from collections.abc import Iterator

import numpy as np

from gnuradio import blocks, gr
from gnuradio.tgp.bench.ofdm import ofdm_samples, ofdm_transmitter
from gnuradio.tgp.bench.signals import qpsk_frames
from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second, graph_cost, through
from gnuradio.tgp.blocks.modulator import zak_modulator
from gnuradio.tgp.waveform.waveform import Waveform

# As many bits as one of our frames carries in QPSK.
_PACKET_BYTES = 384


def measure(scale: float) -> Iterator[Result]:
    waveform = Waveform()
    symbols, frames = qpsk_frames(waveform, 6), round(5000 * scale) + 1
    count = frames * waveform.symbols_per_frame
    our_cost = graph_cost(lambda: through(symbols, count, zak_modulator(waveform)))

    packet_samples = len(ofdm_samples([bytes(_PACKET_BYTES)]))
    their_cost = graph_cost(lambda: _ofdm(frames))
    calls = calls_per_cpu_second(lambda: waveform.modulate(symbols), scale)
    yield Result(
        "Modulator",
        "MS a CPU second",
        frames * waveform.frame_samples / our_cost.cpu / 1e6,
        "ofdm_tx, 64 carriers, QPSK",
        frames * packet_samples / their_cost.cpu / 1e6,
        goal=1.5,
        kernel=6 * waveform.frame_samples * calls / 1e6,
    )


def _ofdm(packets: int) -> gr.top_block:
    graph, head = gr.top_block(), blocks.head(gr.sizeof_char, packets * _PACKET_BYTES)
    data = np.random.default_rng(0).bytes(16 * _PACKET_BYTES)
    graph.connect(blocks.vector_source_b(list(data), True), head)
    graph.connect(
        ofdm_transmitter(graph, head, _PACKET_BYTES), blocks.null_sink(gr.sizeof_gr_complex)
    )
    return graph
