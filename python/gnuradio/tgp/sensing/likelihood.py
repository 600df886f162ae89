"""The fit of one target: maximum likelihood in delay and Doppler, with the complex gain unknown.

This is the joint fit for a single target, in closed form and in one pass over the samples.
"""

import cmath
import math
from dataclasses import dataclass

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.interpolation import SHORTEST_FILTER, filter_and_slope, filter_length
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.gauss_newton import gauss_newton
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import HIGHEST_SNR, Target
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

# The fraction of the sample rate in which the longest delay filter is accurate.
_USABLE_BAND = 0.93
_REPLICA_ERRORS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
# In noise variances: a step of a fifth of the bound's standard deviation. Smaller costs a further
# pass over the echo; larger adds to the error.
_NEGLIGIBLE_DECREASE = 0.02


@dataclass(frozen=True)
class SingleFit:
    """The best gain at one delay (s) and Doppler (Hz), and the Gauss-Newton step from there."""

    delay: float
    doppler: float
    gain: complex  # as a path's, with t = 0 at the echo's first sample
    energy: float  # of the echo of a target of unit gain
    residual_energy: float
    samples: int
    delay_step: float
    doppler_step: float
    # The Cramér-Rao bounds, in s^2 and Hz^2, at a frame SNR of 1.
    delay_crlb: float
    doppler_crlb: float
    coupling: float  # the correlation coefficient of the two errors

    @property
    def target_energy(self) -> float:
        return abs(self.gain) ** 2 * self.energy

    @property
    def noise_variance(self) -> float:
        measured = self.residual_energy / max(self.samples - 2, 1)
        return max(measured, self.target_energy / HIGHEST_SNR, 1e-300)

    @property
    def squared_step(self) -> float:
        """In units of the bounds, so 1 is about half the main lobe."""
        return self.delay_step**2 / self.delay_crlb + self.doppler_step**2 / self.doppler_crlb

    @property
    def predicted_decrease(self) -> float:
        return self.squared_step * self.target_energy / 2

    @property
    def tolerance(self) -> float:
        # The residual is a difference of two single-precision sums.
        return self.noise_variance + 1e-5 * self.target_energy


class Likelihood:
    """Compares an echo with a replica: the sent signal, delayed and shifted in frequency."""

    def __init__(self, waveform: Waveform) -> None:
        self._rate = waveform.sample_rate
        self.filter_length = filter_length(signal_bandwidth(waveform), self._rate)
        #: The fraction of an echo's energy that its replica may miss. The delay filters are good
        #: to 60 dB, but none can delay what lies at the edge of the sampled band.
        self.replica_error = _REPLICA_ERRORS[0]
        if self.filter_length > SHORTEST_FILTER:
            width, usable = tables_of(waveform).spectrum.centred_width, _USABLE_BAND * self._rate
            reached = (error for error in _REPLICA_ERRORS if width(1 - error) <= usable)
            self.replica_error = next(reached, _REPLICA_ERRORS[-1])

    def maximise(self, signals: Signals, delay: float, doppler: float) -> Target | None:
        """The target at the maximum nearest to `delay` (s) and `doppler` (Hz)."""

        def step_from(fit: SingleFit, fraction: float) -> SingleFit | None:
            fraction = min(fraction, fit.squared_step**-0.5)
            delay, doppler = fraction * fit.delay_step, fraction * fit.doppler_step
            return self.fit(*signals, fit.delay + delay, fit.doppler + doppler)

        if (start := self.fit(*signals, delay, doppler)) is None:
            return None
        fit, fraction = gauss_newton(
            start, step_from, lambda fit: _NEGLIGIBLE_DECREASE * fit.noise_variance
        )
        if not fit.gain:
            return None
        fraction /= max(1.0, fraction * fit.squared_step**0.5)
        snr, middle = fit.target_energy / fit.noise_variance, fit.samples // 2 / self._rate
        return Target(
            delay=fit.delay + fraction * fit.delay_step,
            doppler=fit.doppler + fraction * fit.doppler_step,
            delay_crlb=fit.delay_crlb / snr,
            doppler_crlb=fit.doppler_crlb / snr,
            gain=fit.gain * cmath.exp(-2j * math.pi * fraction * fit.doppler_step * middle),
            snr=snr,
        )

    def autocorrelation_fit(self, frame: ComplexArray) -> SingleFit | None:
        """The fit of a frame to itself, which gives its bounds and the shape of its main lobe."""
        return self.fit(frame, frame, 0, 0.0, 0.0)

    def fit(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> SingleFit | None:
        """None if the sent signal cannot resolve delay or Doppler, or the samples are not finite.

        `sent` begins `history` samples before `echo`.
        """
        rate = self._rate
        lag, filters = filter_and_slope(delay * rate, self.filter_length)
        moments = native.echo_moments(sent, echo, history - lag, filters, doppler / rate)
        # Rows and columns: the replica u, its derivative in delay, t u, and the echo.
        (uu, ud, ut, ue), (_, dd, dt, de), (_, _, tt, te), (_, _, _, ee) = moments.tolist()
        energy = uu.real
        if not (0 < energy < math.inf and math.isfinite(ee.real)):
            return None

        # Fisher information. The unknown gain removes the part of each derivative along u.
        in_doppler = 2 * math.pi / rate
        information_dd = rate**2 * (dd.real - abs(ud) ** 2 / energy)
        information_vv = in_doppler**2 * (tt.real - abs(ut) ** 2 / energy)
        information_dv = -rate * in_doppler * (dt - ud.conjugate() * ut / energy).imag
        determinant = information_dd * information_vv - information_dv**2
        if not (information_dd > 0 and determinant > 0):
            return None

        gain = ue / energy
        gradient_d = rate * ((de - ud.conjugate() * gain) / gain).real if gain else 0.0
        gradient_v = in_doppler * ((te - ut.conjugate() * gain) / gain).imag if gain else 0.0
        return SingleFit(
            delay=delay,
            doppler=doppler,
            gain=gain * cmath.exp(2j * math.pi * doppler * (delay - len(echo) // 2 / rate)),
            energy=energy,
            residual_energy=max(ee.real - abs(gain) ** 2 * energy, 0.0),
            samples=len(echo),
            delay_step=(information_vv * gradient_d - information_dv * gradient_v) / determinant,
            doppler_step=(information_dd * gradient_v - information_dv * gradient_d) / determinant,
            delay_crlb=energy * information_vv / (2 * determinant),
            doppler_crlb=energy * information_dd / (2 * determinant),
            coupling=-information_dv / math.sqrt(information_dd * information_vv),
        )
