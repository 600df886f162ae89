"""The micro-Doppler plot."""

import numpy as np
from matplotlib.figure import Figure

from gnuradio.tgp.plots.style import panels
from gnuradio.tgp.sensing.micro_doppler import Spectrogram

_DYNAMIC_RANGE_DB = 40


def micro_doppler(picture: Spectrogram, title: str, is_bistatic: bool = False) -> Figure:
    figure, (axis,) = panels(1, 1, (7.5, 4.0))
    decibels = 10 * np.log10(np.maximum(picture.power, 1e-30))
    top = float(decibels.max())
    floor = min(max(float(np.median(decibels)), top - _DYNAMIC_RANGE_DB), top - 10)
    image = axis.imshow(
        decibels, origin="lower", aspect="auto", extent=picture.extent, vmin=floor, vmax=top
    )
    axis.grid(False)
    axis.set(title=title, xlabel="Time, s", ylabel="Doppler, Hz")
    label = "Power over the direct path's, dB" if is_bistatic else "Power gain, dB"
    figure.colorbar(image, ax=axis, label=label)
    return figure
