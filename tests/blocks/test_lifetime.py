"""Garbage collection, restarts, failures and slow consumers."""

import gc
import time
import weakref

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, pdu, tgp
from gnuradio.tgp.blocks.runtime.ownership import owned_blocks
from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings
from gnuradio.tgp.flowgraphs.running import run

from support import error_db, finish, qpsk, small_waveform, source

WAVEFORM = small_waveform()
SIZE = WAVEFORM.symbols_per_frame


def link():
    channel = tgp.dd_channel(WAVEFORM.sample_rate, [(1, 3e-6, 100)], noise_power=1e-6)
    demodulator = tgp.zak_demodulator(WAVEFORM)
    return tgp.zak_modulator(WAVEFORM), channel, demodulator, tgp.dd_equalizer(WAVEFORM)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


class Wrapped(gr.hier_block2):
    def __init__(self):
        signature = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("wrapped", signature, signature)
        self.connect(self, *link(), self)


class Nested(gr.hier_block2):
    """Its inner block is connected while it is still empty."""

    def __init__(self):
        signature = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        super().__init__("nested", signature, signature)
        inner = gr.hier_block2("inner", signature, signature)
        self.connect(self, inner, self)
        inner.connect(inner, *link(), inner)


def by_handle():
    return [block.to_basic_block() for block in link()]


@pytest.mark.parametrize("chain", [link, lambda: [Wrapped()], lambda: [Nested()], by_handle])
def test_blocks_that_nothing_refers_to_survive(chain):
    graph, sink, symbols = gr.top_block(), blocks.vector_sink_c(), qpsk(4 * SIZE)
    graph.connect(source(symbols), *chain(), sink)
    gc.collect()
    finish(graph)
    assert error_db(sink.data(), symbols) < -40


def test_blocks_are_freed_with_their_graph():
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=2))
    finish(graph)
    block = weakref.ref(graph.metrics)
    del graph
    gc.collect()
    assert block() is None


@pytest.mark.parametrize("kind", [Wrapped, Nested])
def test_blocks_in_a_hierarchical_block_are_freed_with_their_graph(kind):
    graph = gr.top_block()
    graph.connect(source(qpsk(SIZE)), kind(), blocks.null_sink(8))
    finish(graph)
    ours = [weakref.ref(block) for block in owned_blocks(graph)]
    del graph
    gc.collect()
    assert [block() for block in ours] == [None] * 4


def test_a_graph_does_not_keep_a_hierarchical_block_without_our_blocks():
    graph, signature = gr.top_block(), gr.io_signature(1, 1, 8)
    other = gr.hier_block2("other", signature, signature)
    graph.connect(source(qpsk(SIZE)), tgp.zak_modulator(WAVEFORM), other)
    other = weakref.ref(other)
    gc.collect()
    assert other() is None


def test_an_error_inside_a_hierarchical_block_stops_the_run():
    graph = gr.top_block()
    graph.connect(blocks.null_source(8), Nested(), blocks.null_sink(8))
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
    next(owned_blocks(graph))._take = None
    with pytest.raises(RuntimeError, match="zak_modulator failed"):
        run(graph)


def test_link_and_radar_are_in_step_after_lock_and_unlock(tmp_path):
    graph = IsacGraph(
        WAVEFORM, IsacSettings(frames=10**6, profile="awgn", snr_db=30, frame_snr_db=40)
    )
    graph.log_to(tmp_path / "log.jsonl")
    graph.start()
    for frames in (1, 200, 400, 600):
        wait_until(lambda frames=frames: graph.metrics.summary()["frames"] >= frames)
        graph.lock()
        graph.unlock()
    frames = graph.metrics.summary()["frames"] + 100
    wait_until(lambda: graph.metrics.summary()["frames"] >= frames)
    graph.stop()
    graph.wait()
    records = tgp.read_log(tmp_path / "log.jsonl")[1]
    assert [record["frame"] for record in records] == list(range(len(records)))
    assert not any(record["bit_errors"] for record in records)
    dopplers = [record["doppler"] for record in records if record["doppler"] is not None]
    assert len(dopplers) > len(records) / 2
    assert dopplers == pytest.approx([700] * len(dopplers), abs=20)


def test_a_finished_graph_runs_again(tmp_path):
    graph, symbols, metrics = gr.top_block(), source(qpsk(5 * SIZE)), tgp.isac_metrics(WAVEFORM)
    graph.connect(symbols, *link(), (metrics, 1))
    graph.connect(symbols, (metrics, 0))
    graph.msg_connect(metrics, "metrics", tgp.metrics_logger(tmp_path / "log.csv"), "metrics")
    for _ in range(3):
        finish(graph)
        symbols.rewind()
    records = tgp.read_log(tmp_path / "log.csv")[1]
    assert [(record["frame"], record["bit_errors"]) for record in records] == [
        (i, 0) for i in range(15)
    ]


