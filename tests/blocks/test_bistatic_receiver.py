"""The Packet Receiver and `tgp rx` as a bistatic radar."""

import functools
from unittest import mock

import numpy as np
import pytest

from gnuradio import blocks, gr, tgp
from gnuradio.tgp.blocks import receiver as receiver_module
from gnuradio.tgp.modem.format2.pacing import Pace, Pacer

from bistatic_support import Link
from format2_support import narrow
from modem_support import command
from support import finish, json_lines, source, stored

PLAN, DELAY, DOPPLER, CARRIER = narrow("tgp"), 20.3e-6, 430, 2_997_924_580


@functools.cache
def link():
    return Link(PLAN, 8, [(1, 0, 0), (0.03, DELAY, DOPPLER)], 25)


def run(receiver, *ports):
    """The messages of each of `ports`, which are (block, name)."""
    graph, stores = gr.top_block(), [blocks.message_debug() for _ in ports]
    graph.connect(source(link().heard), receiver)
    for port, store in zip(ports, stores, strict=True):
        graph.msg_connect(port, (store, "store"))
        if port[0] is not receiver:
            graph.msg_connect((receiver, "targets"), (port[0], "targets"))
    return graph, stores


def test_targets_tracks_maps_and_responses_come_out_for_every_frame():
    receiver = tgp.packet_receiver(PLAN, carrier_frequency=CARRIER, output_map=True)
    tracker, cells = tgp.target_tracker(), blocks.vector_sink_f()
    ports = (receiver, "targets"), (tracker, "tracks"), (receiver, "responses")
    graph, stores = run(receiver, *ports)
    graph.connect(receiver, cells)
    finish(graph)
    targets, tracks, responses = map(stored, stores)
    assert [each["frame_number"] for each in targets] == list(range(8))
    assert np.ravel([each["delay"] for each in targets]) == pytest.approx(DELAY, abs=0.1e-6)
    assert np.ravel([each["doppler"] for each in targets]) == pytest.approx(DOPPLER, abs=20)
    assert "range" not in targets[0].keys() | tracks[-1].keys()
    assert tracks[-1]["bistatic_range"] == pytest.approx([DELAY * 299_792_458], abs=20)
    assert tracks[-1]["bistatic_velocity"] == pytest.approx([DOPPLER / 10], abs=1)
    assert [str(tag.key) for tag in cells.tags()] == ["packet_len", "map_axes"] * 8
    assert max(cells.data()) == pytest.approx(1, abs=0.1)
    assert len(responses) == 8


def test_nothing_is_sensed_unless_it_is_asked_for():
    receiver = tgp.packet_receiver(PLAN)
    graph, (metrics,) = run(receiver, (receiver, "metrics"))
    with mock.patch.object(receiver_module, "BistaticRadar") as radar:
        finish(graph)
    assert len(stored(metrics)) == 8
    radar.assert_not_called()


def test_sensing_can_be_connected_after_a_first_run():
    receiver = tgp.packet_receiver(PLAN)
    finish(run(receiver, (receiver, "metrics"))[0])
    graph, (targets,) = run(receiver, (receiver, "targets"))
    finish(graph)
    assert np.ravel([each["delay"] for each in stored(targets)]) == pytest.approx(
        [DELAY] * 8, abs=0.1e-6
    )


def test_a_live_receiver_that_is_behind_gives_up_sensing_and_says_so():
    receiver = tgp.packet_receiver(PLAN, live=True)
    graph, (targets, metrics) = run(receiver, (receiver, "targets"), (receiver, "metrics"))
    with mock.patch.multiple(Pacer, is_behind=True, pace=lambda self: Pace.FULL):
        finish(graph)
    assert [each["ok"] for each in stored(metrics)] == [True] * 8
    assert [(each["spoiled"], len(each["delay"])) for each in stored(targets)] == [(1, 0)] * 8


def test_format_1_is_refused_by_name(capfd):
    with pytest.raises(ValueError, match="air format 1"):
        tgp.packet_receiver(tgp.Waveform(), output_map=True)
    receiver = tgp.packet_receiver(tgp.Waveform())
    finish(run(receiver, (receiver, "targets"))[0])
    assert "air format 1" in str(receiver.failure)


def test_the_one_stream_output_cannot_be_both():
    with pytest.raises(ValueError, match="`symbols` or `output_map`"):
        tgp.packet_receiver(PLAN, symbols=True, output_map=True)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    link().heard.tofile("heard.cf32")
    return tmp_path


def test_rx_writes_one_line_per_frame_and_the_file(folder, capfd):
    command("rx heard.cf32 copy --plan narrow --targets t.jsonl --frequency-offset 19k", 0, capfd)
    lines = json_lines((folder / "t.jsonl").read_text())
    assert (folder / "copy").read_bytes() == link().data
    assert [len(line["targets"]) for line in lines] == [1] * 8
    for (target,) in (line["targets"] for line in lines):
        assert abs(target["delay"] - DELAY) < 4 * target["delay_crlb"] ** 0.5
        assert abs(target["doppler"] - DOPPLER) < 4 * target["doppler_crlb"] ** 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--targets t.jsonl", "--targets does not apply to air format 1"),
        ("--plan narrow --targets heard.cf32", "also the input"),
        ("--plan narrow --targets copy", "must be different files"),
        ("--plan narrow --targets t.jsonl --log t.jsonl", "must be different files"),
        ("--plan narrow --targets no/t.jsonl", "does not exist"),
        ("--plan narrow --targets t.jsonl --max-delay 1", "--max-delay"),
        ("--plan narrow --max-delay 1us", "does not apply without --targets"),
    ],
)
def test_rx_refuses_before_it_writes_anything(folder, capfd, options, message):
    assert message in command(f"rx heard.cf32 copy {options}", 2, capfd).err
    assert [path.name for path in folder.iterdir()] == ["heard.cf32"]
    assert (folder / "heard.cf32").stat().st_size == link().heard.nbytes
