"""One received frame, as a detector sees it."""

import functools
from typing import Any

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.coding.soft_symbols import SoftSymbols, extrinsic, posterior
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.lmmse import Lmmse, NoiseColour, random_probe
from gnuradio.tgp.link.sparse import in_delay_doppler
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.waveform.zak import inverse_zak, zak

# Single precision cannot show a smaller error.
_LEAST_ERROR, _LEAST_GAIN = 1e-7, 1e-9


class LinearModel:
    """A frame's grid as the echo of its data symbols plus noise. The pilot's echo is subtracted."""

    def __init__(
        self,
        grid: ComplexArray,
        band: Band,
        colour: NoiseColour,
        noise_power: float,
        pilots: PilotGrid,
    ) -> None:
        self.band, self.colour, self.noise_power, self.pilots = band, colour, noise_power, pilots
        delay_bins = pilots.delay_bins
        self.in_time = inverse_zak(grid, delay_bins)
        if pilots.known.any():
            self.in_time -= band @ inverse_zak(pilots.known, delay_bins)
        # In time, a delay bin's data is spread evenly over its points. That is exact for a pilot
        # that takes whole delay bins or none.
        powers = (pilots.data_gains**2).reshape(-1, delay_bins).mean(axis=0)
        scales = np.tile(np.sqrt(powers), len(grid) // delay_bins)
        self._data_band = Band(band.values * scales[:, None], band.first)
        self._unscale = pilots.data_gain / scales[pilots.data_points]
        self._probe = random_probe(len(pilots.data_points))
        self._probe_echo = self._echo(self._probe)

    def lmmse(self, means: ComplexArray | None = None, variance: float = 1.0) -> SoftSymbols:
        """As `Observation.lmmse`. The gain is sampled with one fixed random frame."""
        variance, pilots = max(variance, _LEAST_ERROR), self.pilots
        solver = Lmmse(self._data_band, self.colour, self.noise_power / variance)
        residual = self.in_time if means is None else self.in_time - self._echo(means)
        both = zak(solver.estimate(np.stack([residual, self._probe_echo])), pilots.delay_bins)
        estimates, probed = both[:, pilots.data_points] * self._unscale
        gain = np.vdot(self._probe, probed).real / len(probed)
        gain = float(np.clip(gain, _LEAST_GAIN, 1 - _LEAST_ERROR))
        estimates *= 1 / gain
        if means is not None:
            estimates += means
        return SoftSymbols(estimates, variance * (1 / gain - 1))

    def _echo(self, symbols: ComplexArray) -> ComplexArray:
        return self.band @ inverse_zak(self.pilots.spread(symbols), self.pilots.delay_bins)


class Observation:
    """One frame: `received` = `channel` @ symbols + noise, for its data symbols of power 1.

    An `Equalizer` makes it for its detector. The pilot's echo is already subtracted.
    """

    def __init__(self, model: LinearModel, modulation: Modulation) -> None:
        self._model, self._modulation = model, modulation

    @property
    def points(self) -> ComplexArray:
        """The constellation."""
        return self._modulation.points

    @property
    def noise_power(self) -> float:
        """The variance per sample, with the error of the channel estimate."""
        return self._model.noise_power

    @functools.cached_property
    def received(self) -> ComplexArray:
        """[MN]: the matched filter's grid."""
        return zak(self._model.in_time, self._model.pilots.delay_bins)

    @functools.cached_property
    def channel(self) -> Any:
        """[MN, data symbol]: a SciPy sparse matrix."""
        pilots = self._model.pilots
        whole = in_delay_doppler(self._model.band, pilots.delay_bins)
        return whole[:, pilots.data_points] * pilots.data_gain

    @functools.cached_property
    def noise_covariance(self) -> Any:
        """[MN, MN]: a SciPy sparse matrix. The matched filter colours the noise."""
        halved = self._model.colour.lower.copy()
        halved[:, 0] /= 2
        lower = in_delay_doppler(Band(halved, 0), self._model.pilots.delay_bins)
        return self.noise_power * (lower + lower.conj().T)

    def lmmse(self, means: ComplexArray | None = None, variance: float = 1.0) -> SoftSymbols:
        """Unbiased LMMSE estimates of the symbols, and the variance of their error.

        With prior `means` of error `variance`, each symbol's estimate uses the priors of the
        others to cancel their interference, and not its own.
        """
        return self._model.lmmse(means, variance)

    def decide(self, estimates: ComplexArray, variance: float) -> SoftSymbols:
        """Soft decisions on what `lmmse` gave, as its next prior: their extrinsic means and
        their variance."""
        given = SoftSymbols(np.asarray(estimates, np.complex64), variance)
        return extrinsic(posterior(self._modulation, given), given)