def test_a_stopped_graph_starts_again_in_step():
    frame = qpsk(SIZE)
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    modulator, *rest = link()
    graph.connect(blocks.vector_source_c(frame, True), modulator, *rest, sink)
    for _ in range(3):
        graph.start()
        wait_until(lambda: sink.nitems_read(0) > 200 * SIZE)
        graph.stop()
        graph.wait()
        # The source stops anywhere in its frame, but each frame out holds each symbol once.
        starts = [t.offset for t in sink.tags() if pmt.symbol_to_string(t.key) == "packet_len"]
        last = np.array(sink.data()[starts[-2] : starts[-1]])
        assert min(error_db(np.roll(last, shift), frame) for shift in range(SIZE)) < -40
        sink.reset()


@pytest.mark.parametrize("method", ["_take", "_begin"])
def test_an_error_ends_even_an_endless_run(capfd, method):
    def fault(*arguments):
        raise ZeroDivisionError("a fault")

    graph, chain = gr.top_block(), link()
    setattr(chain[2], method, fault)
    graph.connect(blocks.null_source(8), *chain, blocks.null_sink(8))
    graph.connect(blocks.null_source(8), blocks.throttle(8, 1e5), blocks.null_sink(8))
    with pytest.raises(RuntimeError, match="zak_demodulator failed"):
        run(graph)
    assert "zak_demodulator: stopped: ZeroDivisionError('a fault')" in capfd.readouterr().err


class SlowListener(gr.basic_block):
    def __init__(self, pause):
        super().__init__("slow", None, None)
        self.pause, self.depths, self.port = pause, [], pmt.intern("in")
        self.message_port_register_in(self.port)
        self.set_msg_handler(self.port, self.handle)

    def handle(self, message):
        if not self.depths:
            self.pause(self)
        self.depths.append(self.nmsgs(self.port))


@pytest.mark.parametrize("is_stuck", [False, True])
def test_a_users_slow_block_gets_no_endless_queue(capfd, is_stuck):
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=1200))

    def pause(block):
        wait_until(lambda: block.nmsgs(block.port) > 250)
        wait_until(lambda: not is_stuck or graph.metrics.summary()["frames"] > 1000)

    listener = SlowListener(pause)
    graph.msg_connect(graph.metrics, "metrics", listener, "in")
    finish(graph)
    assert max(listener.depths) < 300
    assert ("oldest are dropped" in capfd.readouterr().err) == is_stuck
    assert is_stuck or len(listener.depths) > 1190


def test_a_slow_logger_holds_the_graph_back(tmp_path, monkeypatch):
    # The queue may pass its limit by one batch, and the demo's batches are large.
    monkeypatch.setattr("gnuradio.tgp.flowgraphs.isac._BUFFER", 1 << 18)
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=1200))
    logger, depths = tgp.metrics_logger(tmp_path / "log.jsonl"), []
    write = logger._writer.write

    def waiting():
        return graph.metrics.run_state.published["metrics"] - len(depths)

    def slow_write(*records):
        if not depths:
            wait_until(lambda: waiting() > 100)
            time.sleep(1)
        depths.extend([waiting()] * len(records))
        write(*records)

    logger._writer.write = slow_write
    graph.msg_connect(graph.metrics, "metrics", logger, "metrics")
    finish(graph)
    assert len(depths) == 1200
    assert max(depths) < 600


def stock_sender(graph, count, rate=None):
    """A stock block that sends `count` PDUs of four bytes, at `rate` bytes per second, and ends."""
    sender = pdu.tagged_stream_to_pdu(gr.types.byte_t, "packet_len")
    pace = [blocks.throttle(1, rate)] if rate else []
    framer = blocks.stream_to_tagged_stream(1, 1, 4, "packet_len")
    graph.connect(blocks.vector_source_b([7] * 4 * count), *pace, framer, sender)
    return sender


def test_a_logger_outlasts_a_stock_sender(tmp_path):
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=200))
    logger = tgp.metrics_logger(tmp_path / "log.jsonl")
    graph.msg_connect(graph.metrics, "metrics", logger, "metrics")
    graph.msg_connect(stock_sender(graph, 1), "pdus", logger, "metrics")
    finish(graph)
    assert sum("ber" in record for record in tgp.read_log(tmp_path / "log.jsonl")[1]) == 200


def test_a_transmitter_awaits_all_its_data_but_not_its_tuner():
    graph, waveform = gr.top_block(), tgp.Waveform()
    transmitter, receiver = tgp.packet_transmitter(waveform), tgp.packet_receiver(waveform)
    tuner = tgp.pulse_tuner(waveform, "hold")
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "metrics", tuner, "metrics")
    graph.msg_connect(tuner, "pulse", transmitter, "pulse")
    graph.msg_connect(stock_sender(graph, 1), "pdus", transmitter, "pdus")
    graph.msg_connect(stock_sender(graph, 3, rate=12), "pdus", transmitter, "pdus")
    finish(graph)
    assert receiver.counts()["packets_ok"] == 4
