"""The maximum-likelihood delay and Doppler of the strongest target."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity
from gnuradio.tgp.sensing.likelihood import Fit, Likelihood
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform

_MOST_STEPS = 12
# A step under this share of the bound's deviation is the last. It is still taken, so what is
# left is smaller again.
_CONVERGED = 0.2
# Single precision cannot tell a higher frame SNR from a clean echo.
_HIGHEST_SNR = 1e10


@dataclass(frozen=True)
class Target:
    """Delay in s; Doppler in Hz, positive when approaching; their bounds in s^2 and Hz^2.

    `gain` is a path's, with t = 0 at the frame's first sample. `snr` is the target's frame SNR
    as a ratio, estimated from the echo, and the bounds are at that SNR.
    """

    delay: float
    doppler: float
    delay_crlb: float
    doppler_crlb: float
    gain: complex
    snr: float


class Estimator:
    """Finds the peak of the cross-ambiguity, then climbs the likelihood off the grid.

    It searches delays from 0 to `max_delay` s, and Dopplers within `max_doppler` Hz of 0. Both
    default to one period of the lattice.
    """

    def __init__(
        self, waveform: Waveform, max_delay: float | None = None, max_doppler: float | None = None
    ) -> None:
        self._waveform = checked_waveform(waveform)
        self._ambiguity = CrossAmbiguity(waveform, max_delay, max_doppler)
        self._likelihood = Likelihood(waveform)
        #: The map's axes, in s and Hz.
        self.delays: RealArray = self._ambiguity.delays
        self.dopplers: RealArray = self._ambiguity.dopplers

    def estimate(self, sent: ArrayLike, echo: ArrayLike, history: int = 0) -> list[Target]:
        """The target in one frame's `echo`; none if that or `sent` is silent or not finite.

        `sent` may begin `history` samples before the frame, with the end of the one before.
        """
        return self.estimate_with_map(sent, echo, history)[0]

    def estimate_with_map(
        self, sent: ArrayLike, echo: ArrayLike, history: int = 0
    ) -> tuple[list[Target], RealArray]:
        """As `estimate`, with the map [Doppler, delay], on which a target peaks at |gain|^2."""
        sent, echo = (np.asarray(each, np.complex64).ravel() for each in (sent, echo))
        checks.whole("the length of echo", len(echo), 1, self._waveform.frame_samples)
        history = checks.whole("history", history, 0, len(sent))
        sent_energy, echo_energy = energy(sent[history:]), energy(echo)
        if not (0 < sent_energy < math.inf and 0 < echo_energy < math.inf):
            return [], np.zeros(self._ambiguity.shape, np.float32)

        # At unit energy nothing overflows, whatever the scale of the samples.
        scale = math.sqrt(echo_energy / sent_energy)
        sent, echo = sent * sent_energy**-0.5, echo * echo_energy**-0.5
        power = self._ambiguity.power(sent, echo, history)
        fit = self._climb(sent, echo, history, *self._ambiguity.peak(power))
        power *= scale**2
        if fit is None or not fit.gain:
            return [], power
        snr, centre = _snr(fit, len(echo)), len(echo) // 2 / self._waveform.sample_rate
        target = Target(
            delay=fit.delay + fit.delay_step,
            doppler=fit.doppler + fit.doppler_step,
            delay_crlb=fit.delay_crlb / snr,
            doppler_crlb=fit.doppler_crlb / snr,
            gain=complex(scale * fit.gain * np.exp(-2j * np.pi * fit.doppler_step * centre)),
            snr=snr,
        )
        return [target], power

    def _climb(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> Fit | None:
        """Gauss-Newton steps, none longer than about half the main lobe."""
        fit = None
        for _ in range(_MOST_STEPS):
            fit = self._likelihood.fit(sent, echo, history, delay, doppler)
            if fit is None:
                return None
            # The step's square, in main lobes: the bounds at an SNR of 1.
            size = fit.delay_step**2 / fit.delay_crlb + fit.doppler_step**2 / fit.doppler_crlb
            if size * _snr(fit, len(echo)) < _CONVERGED**2:
                return fit
            shrink = min(1.0, size**-0.5)
            delay += shrink * fit.delay_step
            doppler += shrink * fit.doppler_step
        return fit and Fit(**{**vars(fit), "delay_step": 0.0, "doppler_step": 0.0})


def _snr(fit: Fit, samples: int) -> float:
    signal = abs(fit.gain) ** 2 * fit.energy
    noise = fit.residual / max(samples - 2, 1)
    return signal / max(noise, signal / _HIGHEST_SNR, 1e-300)
