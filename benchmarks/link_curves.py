"""Tables of error rates. Name the parts to run: detectors, estimate, pilots, ofdm."""

import itertools
import json
import subprocess
import sys

import numpy as np

DETECTOR_LINKS = {
    "Default TGP": ("", "21.5,23.5", "17.5,19.5"),
    "Plan narrow": ("--plan narrow", "21,23", "16.5,18.5"),
    "Gaussian-sinc": ("--pulse gaussian-sinc", "19,21", "15,17"),
}
GAUSSIAN_SINC = "--pulse gaussian-sinc"
WIDE = f"{GAUSSIAN_SINC} --snr 15 --channel uniform --delay-spread"
PILOT_CASES = {
    "QPSK": f"{GAUSSIAN_SINC} --snr 6,15",
    "16-QAM": f"{GAUSSIAN_SINC} --modulation 16qam --snr 14,23",
    "64-QAM": f"{GAUSSIAN_SINC} --modulation 64qam --snr 20,29",
    "16-QAM, default TGP": "--modulation 16qam --snr 23",
    "10 us, 815 Hz": f"{WIDE} 10us",
    "20 us, 100 Hz": f"{WIDE} 20us --max-doppler 100",
    "20 us, 815 Hz": f"{WIDE} 20us",
    "10 kHz": f"{GAUSSIAN_SINC} --max-doppler 10kHz --snr 15",
    "Two paths": f"{GAUSSIAN_SINC} --path 1,0,9kHz --path 0.7,1us,-8kHz --snr 15",
}


def link(line):
    command = [sys.executable, "-m", "gnuradio.tgp", "link", *line.split(), "--json"]
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True)
    return [json.loads(each) for each in done.stdout.splitlines()]


def crossing(records, ber, along="snr_db"):
    """Where a curve passes `ber`, on a logarithmic scale. NaN if its points are all on one side."""
    rates = [-np.log(record["ber"]) for record in records]
    return np.interp(-np.log(ber), rates, [record[along] for record in records], np.nan, np.nan)


def detectors():
    for name, (line, *snrs) in DETECTOR_LINKS.items():
        linear, ep = (
            crossing(link(f"{line} --detector {detector} --snr {snr} --frames 1500"), 1e-3)
            for detector, snr in zip(("lmmse", "ep"), snrs, strict=True)
        )
        print(f"| {name} | {linear:.1f} | {ep:.1f} | {linear - ep:.1f} |", flush=True)


def estimate():
    records = link(
        "--plan narrow --pilot none,strip,spread --csi perfect,estimated --snr 16,19 --frames 300"
    )
    for (pilot, csi), group in itertools.groupby(
        records, lambda each: (each["pilot"], each["csi"])
    ):
        curve = list(group)
        snr, ebn0 = (crossing(curve, 1e-2, along) for along in ("snr_db", "ebn0_db"))
        capacity = curve[0]["capacity_bits_per_frame"] / records[0]["capacity_bits_per_frame"] - 1
        print(f"| {pilot} | {csi} | {snr:.1f} | {ebn0:.1f} | {capacity:+.1%} |", flush=True)


def pilots():
    for name, line in PILOT_CASES.items():
        records = link(f"{line} --pilot strip,spread --code-rate 3/4 --frames 50")
        half = len(records) // 2
        for pair in zip(records[:half], records[half:], strict=True):
            cells = (
                f"{each['delivered_bits_per_frame']:,.0f} of {each['payload_bits_per_frame']:,}"
                for each in pair
            )
            print(f"| {name} | {pair[0]['snr_db']:g} | {' | '.join(cells)} |", flush=True)


def ofdm():
    for pulse in "tgp", "gaussian-sinc":
        line = f"--plan narrow --pulse {pulse} --pilot strip --ofdm --modulation 16qam"
        records = link(f"{line} --code-rate 1/2 --snr 12 --detector lmmse,ep --frames 100")
        cells = (f"{each['bler']:.2f}, {each['delivered_bits_per_frame']:,.0f}" for each in records)
        print(f"| {pulse} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (detectors, estimate, pilots, ofdm)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
