"""One target's likelihood near a delay and Doppler, with the complex gain unknown."""

import cmath
import math
from dataclasses import dataclass

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.channel.interpolation import SHORTEST_FILTER, filter_and_slope, filter_length
from gnuradio.tgp.kernels import native
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

_USABLE_BAND = 0.93
_ERRORS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


@dataclass(frozen=True)
class Fit:
    """The best gain at one delay (s) and Doppler (Hz), and the Gauss-Newton step from there."""

    delay: float
    doppler: float
    gain: complex  # as a path's, with t = 0 at the echo's first sample
    energy: float  # of the echo of a target of unit gain
    residual: float  # the echo's energy that this target leaves
    delay_step: float
    doppler_step: float
    # The Cramér-Rao bounds, in s^2 and Hz^2, when the echo's energy equals the noise's variance.
    delay_crlb: float
    doppler_crlb: float
    coupling: float  # the correlation coefficient of the two errors


class Likelihood:
    def __init__(self, waveform: Waveform) -> None:
        self._rate = waveform.sample_rate
        self.filter_length = filter_length(signal_bandwidth(waveform), self._rate)
        #: The share of an echo's energy that its replica may miss. The delay filters are good to
        #: 60 dB, but none can delay what lies at the edge of the sample rate.
        self.error = 1e-6
        if self.filter_length > SHORTEST_FILTER:
            width, usable = tables_of(waveform).spectrum.centred_width, _USABLE_BAND * self._rate
            self.error = next((e for e in _ERRORS if width(1 - e) <= usable), _ERRORS[-1])

    def fit(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> Fit | None:
        """None if what was sent cannot tell delay or Doppler, or the samples are not finite.

        `sent` begins `history` samples before `echo`.
        """
        rate = self._rate
        lag, filters = filter_and_slope(delay * rate, self.filter_length)
        moments = native.echo_moments(sent, echo, history - lag, filters, doppler / rate)
        # Rows and columns: the replica u, its slope in delay, t u, and the echo.
        (uu, ud, ut, ue), (_, dd, dt, de), (_, _, tt, te), (_, _, _, ee) = moments.tolist()
        energy = uu.real
        if not (0 < energy < math.inf and math.isfinite(ee.real)):
            return None

        # An unknown gain takes away the part of each derivative that lies along u.
        in_doppler = 2 * math.pi / rate
        information_dd = rate**2 * (dd.real - abs(ud) ** 2 / energy)
        information_vv = in_doppler**2 * (tt.real - abs(ut) ** 2 / energy)
        information_dv = -rate * in_doppler * (dt - ud.conjugate() * ut / energy).imag
        determinant = information_dd * information_vv - information_dv**2
        if not (information_dd > 0 and determinant > 0):
            return None

        gain = ue / energy
        pull_d = rate * ((de - ud.conjugate() * gain) / gain).real if gain else 0.0
        pull_v = in_doppler * ((te - ut.conjugate() * gain) / gain).imag if gain else 0.0
        return Fit(
            delay=delay,
            doppler=doppler,
            gain=gain * cmath.exp(2j * math.pi * doppler * (delay - len(echo) // 2 / rate)),
            energy=energy,
            residual=max(ee.real - abs(gain) ** 2 * energy, 0.0),
            delay_step=(information_vv * pull_d - information_dv * pull_v) / determinant,
            doppler_step=(information_dd * pull_v - information_dv * pull_d) / determinant,
            delay_crlb=energy * information_vv / (2 * determinant),
            doppler_crlb=energy * information_dd / (2 * determinant),
            coupling=-information_dv / math.sqrt(information_dd * information_vv),
        )
