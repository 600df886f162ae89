"""The trade-off planes of a sweep."""

from matplotlib.figure import Figure

from gnuradio.tgp.plots.paper import CAPACITY, LABELS, Rows, column
from gnuradio.tgp.plots.style import panels


def pareto_planes(records: Rows) -> Figure:
    """Capacity against each bound at the highest SNR, with the Pareto front ringed."""
    top = max(record["frame_snr_db"] for record in records)
    rows = [record for record in records if record["frame_snr_db"] == top]
    bits, on_front = column(rows, CAPACITY), column(rows, "pareto")
    figure, axes = panels(1, 2, size=(5.0, 3.8))
    for axis, bound in zip(axes, ("delay_crlb", "doppler_crlb"), strict=True):
        crlb = column(rows, bound)
        dots = axis.scatter(bits, crlb, s=14, c=column(rows, "beta"), linewidths=0)
        ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 0.6}
        axis.scatter(bits[on_front], crlb[on_front], s=40, label="Pareto front", **ring)
        axis.set(xlabel=LABELS[CAPACITY], ylabel=LABELS[bound], yscale="log")
    axes[0].legend(fontsize="small")
    figure.colorbar(dots, ax=axes[1], label=r"$\beta$")
    model = "Waveform model" if rows[0]["model"] == "air" else "Paper's model"
    figure.suptitle(f"{model}: {len(rows):,} pulses at {top:.4g} dB frame SNR", fontsize="medium")
    return figure
