"""The parts of the live displays that need no window, and the transmitter's reports to them."""

import numpy as np
import pytest

import pmt
from gnuradio import blocks, gr, pdu, tgp
from gnuradio.tgp.blocks.runtime.display import speed_text
from gnuradio.tgp.blocks.runtime.rates import RunningRate
from gnuradio.tgp.channel.ranging import RANGE_PER_DELAY
from gnuradio.tgp.plots.radar import range_doppler
from gnuradio.tgp.sensing.ambiguity import DelayDopplerMap

from grc_support import drive_window
from packet_support import wait_for
from support import gaussian, stored

WIDE_BAND = """
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks, gr, tgp

class wide_band(gr.top_block):
    def __init__(self):
        super().__init__()
        waveform = tgp.Waveform(delay_bins=512, doppler_bins=8, sample_rate=20e6)
        symbols = np.random.default_rng(0).choice(tgp.constellation("qpsk"), 8 * 4096)
        modulator, self.display = tgp.zak_modulator(waveform), tgp.map_display(30, 0.01)
        radar = tgp.dd_estimator(waveform, carrier_frequency=5.8e9, output_map=True)
        echo = tgp.dd_channel(20e6, [(1, 50 / 1.5e8, 700)], noise_power=1)
        throttle = blocks.throttle(gr.sizeof_gr_complex, 2e6)
        self.connect(blocks.vector_source_c(symbols, True), modulator, throttle, radar)
        self.connect(throttle, echo, (radar, 1))
        self.connect(radar, self.display)
        self.show = self.display.widget().show
"""


def test_the_speed_follows_the_signals_time_and_shows_a_stall():
    now = 0.0
    speed, texts = RunningRate(lambda: now), {}
    for now in range(31):
        speed.note(now if now <= 10 else 10 + 0.6 * (min(now, 20) - 10))
        texts[now] = speed_text(speed.per_second())
    assert texts[0] == ""
    assert texts[10] == "1.0 \N{MULTIPLICATION SIGN} real time"
    assert texts[20].startswith("<b ")
    assert ">0.60 " in texts[20]
    assert ">0.00 " in texts[30]
    speed.note(0)  # the flowgraph was started again
    assert speed.per_second() is None


def test_the_live_map_of_a_wide_band_shows_the_near_target(tmp_path):
    (tmp_path / "wide_band.py").write_text(WIDE_BAND)
    steps = """
wait_for(lambda: len(graph.display._farthest) > 3)
assert graph.display._image.mapRectToParent(graph.display._image.boundingRect()).right() > 9000
assert 60 < graph.display._plot.viewRange()[0][1] < 400
"""
    drive_window(tmp_path / "wide_band.py", steps)


@pytest.mark.parametrize(
    ("peaks", "detected", "reach", "label"),
    [
        ([50], [50] * 99 + [9000], 180, "searched to 9,983 m; detections beyond this view: 1"),
        ([50], [50] * 50 + [500] * 50, 720, "searched to 9,983 m)"),
        ([50, 1000], [], 1440, "searched to"),
        ([], [], 9990, "Range, m"),
    ],
)
def test_the_plot_of_a_wide_band_spans_its_targets(peaks, detected, reach, label):
    power, delays = np.abs(gaussian((31, 1333))) ** 2, np.arange(1333) / 20e6
    power[20, [round(each / RANGE_PER_DELAY * 20e6) for each in peaks]] = 1e3
    power_map = DelayDopplerMap(power=power, delays=delays, dopplers=np.linspace(-7e3, 7e3, 31))
    detections = [{"delay": each / RANGE_PER_DELAY, "doppler": 0} for each in detected]
    axis = range_doppler(power_map, detections).axes[0]
    assert axis.get_xlim()[1] == pytest.approx(reach, abs=10)
    assert label in axis.get_xlabel()


def test_a_transmitter_asks_for_each_pdu_and_reports_a_refusal():
    graph, reports = gr.top_block(), blocks.message_debug()
    transmitter, source = tgp.packet_transmitter(tgp.Plan.load("narrow")), pdu.random_pdu(900, 900)
    sink = blocks.vector_sink_c()
    graph.connect(transmitter, blocks.throttle(gr.sizeof_gr_complex, 2e6), sink)
    graph.msg_connect(transmitter, "ready", source, "generate")
    graph.msg_connect(source, "pdus", transmitter, "pdus")
    graph.msg_connect(transmitter, "metrics", reports, "store")
    graph.start()
    wait_for(lambda: sink.nitems_read(0) > 500_000 and reports.num_messages() == 1)
    assert not transmitter.set_pulse(tgp.TunableGaussian(0.5, 0, 8))
    assert transmitter.set_pulse(tgp.TunableGaussian(1, 0, 7))
    wait_for(lambda: reports.num_messages() == 3)
    graph.stop()
    graph.wait()
    assert len(transmitter._waiting) + transmitter.gateway.nmsgs(pmt.intern("pdus")) <= 1
    first, refused, taken = stored(reports)
    assert (first["beta"], refused["beta"], taken["beta"]) == (7.21, 7.21, 7)
    assert first["refusal"] is taken["refusal"] is None
    assert "the plan has 690000 Hz" in refused["refusal"]
