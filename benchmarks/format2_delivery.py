"""Goodput of air format 2 through `tgp tx`, `tgp channel` and `tgp rx`, on long files.

    python benchmarks/format2_delivery.py [goodput] [bandwidths]

Goodput is the bytes that arrive over the length of the whole recording. The receiver is told only
the plan. The carrier is off by 1.5% of the bandwidth, and the sample clock by 5 ppm.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from gnuradio import tgp

# (pulse, Doppler, SNR per sample at 1.92 MS/s, the best mode on other draws, seconds)
GOODPUT = [
    ("gaussian-sinc", 5, 3, 8, 12),
    ("gaussian-sinc", 5, 10, 13, 12),
    ("gaussian-sinc", 5, 22, 21, 12),
    ("gaussian-sinc", 815, 3, 9, 2),
    ("gaussian-sinc", 815, 10, 13, 2),
    ("gaussian-sinc", 815, 22, 20, 2),
    ("gaussian-sinc", 4000, 3, 9, 2),
    ("gaussian-sinc", 4000, 10, 13, 2),
    ("gaussian-sinc", 4000, 22, 20, 2),
    ("tgp", 815, 3, 8, 2),
    ("tgp", 815, 10, 12, 2),
    ("tgp", 815, 22, 18, 2),
    ("tgp", 4000, 22, 18, 2),
]
# (bandwidth, delay, Doppler, channel, SNR in band, least bit/s/Hz, frames)
BANDWIDTHS = [
    (4e3, 4e-3, 2, "uniform", 26, 2, 300),
    (690e3, 2.6e-6, 815, "veh-a", 26, 2, 300),
    (690e3, 20e-6, 815, "uniform", 26, 2, 300),
    (4.5e6, 2.6e-6, 815, "veh-a", 26, 2, 100),
    (18e6, 2.6e-6, 815, "veh-a", 26, 2, 100),
    (690e3, 2.6e-6, 815, "veh-a", 0, 0, 300),
]


def run(*arguments):
    command = [sys.executable, "-m", "gnuradio.tgp", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, text=True).stdout)


def deliver(plan, mode, frames, snr_db, channel="veh-a"):
    """Delivered bits per second, and the delivered share. `snr_db` is per sample."""
    data = np.random.default_rng(0).bytes(frames * plan.modes[mode].frame_bytes)
    fading = ["--channel", channel, "--max-doppler", plan.max_doppler]
    fading += ["--delay-spread", plan.max_delay] if channel == "uniform" else []
    offsets = ["--carrier-offset", 0.015 * plan.bandwidth, "--clock-offset-ppm", 5]
    with tempfile.TemporaryDirectory() as folder:
        file, saved, sent, heard, copy = (
            Path(folder, name) for name in ("file", "plan.json", "a.sigmf", "b.sigmf", "copy")
        )
        file.write_bytes(data)
        plan.save(saved)
        seconds = run("tx", file, sent, "--plan", saved, "--mode", mode)["duration"]
        run("channel", sent, heard, "--snr", snr_db, *fading, *offsets)
        received = run("rx", heard, copy)
        expected = bytearray(data)
        for start, stop in received["missing_bytes"]:
            expected[start:stop] = bytes(len(expected[start:stop]) if stop else 0)
        assert copy.read_bytes() == expected
    return 8 * received["bytes"] / seconds, received["bytes"] / len(data)


def goodput():
    for pulse, doppler, snr_db, mode, seconds in GOODPUT:
        plan = tgp.Plan(690e3, 2.6e-6, doppler, pulse=pulse, sample_rate=1.92e6)
        rate, share = deliver(plan, mode, round(seconds / plan.frame_period), snr_db)
        print(
            f"{pulse}, {doppler} Hz, {snr_db} dB, mode {mode}: {rate / 1e3:.0f} kbit/s, {share:.1%}"
        )


def bandwidths():
    for bandwidth, delay, doppler, channel, snr_db, efficiency, frames in BANDWIDTHS:
        for pulse in ("tgp", "gaussian-sinc"):
            plan = tgp.Plan(bandwidth, delay, doppler, pulse=pulse)
            mode = next(m.mode for m in plan.modes if m.net_rate >= efficiency * bandwidth)
            per_sample = snr_db - 10 * math.log10(plan.sample_rate / plan.occupied_bandwidth)
            rate, share = deliver(plan, mode, frames, per_sample, channel)
            print(f"{plan}, {snr_db} dB, mode {mode}: {rate / bandwidth:.2f} bit/s/Hz, {share:.1%}")


if __name__ == "__main__":
    for name in sys.argv[1:] or ("goodput", "bandwidths"):
        {"goodput": goodput, "bandwidths": bandwidths}[name]()
