"""One received frame, as a detector sees it."""

import functools
from typing import Any

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.coding.soft_symbols import SoftSymbols, extrinsic, posterior
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.sparse import in_delay_doppler
from gnuradio.tgp.link.stream.linear_model import LinearModel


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
        return self._model.channel.to_grid(self._model.observed)

    @functools.cached_property
    def channel(self) -> Any:
        """[MN, data symbol]: a SciPy sparse matrix."""
        pilots = self._model.pilots
        whole = in_delay_doppler(self._model.channel.band_in_time, pilots.delay_bins)
        return whole[:, pilots.data_points] * pilots.data_gain

    @functools.cached_property
    def noise_covariance(self) -> Any:
        """[MN, MN]: a SciPy sparse matrix. The matched filter colours the noise."""
        halved = self._model.channel.colour_in_time.lower.copy()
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
