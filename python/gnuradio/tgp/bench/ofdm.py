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
    transmitter = digital.ofdm_tx(**_SETTINGS)
    graph.connect(
        blocks.vector_source_b(list(b"".join(packets))),
        blocks.stream_to_tagged_stream(gr.sizeof_char, 1, len(packets[0]), "packet_len"),
        transmitter,
        sink,
    )
    graph.run()
    return np.array(sink.data(), np.complex64)


def ofdm_receiver(graph: gr.top_block) -> Any:
    """Samples in, and the bytes of each packet that passes its CRC out."""
    # GNU Radio does not keep a Python hierarchical block alive.
    graph.ofdm_receiver = digital.ofdm_rx(**_SETTINGS)
    return graph.ofdm_receiver
