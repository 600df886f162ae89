import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, tgp
from gnuradio.tgp.flowgraphs.isac import IsacGraph, IsacSettings

from support import finish, qpsk, small_waveform, source, stored

WAVEFORM = small_waveform()
SIZE = WAVEFORM.symbols_per_frame


@pytest.mark.parametrize("frames", [0, 1, 300])
@pytest.mark.parametrize("suffix", ["jsonl", "csv"])
def test_each_frame_is_one_message_and_one_record(tmp_path, suffix, frames):
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=frames, max_doppler=200))
    graph.log_to(tmp_path / f"log.{suffix}")
    debug = blocks.message_debug()
    graph.msg_connect(graph.metrics, "metrics", debug, "store")
    finish(graph)

    settings, records = tgp.read_log(tmp_path / f"log.{suffix}")
    assert tgp.Waveform.from_settings(settings["waveform"]) == WAVEFORM
    assert [record["frame"] for record in records] == list(range(frames))
    assert stored(debug) == records
    assert all(None not in record.values() for record in records)


def test_running_figures_are_the_means_of_the_frames(tmp_path):
    graph = IsacGraph(WAVEFORM, IsacSettings(frames=600, max_doppler=200, frame_snr_db=30))
    graph.log_to(tmp_path / "log.jsonl")
    finish(graph)
    records = tgp.read_log(tmp_path / "log.jsonl")[1]
    column = {key: np.array([record[key] for record in records]) for key in records[0]}
    for key in ("capacity_bits_per_frame", "capacity_bits_per_s_per_hz", "ber"):
        assert column[f"mean_{key}"][-1] == pytest.approx(column[key].mean())
    for axis, bound in zip(("delay", "doppler"), tgp.crlb(WAVEFORM, 30), strict=True):
        mse = np.mean((column[axis] - column[f"true_{axis}"]) ** 2)
        assert column[f"{axis}_crlb"].mean() == pytest.approx(bound, rel=0.03, abs=0)
        assert column[f"{axis}_mse_over_crlb"][-1] == pytest.approx(mse / bound, rel=0.03)
        assert abs(10 * np.log10(mse / bound)) < 1


def test_errors_and_evm_are_counted_exactly():
    sent = qpsk(2 * SIZE)
    received = sent.copy()
    received[:3] *= -1
    received[3] = received[3].conj()
    graph, metrics, debug = gr.top_block(), tgp.isac_metrics(WAVEFORM), blocks.message_debug()
    graph.connect(source(sent), (metrics, 0))
    graph.connect(source(received, chunk=50), (metrics, 1))
    graph.msg_connect(metrics, "metrics", debug, "store")
    finish(graph)
    first, second = stored(debug)
    assert (first["bit_errors"], second["bit_errors"], second["mean_ber"]) == (7, 0, 7 / (4 * SIZE))
    assert first["evm"] == pytest.approx(np.sqrt(14 / SIZE))
    assert first["capacity_bits_per_frame"] is None


def radar(graph, frames):
    symbols, modulator = source(qpsk(frames * SIZE)), tgp.zak_modulator(WAVEFORM)
    estimator = tgp.dd_estimator(WAVEFORM)
    graph.connect(symbols, modulator, (estimator, 0))
    graph.connect(
        modulator, tgp.dd_channel(370e3, [(1, 2e-5, 90)], noise_power=0.1), (estimator, 1)
    )
    return symbols, estimator


def test_a_radar_alone_and_wrong_messages(capfd):
    graph, metrics, debug = gr.top_block(), tgp.isac_metrics(WAVEFORM), blocks.message_debug()
    symbols, estimator = radar(graph, 40)
    graph.connect(symbols, metrics)
    graph.msg_connect(estimator, "targets", metrics, "targets")
    graph.msg_connect(metrics, "metrics", debug, "store")
    for wrong in (pmt.intern("hello"), pmt.to_pmt({"frame": "x"}), pmt.to_pmt([1, 2])):
        metrics.to_basic_block()._post(pmt.intern("targets"), wrong)
    finish(graph)
    assert [record["true_doppler"] for record in stored(debug)] == [90] * 40
    assert capfd.readouterr().err.count("ignored a message on 'targets'") == 3


def test_a_logger_waits_for_all_of_its_senders(tmp_path):
    graph, logger = gr.top_block(), tgp.metrics_logger(tmp_path / "log.csv")
    for frames in (1, 200):
        graph.msg_connect(radar(graph, frames)[1], "targets", logger, "metrics")
    finish(graph)
    records = tgp.read_log(tmp_path / "log.csv")[1]
    assert len(records) == 201
    assert records[-1]["delay"] == pytest.approx([2e-5], abs=1e-6)
