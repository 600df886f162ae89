"""The LMMSE estimate of a frame's data symbols, beside a pilot and with a prior."""

import functools
from collections.abc import Callable

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.soft_symbols import SoftSymbols
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.lmmse import Lmmse, random_probe
from gnuradio.tgp.link.stream.empty_bins import EmptyBins
from gnuradio.tgp.link.stream.frame_channel import FrameChannel
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.waveform.zak import zak

# Single precision cannot show a smaller error.
_LEAST_ERROR, _LEAST_GAIN = 1e-7, 1e-9


class LinearModel:
    """A frame's grid as the echo of its data symbols plus noise. The pilot's echo is subtracted.

    `observed` is what is left, in the `channel`'s domain.
    """

    def __init__(
        self, grid: ComplexArray, channel: FrameChannel, noise_power: float, pilots: PilotGrid
    ) -> None:
        self.channel, self.noise_power, self.pilots = channel, noise_power, pilots
        self.observed = channel.from_grid(grid)
        if pilots.known.any():
            self.observed -= channel.echo(pilots.known)
        # In time, a delay bin's data is spread evenly over its points. That is exact for a pilot
        # that takes whole delay bins or none. After the DFT, `EmptyBins` does as much.
        scales = pilots.deviations_in_time[:, None] if channel.is_in_time else pilots.data_gain
        self._data_band = Band(channel.band.values * scales, channel.band.first)
        self._unscale = pilots.data_gain / (
            pilots.deviations_in_time[pilots.data_points] if channel.is_in_time else scales
        )

    def biased(self) -> ComplexArray:
        """The LMMSE estimates with no prior."""
        return self._estimator(1.0)(self.observed)

    def lmmse(self, means: ComplexArray | None = None, variance: float = 1.0) -> SoftSymbols:
        """As `Observation.lmmse`. The gain is sampled with one fixed random frame."""
        variance = max(variance, _LEAST_ERROR)
        estimator = self._estimator(variance)
        residual = self.observed if means is None else self.observed - self._echo(means)
        estimates = estimator(residual)
        probe = random_probe(len(estimates))
        kept = np.vdot(probe, estimator(self._probe_echo)).real / len(probe)
        gain = float(np.clip(kept, _LEAST_GAIN, 1 - _LEAST_ERROR))
        estimates *= 1 / gain
        if means is not None:
            estimates += means
        return SoftSymbols(estimates, variance * (1 / gain - 1))

    def _estimator(self, variance: float) -> Callable[[ComplexArray], ComplexArray]:
        """What gives the biased estimates, for symbols of this `variance`."""
        channel, pilots, noise = self.channel, self.pilots, self.noise_power / variance
        solver, empty = Lmmse(self._data_band, channel.colour, noise), None
        if not channel.is_in_time and pilots.empty_in_time.size:
            noise = solver.solved_at / float(pilots.data_gain) ** 2
            empty = EmptyBins(channel, pilots.empty_in_time, self._data_band, solver, noise)

        def estimates(observed: ComplexArray) -> ComplexArray:
            in_time = channel.to_time(solver.estimate(observed))
            grid = zak(empty.corrected(in_time) if empty else in_time, pilots.delay_bins)
            return grid[pilots.data_points] * self._unscale

        return estimates

    @functools.cached_property
    def _probe_echo(self) -> ComplexArray:
        return self._echo(random_probe(len(self.pilots.data_points)))

    def _echo(self, symbols: ComplexArray) -> ComplexArray:
        return self.channel.echo(self.pilots.spread(symbols))
