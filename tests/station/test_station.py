"""Two stations through the emulator, on the clock of their samples."""

import os

import pytest

from gnuradio import tgp
from gnuradio.tgp.station.pair import StationPair
from gnuradio.tgp.station.pipes import PipeLink

from format2_support import narrow
from modem_support import payload

VEH_A = {"profile": "veh-a", "max_doppler": 300}


def run_until(pair, is_done, seconds, received=None):
    received, end = received or ([], []), pair.now + seconds
    while not is_done(received):
        assert pair.now < end
        for so_far, packets in zip(received, pair.step(9600), strict=True):
            so_far += packets
    return received


def queued(station, count, size=1200, seed=0):
    packets = [payload(size, seed + each) for each in range(count)]
    assert all(station.send(packet) for packet in packets)
    return packets


@pytest.mark.parametrize("pulse", ["gaussian-sinc", "tgp"])
def test_packets_cross_both_ways_and_the_mode_rises(pulse):
    pair = StationPair(narrow(pulse), 17, VEH_A, threads=1)
    a, b = pair.stations
    from_a, from_b = queued(a, 50), queued(b, 10, 3000, seed=99)
    received = run_until(pair, lambda got: [len(each) for each in got] == [10, 50], 0.9)
    assert received == (from_b, from_a)
    status = a.status()
    assert a.plan.modes[status["mode"]].net_rate > 1.1e6
    assert status["snr_db"] == pytest.approx(17, abs=2)
    assert status["snr_db"] == pytest.approx(b.status()["received_snr_db"], abs=1)


def test_soft_combining_delivers_what_no_one_transmission_could():
    plan = narrow()
    pair = StationPair(plan, plan.modes[13].snr_db - 4, {"profile": "awgn"}, threads=1)
    a, b = pair.stations
    run_until(pair, lambda _: a.status()["is_up"] and b.status()["is_up"], 0.2)
    a.link.set_mode(13)
    sent = queued(a, 4)
    assert run_until(pair, lambda got: len(got[1]) == 4, 0.3)[1] == sent
    assert b.status()["frames_combined"] >= 4 * 1200 / plan.modes[13].frame_bytes


def test_a_retuned_pulse_crosses():
    pair = StationPair(plan := narrow("tgp"), 20, {"profile": "awgn"}, threads=1)
    own = plan.waveform.pulse
    pair.stations[0].set_pulse(tgp.TunableGaussian(own.gamma, 3, round(own.beta - 0.6, 2)))
    sent = queued(pair.stations[0], 3)
    assert run_until(pair, lambda got: len(got[1]) == 3, 0.3)[1] == sent


def test_shared_streams_block_again_after_the_run():
    ends = os.pipe()
    PipeLink(*ends, 1e6, 5e-3).close()
    assert all(map(os.get_blocking, ends))
    for each in ends:
        os.close(each)
