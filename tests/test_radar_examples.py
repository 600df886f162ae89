import shutil

from grc_support import compile_example, drive_window
from support import ROOT


def test_the_live_map_shows_each_moving_target_and_its_track(tmp_path):
    steps = """
display = graph.dd_map
wait_for(lambda: len(display._trails) == len(display._markers.data) == 4)
assert display._axes == ("range", "velocity")
speeds = sorted(trail[-1][1] for trail, _, _ in display._trails.values())
assert max(abs(a - b) for a, b in zip(speeds, (-80, -45, 30, 70))) < 1
assert abs(graph.estimator.hardware_delay * 1.92e6 - 50.3) < 0.05
"""
    drive_window(compile_example("radar_live", tmp_path), steps)


def test_the_station_sends_packets_while_it_senses(tmp_path):
    script = compile_example("isac_station", tmp_path)
    text = script.read_text()
    assert text.count("from gnuradio import uhd") == 1
    script.write_text(text.replace("from gnuradio import uhd", "import simulated_usrp as uhd"))
    shutil.copy(ROOT / "tests/simulated_usrp.py", tmp_path)
    steps = """
import simulated_usrp as radio
from gnuradio.tgp.modem.format1.receiver import Receiver

wait_for(lambda: graph.dd_map._trails)
((_, distance, velocity),) = graph.dd_map._tracks
assert abs(distance - radio.RANGE) < 15 and abs(velocity - radio.VELOCITY) < 0.5
receiver = Receiver(graph.waveform)
bursts = [burst for each in radio.sent[:3] for burst in receiver.process(each)] + receiver.flush()
assert [len(burst.data) for burst in bursts] == [100] * 3
"""
    drive_window(script, steps)


def test_the_receiver_tracks_the_car_and_draws_the_rotor(tmp_path):
    steps = """
import numpy as np

wait_for(lambda: any(abs(row[1] - 8000) < 100 for row in graph.dd_map._tracks))
wait_for(lambda: graph.picture._image.image is not None and graph.dd_map._image.image is not None)
assert graph.dd_map._axes == ("bistatic_range", "bistatic_velocity")
with graph.picture._lock:
    power, _, dopplers = graph.picture._spectra.picture()
assert power[np.abs(dopplers) > 1100].mean() < power[np.abs(dopplers) < 800].mean() / 10
graph.set_at_range(8000)
wait_for(lambda: "bistatic range 8,000 m" in graph.picture._plot.titleLabel.text)
"""
    drive_window(compile_example("bistatic_live", tmp_path), steps)


def test_the_picture_follows_the_walker(tmp_path):
    steps = """
wait_for(lambda: graph.picture._image.image is not None)
with graph.picture._lock:
    power, _, dopplers = graph.picture._spectra.picture()
assert abs(graph.picture._spectra.gate.range - 900) < 100
assert abs(dopplers[power.sum(axis=1).argmax()] - 2 * 1.4 * 24e9 / 299_792_458) < 30
"""
    drive_window(compile_example("walker_live", tmp_path), steps)
