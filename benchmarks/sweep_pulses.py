"""The five pulses simulated at equal occupied bandwidth, duration and energy: docs/pulses.md.

Run: .venv/bin/python benchmarks/sweep_pulses.py [--plot docs/images/pulses.png]
"""

import argparse
import math
from typing import Any

import numpy as np

from gnuradio import tgp
from gnuradio.tgp.design.survey import FLOOR_DB, Survey
from gnuradio.tgp.plots.style import panels, save
from gnuradio.tgp.simulation.curves import run_curves
from gnuradio.tgp.simulation.link_experiments import LinkExperiment
from gnuradio.tgp.simulation.scenario import ChannelScenario
from gnuradio.tgp.simulation.workers import WorkerPool
from gnuradio.tgp.waveform.waveform import tables_of

REFERENCE = tgp.Waveform()
PULSES = {
    "TGP (1, 0, 8)": REFERENCE.pulse,
    "TGP (1, 0, 7)": tgp.TunableGaussian(beta=7),
    "Gaussian": tgp.Gaussian(),
    "Gaussian-sinc": tgp.GaussianSinc(),
    "RRC": tgp.RootRaisedCosine(),
    "RRC, 0.45": tgp.RootRaisedCosine(0.45, 0.45),
    "Sinc": tgp.Sinc(),
}
# A symbol of the reference. Frames with more symbols share the same energy among them.
SNRS_DB = np.array([10, 15, 20])
BOUNDS_AT_DB = 25


def filling_the_reference(pulse: tgp.Pulse) -> tgp.Waveform:
    """`pulse` on the lattice at which it occupies what the reference does."""
    waveform = REFERENCE.with_pulse(pulse)
    for _ in range(3):
        bandwidth = waveform.bandwidth * REFERENCE.occupied_bandwidth / waveform.occupied_bandwidth
        duration = waveform.duration * REFERENCE.occupied_duration / waveform.occupied_duration
        usual, symbols = round(bandwidth / REFERENCE.doppler_period), bandwidth * duration
        rows = min(range(usual - 2, usual + 3), key=lambda m: abs(m * round(symbols / m) - symbols))
        waveform = tgp.Waveform(pulse, rows, round(symbols / rows), bandwidth / rows)
    return waveform


def measure(pulse: tgp.Pulse, frames: int, workers: WorkerPool) -> dict[str, Any]:
    waveform = filling_the_reference(pulse)
    snrs = SNRS_DB - 10 * math.log10(waveform.symbols_per_frame / REFERENCE.symbols_per_frame)
    link = LinkExperiment(waveform, ChannelScenario("veh-a", 815))
    curve = list(run_curves([link], snrs.tolist(), frames, 0, workers))
    survey = Survey.of(waveform)
    return {**survey.summary(BOUNDS_AT_DB), "curve": curve, "survey": survey}


def level(decibels: float | None) -> str:
    return f"under {FLOOR_DB:g}" if decibels is None else f"{decibels:.1f}"


def error_rate(point: dict[str, Any]) -> str:
    margin = (point["ber_high"] - point["ber_low"]) / 2 / point["ber"]
    return f"{point['ber']:.1e} ±{margin:.0%}"


ROWS = {
    "Lattice": lambda r: f"{r['delay_bins']} x {r['doppler_bins']}",
    "Symbols per frame": lambda r: r["delay_bins"] * r["doppler_bins"],
    "Occupied kHz": lambda r: f"{r['occupied_bandwidth'] / 1e3:.0f}",
    "Occupied ms": lambda r: f"{r['occupied_duration'] * 1e3:.2f}",
    "Frame with its tails, ms": lambda r: f"{r['frame_samples'] / r['sample_rate'] * 1e3:.2f}",
    "Capacity at 15 dB, bit/s/Hz": lambda r: f"{r['curve'][1]['capacity_bits_per_s_per_hz']:.2f}",
    "BER at 15 dB": lambda r: error_rate(r["curve"][1]),
    "BER at 20 dB": lambda r: error_rate(r["curve"][2]),
    "Delay CRLB, 1e-15 s²": lambda r: f"{r['delay_crlb'] * 1e15:.2f}",
    "Doppler CRLB, Hz²": lambda r: f"{r['doppler_crlb']:.0f}",
    "Delay sidelobe, dB": lambda r: level(r["delay_sidelobe_db"]),
    "Doppler sidelobe, dB": lambda r: level(r["doppler_sidelobe_db"]),
    "Out-of-band power, dB": lambda r: level(r["out_of_band_db"]),
    "PAPR, dB": lambda r: f"{r['papr_db']:.1f}",
    "Filter length, samples": lambda r: r["filter_samples"],
}


def draw(results: dict[str, dict[str, Any]], path: str) -> None:
    figure, (spectrum, cut) = panels(1, 2, (4.8, 3.5))
    for name, result in results.items():
        look = {"label": name, "linewidth": 1.1, "linestyle": "--" if "7" in name else "-"}
        spread, delay = (
            tables_of(result["survey"].waveform).spectrum,
            result["survey"].ambiguity.cuts[0],
        )
        density = spread.shares / np.diff(spread.edges) * REFERENCE.occupied_bandwidth
        spectrum.plot(spread.edges[1:] / 1e3, 10 * np.log10(density + 1e-12), **look)
        cut.plot(delay.offsets * 1e6, 20 * np.log10(delay.magnitude + 1e-6), **look)
    spectrum.set(xlim=(0, 800), ylim=(-60, 5), xlabel="Frequency, kHz", ylabel="Mean spectrum, dB")
    cut.set(ylim=(-60, 3), xlabel="Delay, µs", ylabel="Mean ambiguity, dB")
    spectrum.legend(fontsize="small")
    figure.suptitle("Simulated, at equal occupied bandwidth, duration and energy")
    save(figure, path, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=2000, help="for each pulse and SNR")
    parser.add_argument("--plot", help="where to put the picture")
    arguments = parser.parse_args()
    with WorkerPool() as pool:
        measured = {name: measure(pulse, arguments.frames, pool) for name, pulse in PULSES.items()}
    print("| |", " | ".join(measured), "|\n|" + " --- |" * (len(measured) + 1))
    for label, cell in ROWS.items():
        print(f"| {label} |", " | ".join(str(cell(each)) for each in measured.values()), "|")
    if arguments.plot:
        draw(measured, arguments.plot)
