"""PDUs into and out of the packet blocks."""

import time

import numpy as np

import pmt
from gnuradio import blocks, gr, tgp

from modem_support import WAVEFORM
from support import finish, source

DONE = pmt.cons(pmt.intern("done"), pmt.from_long(1))


def as_pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def post(block, port, *messages):
    for message in messages:
        block.to_basic_block()._post(pmt.intern(port), message)


def listen(graph, receiver):
    """Functions that give the PDUs so far, as (metadata, bytes), and the metrics."""
    stores = blocks.message_debug(), blocks.message_debug()
    for port, store in zip(("pdus", "metrics"), stores, strict=True):
        graph.msg_connect(receiver, port, store, "store")

    def messages(store):
        return [store.get_message(i) for i in range(store.num_messages())]

    def pdus():
        return [
            (pmt.to_python(pmt.car(m)), bytes(pmt.u8vector_elements(pmt.cdr(m))))
            for m in messages(stores[0])
        ]

    return pdus, lambda: [pmt.to_python(m) for m in messages(stores[1])]


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def transmitted(transmitter, *messages):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(transmitter, sink)
    post(transmitter, "pdus", *messages)
    post(transmitter, "system", DONE)
    finish(graph)
    tags = [(t.offset, pmt.symbol_to_string(t.key), pmt.to_python(t.value)) for t in sink.tags()]
    return np.array(sink.data(), np.complex64), tags


def received(samples, tags=(), waveform=WAVEFORM):
    graph, receiver = gr.top_block(), tgp.packet_receiver(waveform)
    graph.connect(source(samples, tags), receiver)
    pdus, metrics = listen(graph, receiver)
    finish(graph)
    return pdus(), metrics(), receiver
