"""Tells an LMMSE estimate, made after the DFT, that some delay bins hold no data.

There the solver must take every point as unknown. Its errors are correlated, with covariance
E = I - H^H A^-1 H, and on the empty points P they can be seen. The estimate that knows those
points is x - E[:, P] E[P, P]^-1 x[P]. With a wide strip at a high SNR it is several dB better.
"""

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, IntArray
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.link.stream.frame_channel import FrameChannel

# The steps end when this share of the first misfit is left. Less is nearer to exact, and slower.
_TOLERANCE, _MAX_STEPS = 0.003, 24
# Spectra have so many frequencies per diagonal, or per delay bin between the outer empty ones.
_FREQUENCIES_PER_BIN = 8


class EmptyBins:
    """`points` [period, empty bin] are in time order. `solver` is for the data's `band`, and
    `noise_power` is over the data's variance.

    Conjugate gradients solve with E[P, P]. The preconditioner takes the channel as steady around
    each delay period's empty bins, so that E is a Toeplitz matrix there.
    """

    def __init__(
        self,
        channel: FrameChannel,
        points: IntArray,
        band: Band,
        solver: Lmmse,
        noise_power: float,
    ) -> None:
        self._channel, self._points, self._band, self._solver = channel, points, band, solver
        middles, apart = points[:, points.shape[1] // 2], points[0, :, None] - points[0]
        taps, colour = channel.columns_in_time(middles), channel.colour_in_time.lower[middles]
        span = max(taps.shape[1], colour.shape[1], int(apart.max()) + 1)
        size = scipy.fft.next_fast_len(_FREQUENCIES_PER_BIN * span)
        noise = noise_power * np.abs(2 * np.fft.fft(colour, size).real - colour[:, :1].real)
        errors = np.fft.ifft(noise / (noise + np.abs(np.fft.fft(taps, size)) ** 2))
        self._inverses = np.linalg.inv(errors[:, apart])

    def corrected(self, estimate: ComplexArray) -> ComplexArray:
        """Both are in time order."""
        channel, points = self._channel, self._points
        direction, misfit = self._preconditioned(estimate)
        enough = _TOLERANCE * misfit
        for _ in range(_MAX_STEPS):
            if not misfit > enough:
                break
            change = np.zeros_like(estimate)
            change[points] = direction
            change -= channel.to_time(self._solver.estimate(self._band @ channel.from_time(change)))
            if not (curvature := np.vdot(direction, change[points]).real) > 0:
                break
            estimate = estimate - np.float32(misfit / curvature) * change
            (latest, misfit), before = self._preconditioned(estimate), misfit
            direction = latest + misfit / before * direction
        return estimate

    def _preconditioned(self, estimate: ComplexArray) -> tuple[ComplexArray, float]:
        seen = estimate[self._points]
        weighted = (self._inverses @ seen[..., None])[..., 0]
        return weighted, float(np.vdot(seen, weighted).real)
