"""Curves against SNR, one for each pulse, from the records of `tgp sense`."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.plots.style import panels

Records = Sequence[Mapping[str, Any]]


def sensing_curves(records: Records) -> Figure:
    figure, axes = panels(1, 2, (5.2, 3.8))
    for label, column in by_pulse(records, "frame_snr_db"):
        for axis, name in zip(axes, ("delay", "doppler"), strict=True):
            snr = column["frame_snr_db"]
            (bound,) = axis.semilogy(snr, column[f"{name}_crlb"], linewidth=1, label=label)
            axis.semilogy(snr, column[f"{name}_mse"], "o", color=bound.get_color(), markersize=4)
    axes[0].set(xlabel="Frame SNR, dB", ylabel="Delay, s²")
    axes[1].set(xlabel="Frame SNR, dB", ylabel="Doppler, Hz²")
    axes[0].legend(fontsize=8)
    figure.suptitle("Mean squared error (dots) and Cramér-Rao bound (lines), simulated")
    return figure


def by_pulse(records: Records, along: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for pulse in dict.fromkeys(record["pulse"] for record in records):
        rows = sorted((each for each in records if each["pulse"] == pulse), key=lambda r: r[along])
        parameters = [
            f"{rows[0][parameter]:g}"
            for parameter in ("gamma", "alpha", "beta")
            if parameter in rows[0]
        ]
        numeric = [key for key, value in rows[0].items() if not isinstance(value, str)]
        columns = {key: np.array([row[key] for row in rows], float) for key in numeric}
        yield f"TGP ({', '.join(parameters)})" if parameters else pulse, columns
