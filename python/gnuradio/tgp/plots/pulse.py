"""One pulse on one page."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from gnuradio.tgp.plots.style import COLOURS, panels
from gnuradio.tgp.waveform.occupancy import Spread
from gnuradio.tgp.waveform.pulses import bound_kernel
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

if TYPE_CHECKING:
    from gnuradio.tgp.design.survey import Ambiguity, Survey

_DEPTH_DB = 60


def pulse_page(survey: "Survey") -> Figure:
    waveform = survey.waveform
    figure, (shape, surface, cuts, spectrum, envelope, peaks) = panels(2, 3)
    _shape(shape, waveform)
    _surface(figure, surface, survey.ambiguity)
    _cuts(cuts, survey)
    _spread(
        spectrum, tables_of(waveform).spectrum, 1, waveform.occupied_bandwidth, waveform.sample_rate
    )
    _label(spectrum, "Mean spectrum", "Frequency", "Hz")
    scale = 1 / waveform.sample_rate
    _spread(
        envelope,
        tables_of(waveform).envelope,
        scale,
        waveform.occupied_duration,
        waveform.frame_duration,
    )
    _label(envelope, "Mean envelope", "Time", "s")
    ratios = np.sort(survey.papr_db)
    peaks.semilogy(ratios, 1 - np.arange(len(ratios)) / len(ratios), drawstyle="steps-pre")
    peaks.set(title="Peaks of QPSK frames", xlabel="PAPR, dB", ylabel="Share of frames above")
    lattice = f"{waveform.delay_bins} x {waveform.doppler_bins}"
    figure.suptitle(f"Simulated: {waveform.pulse} on {lattice}")
    return figure


def _shape(axis: Any, waveform: Waveform) -> None:
    """What the middle lattice point sends, and its two neighbours behind it."""
    kernel = bound_kernel(waveform.pulse, waveform.bandwidth, waveform.duration)
    support, step = tables_of(waveform).support, 1 / waveform.bandwidth
    t = np.linspace(-1, 1, 801) * (min(support.reach, 12 / waveform.occupied_bandwidth) + step)
    before, middle, after = kernel(t, step * np.array([[-1], [0], [1]]))
    peak = np.abs(middle).max()
    axis.plot(t, before.real / peak, color="0.75", linewidth=1, label="Neighbours")
    axis.plot(t, after.real / peak, color="0.75", linewidth=1)
    axis.plot(t, middle.real / peak, label="Real")
    if np.iscomplexobj(middle):
        axis.plot(t, middle.imag / peak, label="Imaginary")
    axis.legend(fontsize="x-small", loc="upper right")
    axis.set_ylabel("Amplitude")
    _label(axis, "Shape of one lattice point", "Time", "s")


def _surface(figure: Figure, axis: Any, ambiguity: "Ambiguity") -> None:
    corners = (*ambiguity.delays[[0, -1]], *ambiguity.dopplers[[0, -1]])
    levels = _decibels(ambiguity.magnitude**2)
    image = axis.imshow(levels, extent=corners, origin="lower", aspect="auto", vmin=-_DEPTH_DB)
    figure.colorbar(image, ax=axis, label="dB")
    axis.grid(False)
    axis.set_ylabel("Doppler")
    axis.yaxis.set_major_formatter(EngFormatter("Hz"))
    _label(axis, "Mean ambiguity function", "Delay", "s")


def _cuts(axis: Any, survey: "Survey") -> None:
    delay, doppler = survey.ambiguity.cuts
    cells = delay.offsets * survey.waveform.occupied_bandwidth
    axis.plot(cells, _decibels(delay.magnitude**2), label="Delay x occupied bandwidth")
    axis.plot(cells, _decibels(doppler.magnitude**2), "--", label="Doppler x occupied duration")
    axis.set(title="Its cuts", xlabel="Resolution cells", ylabel="dB", ylim=(-_DEPTH_DB, 3))
    axis.legend(fontsize="x-small", loc="upper right")


def _spread(axis: Any, spread: Spread, unit: float, occupied: float, available: float) -> None:
    centres = unit * (spread.edges[1:] + spread.edges[:-1]) / 2
    axis.plot(centres, _decibels(spread.shares / spread.shares.max()), linewidth=1)
    axis.axvspan(-occupied / 2, occupied / 2, color=COLOURS[5], alpha=0.2, lw=0, label="Occupied")
    reach = min(available / 2, 2 * occupied)
    axis.set(ylabel="dB", xlim=(-reach, reach), ylim=(-_DEPTH_DB, 3))
    axis.legend(fontsize="x-small", loc="lower center")


def _label(axis: Any, title: str, quantity: str, unit: str) -> None:
    axis.set(title=title, xlabel=quantity)
    axis.xaxis.set_major_locator(MaxNLocator(4, symmetric=True))
    axis.xaxis.set_major_formatter(EngFormatter(unit))


def _decibels(power: Any) -> Any:
    return 10 * np.log10(np.maximum(power, 1e-12))
