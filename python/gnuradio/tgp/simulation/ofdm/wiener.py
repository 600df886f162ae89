"""The 2-D Wiener (LMMSE) channel estimate from a rectangular grid of pilots.

The prior is Jakes in Doppler and uniform in delay, so its covariance is a Kronecker product.
With one eigendecomposition per axis the filter is exact, and no matrix spans both axes.
"""

import numpy as np
import scipy.special

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.simulation.ofdm.numerology import Numerology

# Eigenvalues this far under the largest carry nothing at any SNR in use.
_NEGLIGIBLE = 1e-9


class WienerEstimator:
    """`noise` [carrier] is the variance of noise and interference in a cell, and `power` is the
    channel's mean power gain. The channel includes the transmit filter."""

    def __init__(
        self,
        numerology: Numerology,
        pilot_symbols: IntArray,
        pilot_carriers: IntArray,
        max_delay: float,
        max_doppler: float,
        noise: RealArray,
        power: float = 1.0,
    ) -> None:
        times, frequencies = numerology.times, numerology.frequencies
        lags = times[:, None] - times[pilot_symbols]
        in_time = power * scipy.special.j0(2 * np.pi * max_doppler * lags)
        # About the middle of the delays the covariance is real. `turn` moves there and back.
        in_frequency = np.sinc(max_delay * (frequencies[:, None] - frequencies[pilot_carriers]))
        turn = np.exp(-1j * np.pi * max_delay * frequencies)
        deviations = np.sqrt(noise[pilot_carriers])
        whitened = numerology.response[pilot_carriers] / deviations

        time_values, time_vectors = _eigenpairs(in_time[pilot_symbols])
        values, vectors = _eigenpairs(in_frequency[pilot_carriers] * np.outer(whitened, whitened))
        weights = 1 / (np.outer(time_values, values) + 1)
        time_basis = in_time @ time_vectors
        basis = numerology.response[:, None] * (in_frequency * whitened) @ vectors
        explained = time_basis**2 @ weights @ (basis**2).T
        #: [symbol, carrier]: the mean squared error, if the channel fits the prior.
        self.error_variance: RealArray = np.maximum(power * numerology.response**2 - explained, 0)

        analysis = vectors * (turn[pilot_carriers].conj() / deviations)[:, None]
        self._analysis = time_vectors.T.astype(np.complex64), analysis.astype(np.complex64)
        self._weights = weights.astype(np.float32)
        self._synthesis = time_basis.astype(np.complex64), (basis.T * turn).astype(np.complex64)

    def estimate(self, at_pilots: ComplexArray) -> ComplexArray:
        """The channel [symbol, carrier], from received over sent [pilot symbol, pilot carrier]."""
        coefficients = self._analysis[0] @ at_pilots @ self._analysis[1] * self._weights
        return self._synthesis[0] @ (coefficients @ self._synthesis[1])


def _eigenpairs(covariance: RealArray) -> tuple[RealArray, RealArray]:
    values, vectors = np.linalg.eigh(covariance)
    kept = values > _NEGLIGIBLE * values[-1]
    return values[kept], vectors[:, kept]
