"""The modulator, beside GNU Radio's ofdm_tx."""

from collections.abc import Iterator

import numpy as np
from gnuradio import blocks, digital, gr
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

    counter = blocks.vector_sink_c()
    _ofdm(1, counter).run()
    their_cost = graph_cost(lambda: _ofdm(frames, blocks.null_sink(gr.sizeof_gr_complex)))
    calls = calls_per_cpu_second(lambda: waveform.modulate(symbols), scale)
    yield Result(
        "Modulator",
        "MS a CPU second",
        frames * waveform.frame_samples / our_cost.cpu / 1e6,
        "ofdm_tx, 64 carriers, QPSK",
        frames * len(counter.data()) / their_cost.cpu / 1e6,
        goal=1.5,
        kernel=6 * waveform.frame_samples * calls / 1e6,
    )


def _ofdm(packets: int, sink: object) -> gr.top_block:
    graph = gr.top_block()
    data = np.random.default_rng(0).integers(256, size=16 * _PACKET_BYTES).tolist()
    # GNU Radio does not keep a Python hierarchical block alive.
    graph.transmitter = digital.ofdm_tx(64, 16, "packet_len", bps_payload=2)
    graph.connect(
        blocks.vector_source_b(data, True),
        blocks.head(gr.sizeof_char, packets * _PACKET_BYTES),
        blocks.stream_to_tagged_stream(gr.sizeof_char, 1, _PACKET_BYTES, "packet_len"),
        graph.transmitter,
        sink,
    )
    return graph
