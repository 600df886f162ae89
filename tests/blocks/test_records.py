"""What passes between our blocks without PMTs must be what the PMTs would have said."""

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks.runtime.messages import from_message
from gnuradio.tgp.blocks.runtime.tags import CHANNEL, Mismatch, Truth, last_with, with_value
from gnuradio.tgp.blocks.runtime.threads import FrameThreads
from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings

from support import finish, small_waveform


def test_the_log_is_the_same_if_a_stock_block_listens_too(tmp_path):
    logs = []
    for is_heard in (False, True):
        graph = IsacGraph(small_waveform(), IsacSettings(frames=300, delay=30e-6, doppler=200))
        graph.log_to(path := tmp_path / f"{is_heard}.jsonl")
        debug = blocks.message_debug()
        if is_heard:
            graph.msg_connect(graph.metrics, "metrics", debug, "store")
        finish(graph)
        logs.append(path.read_text())
    assert logs[0] == logs[1]
    heard = [from_message(debug.get_message(k)) for k in range(debug.num_messages())]
    assert heard == tgp.read_log(path)[1]
    assert [record["frame"] for record in heard] == list(range(300))


def test_a_kept_truth_is_the_one_that_the_tag_holds():
    paths = tgp.Emulator(1e6, profile="veh-a", max_doppler=100).paths
    tag, mismatch = Truth(paths, 0.25).tag(), Mismatch(1.0, 2.0, 3.0)
    value = pmt.dict_add(tag.value, pmt.intern("mismatch"), pmt.init_f64vector(3, list(mismatch)))
    tag = with_value(tag, value, mismatch)
    kept, parsed = Truth.of(tag), Truth.of(tag)
    assert kept.paths is paths
    assert parsed.paths is not paths
    assert (kept.noise_power, kept.mismatch) == (parsed.noise_power, parsed.mismatch)
    for name in ("gains", "delays", "dopplers"):
        assert np.array_equal(getattr(paths, name), getattr(parsed.paths, name))
    broken = type(paths)(paths.gains * np.nan, paths.delays, paths.dopplers)
    assert Truth.of(Truth(broken, 0.25).tag()) is None


def test_a_key_that_went_through_gnu_radio_is_the_same_object():
    tag = gr.tag_utils.python_to_tag((0, pmt.intern("channel"), pmt.PMT_T))
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(blocks.vector_source_c([0] * 4, tags=[tag]), sink)
    finish(graph)
    assert last_with(CHANNEL, sink.tags()) is not None


@pytest.mark.parametrize("threads", [1, 3, None])
def test_threads_give_every_result_once_and_in_order(threads):
    workers, found = FrameThreads(threads), []
    for first in range(0, 70, 7):
        workers.begin(list, range(first, first + 7))
        found += workers.early_results(wait_for_one=False)
    found += workers.results()
    workers.close()
    assert [item for run in found for item in run] == list(range(70))
