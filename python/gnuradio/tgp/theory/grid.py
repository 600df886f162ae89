"""The paper's delay-Doppler grid."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp import checks

if TYPE_CHECKING:
    Reals = NDArray[np.float64]
    Complexes = NDArray[np.complex128]
else:  # as in arrays.py, for help()
    Reals = Complexes = np.ndarray


@dataclass(frozen=True)
class Grid:
    """An M x N grid over `duration` T (s) of delay and `bandwidth` B (Hz) of Doppler.

    The steps are T/M and B/N. BT need not equal MN, so this is no Zak lattice and has no
    waveform. The defaults are those of the paper's Table II.
    """

    delay_bins: int = 16
    doppler_bins: int = 16
    duration: float = 1.12e-3
    bandwidth: float = 28e3

    def __post_init__(self) -> None:
        for name in ("delay_bins", "doppler_bins"):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), 2))
        checks.positive("duration", self.duration)
        checks.positive("bandwidth", self.bandwidth)

    @property
    def size(self) -> int:
        """MN, the symbols in a frame."""
        return self.delay_bins * self.doppler_bins

    @property
    def delay_step(self) -> float:
        """T/M, in s."""
        return self.duration / self.delay_bins

    @property
    def doppler_step(self) -> float:
        """B/N, in Hz."""
        return self.bandwidth / self.doppler_bins

    @property
    def time_bandwidth(self) -> float:
        """BT."""
        return self.bandwidth * self.duration

    def axes(self) -> tuple[Reals, Reals]:
        """Centred delays (M, 1) in s and Dopplers (1, N) in Hz, ready to broadcast."""
        delays = (np.arange(self.delay_bins) - self.delay_bins // 2) * self.delay_step
        dopplers = (np.arange(self.doppler_bins) - self.doppler_bins // 2) * self.doppler_step
        return delays[:, None], dopplers[None, :]
