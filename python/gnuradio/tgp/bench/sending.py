"""Flowgraphs that send packets of random bytes into a null sink."""

from typing import Any

import numpy as np

import pmt
from gnuradio import blocks, gr
from gnuradio.tgp.bench.ofdm import ofdm_transmitter
from gnuradio.tgp.blocks.runtime.pdus import to_pdu


def packets_sending(transmitter: Any, packets: int, size: int) -> gr.top_block:
    """Through a `packet_transmitter`. The PDUs already wait at its port."""
    graph = gr.top_block()
    graph.connect(transmitter, blocks.null_sink(gr.sizeof_gr_complex))
    handle, rng = transmitter.to_basic_block(), np.random.default_rng(0)
    for _ in range(packets):
        handle._post(pmt.intern("pdus"), to_pdu(pmt.PMT_NIL, rng.bytes(size)))
    handle._post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    return graph


def ofdm_sending(packets: int, size: int) -> gr.top_block:
    graph, head = gr.top_block(), blocks.head(gr.sizeof_char, packets * size)
    data = np.random.default_rng(0).bytes(16 * size)
    graph.connect(blocks.vector_source_b(list(data), True), head)
    graph.connect(ofdm_transmitter(graph, head, size), blocks.null_sink(gr.sizeof_gr_complex))
    return graph
