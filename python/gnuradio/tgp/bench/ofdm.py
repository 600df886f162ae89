"""GNU Radio's own OFDM modem on arrays: 64 carriers, a prefix of 16, QPSK."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gnuradio import blocks, digital, gr
from gnuradio.tgp.arrays import ComplexArray

_SETTINGS = {"fft_len": 64, "cp_len": 16, "packet_length_tag_key": "packet_len", "bps_payload": 2}


def ofdm_samples(packets: Sequence[bytes]) -> ComplexArray:
    """Packets of equal length, back to back."""
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    source = blocks.vector_source_b(list(b"".join(packets)))
    graph.connect(ofdm_transmitter(graph, source, len(packets[0])), sink)
    graph.run()
    return np.array(sink.data(), np.complex64)


def ofdm_transmitter(graph: gr.top_block, source: Any, packet_bytes: int) -> Any:
    """Add the blocks that send the bytes of `source` in packets, and return the last of them."""
    # GNU Radio does not keep a Python hierarchical block alive.
    graph.ofdm_transmitter = digital.ofdm_tx(**_SETTINGS)
    cutter = blocks.stream_to_tagged_stream(gr.sizeof_char, 1, packet_bytes, "packet_len")
    graph.connect(source, cutter, graph.ofdm_transmitter)
    return graph.ofdm_transmitter


def ofdm_receiver(graph: gr.top_block) -> Any:
    """Samples in, and the bytes of each packet that passes its CRC out."""
    graph.ofdm_receiver = digital.ofdm_rx(**_SETTINGS)
    return graph.ofdm_receiver
