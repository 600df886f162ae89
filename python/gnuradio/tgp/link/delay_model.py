"""The impulse responses that paths within a window of delays can give, as a small basis."""

import math
from collections.abc import Callable

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray

#: Observations per symbol. Two keep all that the pulse's excess bandwidth carries.
BRANCHES = 2
_FINE = 8  # points per symbol, in time and in delay
# What the taps and the basis may each miss of a path's energy. Less costs time on every symbol.
_TAIL_SHARE = 5e-5
_BASIS_ERROR = 3e-5
# The prior's weight on delays in the margin, against those in the window.
_MARGIN_WEIGHT = 0.03

Shape = Callable[[RealArray], RealArray]


class DelayModel:
    """Paths within `half_spread` symbols of zero delay, or at worst within `margin` more.

    The symbol pulse `sent` and the receive filter `received` are functions of time in symbols,
    both zero beyond `extent`. A response is [branch, lag] or that flattened, with lags from
    -`reach` to `reach`; branch b is sampled b / 2 symbols later.

    basis: [response, mode], real and orthonormal (the Karhunen-Loeve basis of the window).
    prior: [mode, mode], the covariance of paths spread evenly over the window, of trace 1.
    """

    def __init__(
        self, sent: Shape, received: Shape, extent: float, half_spread: float, margin: float
    ) -> None:
        self.half_spread = half_spread
        times = np.arange(-math.ceil(extent * _FINE), math.ceil(extent * _FINE) + 1) / _FINE
        self._pulse = np.convolve(sent(times), received(times))
        self._times = (np.arange(len(self._pulse)) - len(self._pulse) // 2) / _FINE
        tails = 2 * np.cumsum(self._pulse**2) / np.sum(self._pulse**2)
        self.reach = math.ceil(
            half_spread + margin / 2 - self._times[np.argmax(tails > _TAIL_SHARE)]
        )

        last = math.ceil((half_spread + margin) * _FINE)
        delays = np.arange(-last, last + 1) / _FINE
        responses = self.responses(delays)
        weights = np.where(np.abs(delays) <= half_spread + 1 / _FINE, 1, _MARGIN_WEIGHT)
        covariance = (responses.T * weights) @ responses / weights.sum()
        modes = np.linalg.eigh(covariance)[1][:, ::-1]
        likely = responses[np.abs(delays) <= half_spread + margin / 2]
        missed = 1 - np.cumsum((likely @ modes) ** 2, axis=1).min(axis=0)
        self.basis: RealArray = modes[:, : 1 + np.argmax(missed < _BASIS_ERROR)].copy()
        self.prior: RealArray = self.basis.T @ covariance @ self.basis

        self._spectra = np.fft.fft(self.in_time(self.basis.T), 8 * self.reach).T
        self._spectra /= math.sqrt(len(self._spectra))

    @property
    def lags(self) -> int:
        return 2 * self.reach + 1

    def responses(self, delays: RealArray) -> RealArray:
        """[delay, response] of unit energy, for `delays` in symbols."""
        lags = np.arange(-self.reach, self.reach + 1) + np.arange(BRANCHES)[:, None] / BRANCHES
        responses = np.interp(lags.ravel() - delays[:, None], self._times, self._pulse, 0, 0)
        return responses / np.linalg.norm(responses, axis=1, keepdims=True)

    @staticmethod
    def in_time(responses: np.ndarray) -> np.ndarray:
        """[n, response] with the branches interleaved: in time order, half a symbol apart."""
        by_branch = responses.reshape(len(responses), BRANCHES, -1)
        return by_branch.swapaxes(1, 2).reshape(len(responses), -1)

    def advanced(self, covariance: ComplexArray, symbols: float) -> ComplexArray:
        """A covariance of the modes, for paths that all arrive `symbols` earlier."""
        frequencies = np.fft.fftfreq(len(self._spectra), 1 / BRANCHES)
        turns = np.exp(2j * np.pi * frequencies * symbols)
        shift = (self._spectra.conj().T * turns) @ self._spectra
        return shift @ covariance @ shift.conj().T
