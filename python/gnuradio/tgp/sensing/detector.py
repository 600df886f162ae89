"""The detection stage: which cells of a map to fit, and which fitted targets to believe."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from gnuradio.tgp.arrays import IntArray, RealArray
from gnuradio.tgp.sensing.cfar import Thresholds
from gnuradio.tgp.sensing.joint import Solution
from gnuradio.tgp.sensing.residual_map import ResidualMap
from gnuradio.tgp.sensing.ridges import Ridges
from gnuradio.tgp.sensing.search_setup import SearchSetup

# A peak this far under the highest is no sidelobe of it, unless it shares a delay or a Doppler.
_SIDELOBES_OFF_AXES = 3e-3
# Cells in which a rejected peak's main lobe is above this are not tried again.
_REJECTED_LOBE_LEVEL = 0.1


class Detector(Protocol):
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
    """Cell-averaging CFAR, with the whole map as the reference window, or a ridge's own cells."""

    def __init__(self, setup: SearchSetup) -> None:
        self._grid, self._lobe, self._likelihood = setup.grid, setup.lobe, setup.likelihood
        self._rate = setup.waveform.sample_rate
        self._ridges = Ridges(setup)
        self._thresholds = thresholds = Thresholds(setup)
        on_map = thresholds.at(setup.grid.delays, setup.grid.dopplers[:, None])
        # Scales each cell so that the inner threshold applies to all.
        self._weights = (thresholds.inner / on_map).astype(np.float32)
        self._coarse_threshold = self._lowest_on_map(setup.waveform.symbols_per_frame)

    def candidates(self, residual: ResidualMap) -> list[int]:
        grid, known, lowest = self._grid, residual.solution, self._coarse_threshold * residual.noise
        scores = residual.cells * self._weights
        if self._likelihood.replica_error * known.energies.sum() > lowest:
            errors = self._replica_error(known, grid.delays, grid.dopplers[:, None])
            scores[residual.cells < errors / 2] = 0
        self._scale_on_ridges(scores, np.flatnonzero(scores > lowest), residual)
        best = int(scores.argmax())
        if not scores.flat[best] > lowest:
            return []
        return self._certain_peaks(scores, residual.noise) or [best]

    def reject(self, residual: ResidualMap, cell: int) -> None:
        delay, doppler = self._grid.peak(residual.cells, cell)
        lobe = self._lobe.shape(self._grid.delays - delay, self._grid.dopplers - doppler)
        self._weights[lobe > _REJECTED_LOBE_LEVEL] = self._weights.flat[cell] = 0

    def required_energies(self, residual: ResidualMap, known: Solution) -> RealArray:
        delays, dopplers = residual.solution.delays_and_dopplers(self._rate)
        noise = self._ridges.noise_at(
            residual, (delays, dopplers, residual.solution.energies), are_subtracted=True
        )
        for_noise = self._thresholds.at(delays, dopplers) * noise
        return np.maximum(for_noise, self._replica_error(known, delays, dopplers))

    def are_reported(self, residual: ResidualMap) -> NDArray[np.bool_]:
        solution = residual.solution
        delays, dopplers = solution.delays_and_dopplers(self._rate)
        margins = self._ridges.drift_margins(delays, dopplers, solution.energies)
        is_drift = solution.energies < margins * self._thresholds.inner * residual.noise
        return self._thresholds.are_inside(delays, dopplers) & ~is_drift

    def _scale_on_ridges(self, scores: RealArray, cells: IntArray, residual: ResidualMap) -> None:
        if len(cells):
            rows, columns = np.divmod(cells, scores.shape[1])
            peaks = (
                self._grid.delays[columns],
                self._grid.dopplers[rows],
                residual.cells.flat[cells],
            )
            noise = self._ridges.noise_at(residual, peaks, are_subtracted=False)
            scores.flat[cells] *= residual.noise / noise

    def _certain_peaks(self, scores: RealArray, noise: float) -> list[int]:
        """Cells, highest first, that are surely targets and so can join the fit together.

        A pulse's sidelobes lie along the axes, so no two of them share a delay or a Doppler.
        """
        level = max(2 * self._thresholds.inner * noise, _SIDELOBES_OFF_AXES * float(scores.max()))
        cells = np.flatnonzero(scores > level)
        cells = cells[np.argsort(-scores.flat[cells])]
        lobe, grid, peaks = self._lobe, self._grid, []
        widths = 3 / math.sqrt(1 - lobe.coupling**2)
        while len(cells):
            peaks.append(int(cells[0]))
            rows, columns = np.divmod(cells, scores.shape[1])
            is_apart = np.abs(rows - rows[0]) * grid.doppler_step > widths * lobe.doppler_width
            is_apart &= np.abs(columns - columns[0]) * grid.delay_step > widths * lobe.delay_width
            cells = cells[is_apart]
        return peaks

    def _replica_error(self, known: Solution, delays: RealArray, dopplers: RealArray) -> RealArray:
        """The most energy that subtracting the `known` targets can leave at these positions."""
        known_delays, known_dopplers = known.delays_and_dopplers(self._rate)
        span = self._likelihood.filter_length * self._grid.delay_step
        is_near = np.abs(delays[..., None] - known_delays) < span
        apart = (dopplers[..., None] - known_dopplers) / (4 * self._lobe.doppler_width)
        return (is_near / (1 + apart**2)) @ (self._likelihood.replica_error * known.energies)

    def _lowest_on_map(self, symbols: int) -> float:
        """The lowest SNR that a target at the threshold can show in its cell."""
        grid, corners = self._grid, np.array([-0.5, 0.5])
        straddle = self._lobe.shape(corners * grid.delay_step, corners * grid.doppler_step).min()
        in_segment = np.sinc(grid.dopplers[-1] * grid.segment * grid.delay_step) ** 2
        # Until it is subtracted, its own peak and sidelobes count as noise.
        self_noise = 2 / symbols
        return float(straddle * in_segment / (1 / self._thresholds.inner + self_noise))
