"""Draws the picture of docs/introduction.md: one symbol through a channel, and three TGPs.

Run: .venv/bin/python benchmarks/introduction_picture.py docs/images/introduction.png
"""

import argparse
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio import tgp
from gnuradio.tgp.design.survey import mean_ambiguity
from gnuradio.tgp.plots.style import save

# A small lattice, so that single bins and single pulses can be seen.
SMALL = tgp.Waveform(tgp.TunableGaussian(), 16, 12, 15e3, 3.84e6)
SYMBOL = 3, 4
PATHS = [(1, 0, 0), (0.8, 17e-6, 5e3), (0.7, 31e-6, -3.3e3)]
PULSES = {
    "The default": tgp.TunableGaussian(1, 0, 8),
    "Smaller gamma: finer in range": tgp.TunableGaussian(0.4, 0, 8),
    "Larger gamma: finer in velocity": tgp.TunableGaussian(2.5, 0, 8),
}


def draw_grid(axis: Any, grid: np.ndarray, title: str) -> None:
    delays, dopplers = (np.arange(size + 1) - 0.5 for size in grid.shape)
    power = np.abs(grid.T) ** 2
    axis.pcolormesh(delays, dopplers, power, cmap="Blues", edgecolor="0.85", linewidth=0.3)
    axis.set(title=title, xlabel="Delay bin", ylabel="Doppler bin", xticks=range(0, len(grid), 5))


def draw_link(sent_axis: Any, time_axis: Any, received_axis: Any) -> None:
    grid = np.zeros((SMALL.delay_bins, SMALL.doppler_bins))
    grid[SYMBOL] = 1
    samples = SMALL.modulate(grid)
    channel = tgp.Emulator(SMALL.sample_rate, PATHS)
    received = np.append(channel.process(samples)[0], channel.flush())

    draw_grid(sent_axis, grid, "1. One symbol on the grid")
    times = (np.arange(len(samples)) - len(samples) / 2) / SMALL.sample_rate
    time_axis.plot(1e3 * times, np.abs(samples) / np.abs(samples).max(), color="#0072B2")
    time_axis.set(
        title="2. It is sent as a series of pulses", xlabel="Time, ms", ylabel="Magnitude"
    )
    received_grid = SMALL.as_grid(SMALL.demodulate(received))
    draw_grid(received_axis, received_grid, "3. Received over three paths")


def draw_ambiguity(axis: Any, name: str, pulse: tgp.TunableGaussian) -> None:
    waveform = tgp.Waveform(pulse)
    ambiguity = mean_ambiguity(waveform)
    levels = np.linspace(0.05, 1, 20)
    power = ambiguity.magnitude**2
    axis.contourf(1e6 * ambiguity.delays, ambiguity.dopplers, power, levels, cmap="Blues")
    axis.set(title=name, xlabel="Delay, µs", ylabel="Doppler, Hz", xlim=(-4, 4), ylim=(-1e3, 1e3))
    occupied = (
        f"{waveform.occupied_bandwidth / 1e3:,.0f} kHz, {waveform.occupied_duration * 1e3:.1f} ms"
    )
    axis.text(
        0.03, 0.97, f"gamma = {pulse.gamma:g}\n{occupied}", va="top", transform=axis.transAxes
    )


def picture() -> Figure:
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    link, pulses = figure.subfigures(2, 1, hspace=0.05)
    link.suptitle("Zak-OTFS: each path moves a symbol by its delay and Doppler", weight="bold")
    draw_link(*link.subplots(1, 3))
    pulses.suptitle("The TGP: how the radar sees one target (ambiguity function)", weight="bold")
    for axis, (name, pulse) in zip(pulses.subplots(1, 3), PULSES.items(), strict=True):
        draw_ambiguity(axis, name, pulse)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", help="where to put the picture")
    save(picture(), parser.parse_args().out, dpi=100)
