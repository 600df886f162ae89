"""The main lobe of the ambiguity function, as a two-dimensional Gaussian."""

import math
from dataclasses import dataclass

import numpy as np

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.sensing.likelihood import SingleFit


@dataclass(frozen=True)
class MainLobe:
    """Along each axis a peak's power falls as exp(-(offset / width)^2). Widths in s and Hz."""

    delay_width: float
    doppler_width: float
    coupling: float  # the range-Doppler coupling of a chirp, as a correlation coefficient

    @classmethod
    def of(cls, fit: SingleFit) -> "MainLobe":
        scale = 2 * (1 - fit.coupling**2)
        widths = math.sqrt(scale * fit.delay_crlb), math.sqrt(scale * fit.doppler_crlb)
        return cls(*widths, fit.coupling)

    @property
    def area(self) -> float:
        return self.delay_width * self.doppler_width / math.sqrt(1 - self.coupling**2)

    def shape(self, delays: RealArray, dopplers: RealArray) -> RealArray:
        """The power [Doppler, delay] at these offsets from a peak of 1."""
        x = (delays / self.delay_width).astype(np.float32)
        y = (dopplers[:, None] / self.doppler_width).astype(np.float32)
        # The floor keeps exp from its slow path, on the way to denormal numbers.
        return np.exp(np.maximum(2 * self.coupling * x * y - x**2 - y**2, -60))
