"""Packets delivered on continuous Veh-A, with carrier offsets to 50 kHz and 20 ppm of clock error.

.venv/bin/python benchmarks/goodput_delivery.py
"""

import numpy as np
from goodput_links import SimulatedChannel, zak_otfs

MODES = (("bpsk", "1/2", 7), ("qpsk", "1/2", 10), ("16qam", "3/4", 22), ("64qam", "3/4", 25))
OFFSETS = np.linspace(-50e3, 50e3, 10)
SECONDS = 1.76  # 300 bursts at each offset


def main() -> None:
    print("| Mode | Ratio | Delivered | Goodput |\n| --- | --- | --- | --- |")
    for modulation, code, snr_db in MODES:
        channels = [
            SimulatedChannel(snr_db, 815, i, hz, (-1) ** i * 20e-6) for i, hz in enumerate(OFFSETS)
        ]
        runs = [zak_otfs(channel, SECONDS, modulation, code) for channel in channels]
        sent, delivered = sum(run.sent for run in runs), sum(run.delivered for run in runs)
        goodput = np.mean([run.goodput for run in runs]) / 1e3
        print(
            f"| {modulation} {code} | {snr_db} dB | {delivered:,} of {sent:,} | "
            f"{goodput:.0f} kbit/s |",
            flush=True,
        )


if __name__ == "__main__":
    main()
