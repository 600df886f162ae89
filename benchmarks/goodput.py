"""Goodput against Doppler, beside GNU Radio's OFDM at the same power and noise density.

.venv/bin/python benchmarks/goodput.py [--snr DB] [--seconds S] [--plot FILE]
"""

import argparse
from functools import partial

from goodput_links import OFDM_OCCUPIED, SimulatedChannel, ofdm, zak_otfs

from gnuradio import gr, tgp
from gnuradio.tgp.plots.style import COLOURS, panels, save

DOPPLERS = (0, 100, 300, 815, 1500, 2200, 3000)
# A still channel is one draw, so each point is the mean of many short runs.
DRAWS = 12


def links() -> list[tuple[str, bool, object]]:
    """(label, whether it is coded, function of the channel and the seconds)"""
    width = f"{tgp.Waveform().occupied_bandwidth / 1e3:.0f} kHz"
    found: list[tuple[str, bool, object]] = []
    for modulation, code, frame in (
        ("64qam", "3/4", 8192),
        ("64qam", "3/4", None),
        ("16qam", "3/4", None),
        ("qpsk", "1/2", None),
        ("16qam", "none", None),
        ("qpsk", "none", None),
    ):
        name = modulation.upper().replace("QAM", "-QAM") + ("" if code == "none" else f" {code}")
        name += f", frames of {frame:,}" if frame else ""
        run = partial(zak_otfs, modulation=modulation, code=code, frame_samples=frame)
        found.append((f"TGP {name}, {width}", code != "none", run))
    for code in ("none", "1/2"):
        for rate, size in (1.92e6, 96), (1.92e6, 32), (0.96e6, 96):
            name = "QPSK" if code == "none" else f"QPSK {code}"
            label = f"OFDM {name}, {size} bytes, {OFDM_OCCUPIED * rate / 1e3:,.0f} kHz"
            run = partial(ofdm, rate=rate, packet_bytes=size, code=code)
            found.append((label, code != "none", run))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--snr", type=float, default=22, help="dB per sample at 1.92 MS/s")
    parser.add_argument("--seconds", type=float, default=0.06, help="of channel for each draw")
    parser.add_argument("--plot", default="goodput.png")
    options = parser.parse_args()
    gr.logging().set_default_level(gr.log_levels.warn)

    figure, axes = panels(1, 2, (5.2, 5.2))
    print("| kbit/s (packets delivered) | " + " | ".join(f"{hz:,} Hz" for hz in DOPPLERS) + " |")
    print("| --- " * (len(DOPPLERS) + 1) + "|")
    for label, is_coded, run in links():
        rates, cells = [], []
        for doppler in DOPPLERS:
            runs = [
                run(SimulatedChannel(options.snr, doppler, seed), options.seconds)
                for seed in range(DRAWS)
            ]
            rates.append(sum(each.goodput for each in runs) / DRAWS / 1e3)
            share = sum(each.delivered for each in runs) / sum(each.sent for each in runs)
            cells.append(f"{rates[-1]:,.0f} ({share:.0%})")
        print(f"| {label} | " + " | ".join(cells) + " |", flush=True)
        axis = axes[int(is_coded)]
        style = "o-" if label.startswith("TGP") else "s--"
        axis.plot(DOPPLERS, rates, style, color=COLOURS[len(axis.lines)], markersize=4, label=label)

    top = max(axis.get_ylim()[1] for axis in axes)
    for axis, title in zip(axes, ("Uncoded", "Coded"), strict=True):
        axis.set(title=title, xlabel="Largest Doppler, Hz", ylabel="Goodput, kbit/s", ylim=(0, top))
        axis.legend(fontsize=8, frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.17))
    figure.suptitle(f"Veh-A at {options.snr:g} dB: the same power and noise density")
    save(figure, options.plot, dpi=100)


if __name__ == "__main__":
    main()
