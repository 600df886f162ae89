import pytest

from gnuradio import tgp

from grc_support import compile_example, drive_window, run_script
from support import run_tgp


@pytest.fixture(scope="module")
def faded(tmp_path_factory):
    """A folder with the transmitter example's file, after Veh-A at 815 Hz."""
    folder = tmp_path_factory.mktemp("stream")
    run_script(
        compile_example("stream_to_file", folder), "--frames", 6, "--samples-file", "sent.cf32"
    )
    flags = "--sample-rate", 1.92e6, "--snr", 25, "--max-doppler", 815
    run_tgp("channel", "sent.cf32", "stream.cf32", *flags, cwd=folder)
    return folder


@pytest.mark.parametrize("name", ["stream_from_file", "stream_own_detector"])
def test_a_receiver_reads_the_transmitters_file(faded, name):
    run_script(compile_example(name, faded), "--log", f"{name}.jsonl")
    records = tgp.read_log(faded / f"{name}.jsonl")[1]
    assert len(records) == 6
    assert records[-1]["mean_ber"] < 1e-2


def test_the_stock_channel_example_follows_its_sliders(tmp_path):
    steps = """
def capacity():
    values = graph.plots._curves and graph.plots._curves["capacity"][1].getData()[1]
    return 0 if values is None or not len(values) else values[-1]

wait_for(lambda: capacity() > 15000)
assert graph.metrics.summary()["ber"] < 1e-3
assert list(graph.plots._curves) == ["capacity", "evm"]
graph.set_offset(-20e3)
graph.set_snr(0)
wait_for(lambda: 3000 < capacity() < 10000)
"""
    drive_window(compile_example("stream_stock_channel", tmp_path), steps)
