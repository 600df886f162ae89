"""The detection stage: which cells of a map to fit, and which fitted targets to believe."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import RealArray
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.cfar import Thresholds
from gnuradio.tgp.sensing.joint import Solution
from gnuradio.tgp.sensing.residual_map import ResidualMap
from gnuradio.tgp.sensing.search_setup import SearchSetup


class TargetDetector(Protocol):
    """Decides for one echo. Cells are flat indices into `ResidualMap.cells`."""

    def candidates(self, residual: ResidualMap) -> list[int]:
        """The best cell to try, and any others that are surely targets too. Empty to stop."""

    def reject(self, residual: ResidualMap, cell: int) -> None:
        """This candidate was no target when it was fitted."""

    def required_energies(self, residual: ResidualMap, known: Solution) -> RealArray:
        """[target]: the energy that each of `residual.solution` must explain, beside `known`."""

    def are_reported(self, residual: ResidualMap) -> NDArray[np.bool_]:
        """[target], at the end of the search. The others are only subtracted."""


class CfarDetector:
    """Cell-averaging CFAR, with the whole map as the reference window, or a ridge's own cells.

    Its rules are in gr-tgp/scalar/cfar.cpp and ridges.cpp.
    """

    def __init__(self, setup: SearchSetup) -> None:
        lobe, likelihood, rate = setup.lobe, setup.likelihood, setup.waveform.sample_rate
        self._kernel = native.Cfar(
            setup.grid.dimensions,
            (lobe.delay_width * rate, lobe.doppler_width / rate, lobe.coupling),
            setup.static_energies,
            Thresholds.of(setup),
            (likelihood.replica_error, likelihood.filter_length),
        )

    def candidates(self, residual: ResidualMap) -> list[int]:
        return self._kernel.candidates(residual)

    def reject(self, residual: ResidualMap, cell: int) -> None:
        self._kernel.reject(residual.cells, cell)

    def required_energies(self, residual: ResidualMap, known: Solution) -> RealArray:
        return self._kernel.required_energies(residual, known)

    def are_reported(self, residual: ResidualMap) -> NDArray[np.bool_]:
        return np.array(self._kernel.are_reported(residual), bool)
