"""The fit of one target: maximum likelihood in delay and Doppler, with the complex gain unknown.

This is the joint fit for a single target, in closed form and in one pass over the samples.
"""

import cmath
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.interpolation import SHORTEST_FILTER, filter_length, filter_polynomials
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.ambiguity import CrossAmbiguity
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import Target
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

# The fraction of the sample rate in which the longest delay filter is accurate.
_USABLE_BAND = 0.93
_REPLICA_ERRORS = (1e-6, 1e-5, 1e-4, 1e-3, 1e-2)


class SingleFit(NamedTuple):
    """The best gain at one delay (s) and Doppler (Hz)."""

    delay: float
    doppler: float
    gain: complex  # as a path's, with t = 0 at the echo's first sample
    energy: float  # of the echo of a target of unit gain
    snr: float  # over the noise that the fit leaves
    # The Cramér-Rao bounds, in s^2 and Hz^2, at a frame SNR of 1.
    delay_crlb: float
    doppler_crlb: float
    coupling: float  # the correlation coefficient of the two errors

    def target(self) -> Target:
        bounds = self.delay_crlb / self.snr, self.doppler_crlb / self.snr
        return Target(self.delay, self.doppler, *bounds, self.gain, self.snr)


class Likelihood:
    """Compares an echo with a replica: the sent signal, delayed and shifted in frequency."""

    def __init__(self, waveform: Waveform) -> None:
        self._rate = waveform.sample_rate
        self.filter_length = filter_length(signal_bandwidth(waveform), self._rate)
        #: The delay filters, as the kernels take them.
        self.polynomials = filter_polynomials(self.filter_length)
        #: The fraction of an echo's energy that its replica may miss. The delay filters are good
        #: to 60 dB, but none can delay what lies at the edge of the sampled band.
        self.replica_error = _REPLICA_ERRORS[0]
        if self.filter_length > SHORTEST_FILTER:
            width, usable = tables_of(waveform).spectrum.centred_width, _USABLE_BAND * self._rate
            reached = (error for error in _REPLICA_ERRORS if width(1 - error) <= usable)
            self.replica_error = next(reached, _REPLICA_ERRORS[-1])

    def strongest(
        self, echoes: Sequence[Signals], grid: CrossAmbiguity, with_maps: bool
    ) -> list[tuple[list[Target], RealArray | None]]:
        """For each, the target at the maximum that is nearest to the highest cell, and the map."""
        found = native.strongest_targets(echoes, self.polynomials, grid.dimensions, with_maps)
        return [
            ([self._in_units(fields, len(each.echo)).target()] if fields else [], power)
            for each, (fields, power) in zip(echoes, found, strict=True)
        ]

    def autocorrelation_fit(self, frame: ComplexArray) -> SingleFit | None:
        """The fit of a frame to itself, which gives its bounds and the shape of its main lobe."""
        return self.fit(frame, frame, 0, 0.0, 0.0)

    def fit(
        self, sent: ComplexArray, echo: ComplexArray, history: int, delay: float, doppler: float
    ) -> SingleFit | None:
        """None if the sent signal cannot resolve delay or Doppler, or the samples are not finite.

        `sent` begins `history` samples before `echo`.
        """
        position = delay * self._rate, doppler / self._rate
        fields = native.single_fit((sent, echo, history), self.polynomials, *position)
        return self._in_units(fields, len(echo)) if fields else None

    def _in_units(self, fields: Any, samples: int) -> SingleFit:
        """The kernels count time in samples, and from the middle of the echo."""
        lag, frequency, gain, energy, snr, lag_crlb, frequency_crlb, coupling = fields
        gain *= cmath.exp(2j * math.pi * frequency * (lag - samples // 2))
        rate = self._rate
        bounds = lag_crlb / rate**2, frequency_crlb * rate**2
        return SingleFit(lag / rate, frequency * rate, gain, energy, snr, *bounds, coupling)
