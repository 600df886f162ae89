"""The two-way link: beside the best fixed mode, after a drop or an outage, and under ping and TCP.

    python benchmarks/station.py [adaptive] [recovery] [ip]

All use Gaussian-sinc at 690 kHz on Veh-A. `ip` needs root, iproute2, ping and iperf3.
"""

import io
import json
import re
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.modem.format2.file_transmitter import FileTransmitter
from gnuradio.tgp.modem.format2.receiver import TrainReceiver
from gnuradio.tgp.modem.plan import parameters_of
from gnuradio.tgp.station.pair import StationPair

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from station_support import iperf3, joined_namespaces

PACKET_BYTES, STEP, SETTLING = 1200, 4800, 1.0
# Each Doppler, with the seconds that are measured. Slow fading needs more.
DOPPLERS = {5: 8, 100: 2, 815: 1.5, 2000: 1.5}


def plan_for(doppler):
    return tgp.Plan(690e3, 2.6e-6, max(doppler, 815), pulse="gaussian-sinc", sample_rate=1.92e6)


class Transfer:
    """Numbered packets from A to B, as fast as they go. Each is checked on arrival."""

    def __init__(self, doppler, snr_db):
        channel = {"profile": "veh-a", "max_doppler": doppler}
        self.pair = StationPair(plan_for(doppler), snr_db, channel, threads=1)
        self.sent, self.arrivals = 0, []

    def run(self, seconds):
        """The goodput in bit/s."""
        pair, before, end = self.pair, len(self.arrivals), self.pair.now + seconds
        while pair.now < end:
            while pair.stations[0].link.outbox.waiting_bytes < 100_000:
                assert pair.stations[0].send(self._packet(self.sent))
                self.sent += 1
            for packet in pair.step(STEP)[1]:
                assert packet == self._packet(len(self.arrivals))
                self.arrivals.append(pair.now)
        return 8 * PACKET_BYTES * (len(self.arrivals) - before) / seconds

    @staticmethod
    def _packet(number):
        return np.random.default_rng(number).bytes(PACKET_BYTES)


def one_way(doppler, snr_db, mode, seconds):
    """The goodput of a fixed mode with no retransmission, in the same fading and noise."""
    plan, size = plan_for(doppler), plan_for(doppler).modes[mode].frame_bytes
    data = np.random.default_rng(0).bytes(round((SETTLING + seconds) / plan.frame_period) * size)
    sender = FileTransmitter(parameters_of(plan), io.BytesIO(data), mode)
    noise = sender.transmitter.mean_power * plan.sample_rate / plan.bandwidth / 10 ** (snr_db / 10)
    emulator = tgp.Emulator(plan.sample_rate, None, "veh-a", doppler, noise)
    receiver, passed = TrainReceiver(parameters_of(plan), threads=1), 0
    for piece in sender:
        for report in receiver.process(emulator.process(piece.samples)[0]):
            if report.error is None:
                passed += 0 <= report.measurement.sample / plan.sample_rate - SETTLING < seconds
    return 8 * size * passed / seconds


def best_fixed(doppler, snr_db, mode, seconds):
    """Climbs from `mode` until both neighbours deliver less."""
    rates = {}
    while untried := {max(mode - 1, 0), mode, min(mode + 1, 24)} - rates.keys():
        rates |= {each: one_way(doppler, snr_db, each, seconds) for each in untried}
        mode = max(rates, key=rates.get)
    return mode, rates[mode]


def adaptive():
    for doppler, seconds in DOPPLERS.items():
        for snr_db in 5, 17, 30:
            transfer = Transfer(doppler, snr_db)
            transfer.run(SETTLING)
            rate, status = transfer.run(seconds), transfer.pair.stations[0].status()
            mode, fixed = best_fixed(doppler, snr_db, status["mode"], seconds)
            print(
                f"{doppler} Hz, {snr_db} dB: {rate / 1e3:.0f} kbit/s, {rate / fixed:.0%} of mode "
                f"{mode}; {status['frames_failed'] / status['frames_sent']:.0%} of frames failed, "
                f"{status['packets_given_up']} packets given up",
                flush=True,
            )


def recovery():
    """The delay is how far the delivered bytes lag the later rate, counted from the event."""
    for event, settling in ("drop", 1.0), ("drop", 1.07), ("drop", 1.13), ("outage", 1.0):
        transfer = Transfer(300, 25)
        transfer.run(settling)
        if event == "drop":
            transfer.pair.set_snr(10)
        else:
            transfer.pair.is_cut = True
            transfer.run(2)
            transfer.pair.is_cut = False
        start, before = transfer.pair.now, len(transfer.arrivals)
        transfer.run(2.5)
        times = np.array(transfer.arrivals[before:]) - start
        later = np.flatnonzero(times > 1)
        per_packet, delay = np.polyfit(later, times[later], 1)
        print(
            f"{event}: {8e-3 * PACKET_BYTES / per_packet:.0f} kbit/s after a delay of "
            f"{delay:.2f} s; longest pause {np.diff(times, prepend=0).max():.2f} s",
            flush=True,
        )


def ip():
    with joined_namespaces("--pulse", "gaussian-sinc", "--snr", 17, "--max-doppler", 300) as ends:
        a, b, pair = ends
        line = [*a, "ping", "-c", "40", "-i", "0.213", "10.77.0.2"]
        times = re.findall(r"time=([\d.]+)", subprocess.check_output(line, text=True))
        print(f"ping: {len(times)} of 40, median {statistics.median(map(float, times)):.0f} ms")
        print(f"TCP: {iperf3(a, b, '--time', 10)['bits_per_second'] / 1e6:.2f} Mbit/s")
        speeds = [json.loads(pair.stdout.readline())["speed"] for _ in range(17)]
        print(f"share of real time: {min(speeds):.2f} at the least")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("adaptive", "recovery", "ip"):
        {"adaptive": adaptive, "recovery": recovery, "ip": ip}[name]()
