"""The local noise level beside a strong echo, for what no model of that echo removes.

Phase noise, compression and lost samples all modulate a strong echo. That spreads it into ridges
along Doppler: at its own delay, and at each delay at which part of the sent signal repeats.
"""

import math

import numpy as np

from gnuradio.tgp.arrays import IntArray, RealArray
from gnuradio.tgp.sensing.residual_map import ResidualMap
from gnuradio.tgp.sensing.search_setup import SearchSetup

# An echo can be the cause of a peak only if it is this many times stronger: 15 dB. With a lower
# ratio, real targets would hide each other; with a higher one, severe distortion would pass.
_MIN_SOURCE_RATIO = 30.0
# A local level counts from this many times the map's mean. Lower, and its own variance would
# cost sensitivity on clean echoes; higher, and weak ridges would raise the false alarm rate.
_MIN_COLUMN_EXCESS, _MIN_MIRROR_EXCESS = 1.6, 1.5
# Covers the variance of a local level, which comes from few independent cells.
_MARGIN = 1.5
# In widths of the main lobe: how far a ridge reaches in delay, and half the mirrored window.
_RIDGE_WIDTHS, _WINDOW_WIDTHS = 2.5, 4.0
# A drift in a static echo's phase is the same as a slow target at its range, and has no mirror
# image. So within one main lobe of that echo, a target must be up to this many times stronger.
_DRIFT_MARGIN = 10.0


class Ridges:
    """The sources of ridges are the static echoes, and the targets that have been found."""

    def __init__(self, setup: SearchSetup) -> None:
        static_energies = setup.static_energies
        self._grid, self._lobe, self._rate = setup.grid, setup.lobe, setup.waveform.sample_rate
        before, after = np.append(0, static_energies[:-1]), np.append(static_energies[1:], 0)
        peaks = np.flatnonzero((static_energies >= before) & (static_energies > after))
        self._static = np.array([setup.grid.delays[peaks], 0 * peaks, static_energies[peaks]])
        half = math.ceil(_WINDOW_WIDTHS * setup.lobe.doppler_width / setup.grid.doppler_step)
        half = min(half, len(setup.grid.dopplers))
        self._window = np.arange(-half, half + 1)

    def noise_at(
        self,
        residual: ResidualMap,
        peaks: tuple[RealArray, RealArray, RealArray],
        are_subtracted: bool,
    ) -> RealArray:
        """[peak]: the noise level for `peaks`, which are delays (s), Dopplers (Hz) and energies.

        `are_subtracted` tells whether the peaks themselves are already out of the map.
        """
        delays, dopplers, energies = peaks
        solution, noise, lobe = residual.solution, residual.noise, self._lobe
        levels = np.full(len(energies), noise)
        known = np.array([*solution.delays_and_dopplers(self._rate), solution.energies])
        sources = np.append(self._static, known, axis=1)
        sources = sources[:, sources[2] > _MIN_SOURCE_RATIO * energies.min(initial=math.inf)]
        if not sources.size:
            return levels
        can_cause = sources[2] > _MIN_SOURCE_RATIO * energies[:, None]
        columns = self._columns(delays)
        has_source = can_cause.any(axis=1)
        levels[has_source] = self._column_levels(residual, columns[has_source])

        can_cause &= np.abs(delays[:, None] - sources[0]) < _RIDGE_WIDTHS * lobe.delay_width
        peak, source = np.nonzero(can_cause)
        if not len(peak):
            return levels
        offsets = dopplers[peak] - sources[1, source]
        mirrored = self._window_means(residual, columns[peak], sources[1, source] - offsets)
        if not are_subtracted:  # a slow target's own lobe lies in its mirrored window
            mirrored[np.abs(offsets) < _WINDOW_WIDTHS * lobe.doppler_width] = 0
        np.maximum.at(levels, peak, _MARGIN * mirrored * (mirrored > _MIN_MIRROR_EXCESS * noise))
        return levels

    def drift_margins(
        self, delays: RealArray, dopplers: RealArray, energies: RealArray
    ) -> RealArray:
        """[peak]: the factor on the threshold for a slow target beside a strong static echo."""
        is_near = np.abs(delays[:, None] - self._static[0]) < _RIDGE_WIDTHS * self._lobe.delay_width
        has_source = (is_near & (self._static[2] > _MIN_SOURCE_RATIO * energies[:, None])).any(
            axis=1
        )
        in_lobe = np.exp(-np.minimum((dopplers / self._lobe.doppler_width) ** 2, 60))
        return 1 + (_DRIFT_MARGIN - 1) * in_lobe * has_source

    def _columns(self, delays: RealArray) -> IntArray:
        return np.searchsorted(self._grid.delays[:-1], delays - self._grid.delay_step / 2)

    def _column_levels(self, residual: ResidualMap, columns: IntArray) -> RealArray:
        """Order-statistic CFAR along Doppler, so that other targets do not raise the level."""
        is_needed = np.zeros(residual.cells.shape[1], bool)
        is_needed[columns], middle = True, len(residual.cells) // 2
        medians = np.partition(residual.cells.T[is_needed], middle)[:, middle]
        means = medians[np.cumsum(is_needed)[columns] - 1] / math.log(2)
        is_ridge = means > _MIN_COLUMN_EXCESS * residual.noise
        return np.where(is_ridge, _MARGIN * means, residual.noise)

    def _window_means(
        self, residual: ResidualMap, columns: IntArray, dopplers: RealArray
    ) -> RealArray:
        """A modulation has two sidebands and a target has one, so this is the other sideband."""
        grid = self._grid
        centres = np.rint((dopplers - grid.dopplers[0]) / grid.doppler_step).astype(int)
        rows = np.clip(centres[:, None] + self._window, 0, len(grid.dopplers) - 1)
        return residual.cells[rows, columns[:, None]].mean(axis=1)
