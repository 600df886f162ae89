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
