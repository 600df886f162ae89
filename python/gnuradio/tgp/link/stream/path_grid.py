"""Paths on a grid of delays and Dopplers, as a linear model of any channel within its limits."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.link.varying_filter import VaryingFilter
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

# The delays are close enough to sample a band that holds this share of the signal.
_SAMPLED_SHARE = 0.999
# The Dopplers are this much closer than the frame resolves, so that its two ends are independent.
_DOPPLER_OVERSAMPLING = 1.4
# Radians that the fastest path turns between knots. The interpolation's error is 50 dB down.
_TURN_PER_KNOT = 0.16
_LONGEST_STRIDE = 1024


class PathGrid:
    """Gains are [delay, Doppler], within `max_delay` s and `max_doppler` Hz either side of zero.

    lags: the delays in whole samples. A gain's phase is that at the middle of the frame.
    """

    def __init__(self, waveform: Waveform, max_delay: float, max_doppler: float) -> None:
        self._rate, self._samples = waveform.sample_rate, waveform.frame_samples
        band = tables_of(waveform).spectrum.centred_width(_SAMPLED_SHARE)
        self._step = max(math.floor(self._rate / band), 1)
        self.lags: IntArray = self._step * _either_side(max_delay * self._rate / self._step)
        spacing = 1 / (_DOPPLER_OVERSAMPLING * waveform.occupied_duration)
        self.dopplers: RealArray = spacing * _either_side(max_doppler / spacing)
        longest = _TURN_PER_KNOT * self._rate / (2 * np.pi * max(self.dopplers[-1], spacing))
        self._stride = int(np.clip(longest // WIDEST * WIDEST, WIDEST, _LONGEST_STRIDE))
        self._reach = int(self.lags[-1])
        knots = self._stride * np.arange(-(-self._samples // self._stride) + 1)
        self._at_knots = self.turns(knots)
        self._between_knots = self.turns(knots[:-1] + (self._stride - 1) / 2).conj()

    def turns(self, samples: np.ndarray) -> ComplexArray:
        """[..., Doppler]: each Doppler's phase factor at `samples` of the frame."""
        seconds = (samples[..., None] - self._samples / 2) / self._rate
        return np.exp(2j * np.pi * self.dopplers * seconds).astype(np.complex64)

    def apply(self, gains: ComplexArray, sent: ComplexArray) -> ComplexArray:
        """A frame's samples through the paths."""
        # The filter's weights are real, so each Doppler is a cosine and a sine.
        responses = np.zeros((2 * len(self.dopplers), 1, 2 * self._reach + 1), np.complex64)
        responses[::2, 0, :: self._step], responses[1::2, 0, :: self._step] = gains.T, 1j * gains.T
        channel = VaryingFilter(self._at_knots.view(np.float32)[None], responses, self._stride)
        return channel.apply(np.pad(sent, self._reach))[0]

    def correlate(self, received: ComplexArray, sent: ComplexArray) -> ComplexArray:
        """The cross-ambiguity function on the grid. It is the adjoint of `apply`, but that it
        takes a Doppler's phase as constant between knots."""
        sums = lag_correlations(received, sent, self._reach, self._stride)
        return sums[:, :: self._step].T @ self._between_knots

    def paths(self, gains: ComplexArray) -> Paths:
        """On a clock that starts at the frame's first sample."""
        delays, dopplers = np.meshgrid(self.lags / self._rate, self.dopplers, indexing="ij")
        turns = dopplers * (delays - self._samples / 2 / self._rate)
        return Paths((gains * np.exp(2j * np.pi * turns)).ravel(), delays.ravel(), dopplers.ravel())


def lag_correlations(
    received: ComplexArray, sent: ComplexArray, reach: int, segment: int
) -> ComplexArray:
    """[segment, lag]: sums of received[n] conj(sent[n - lag]), for lags within `reach`."""
    spare = -len(received) % segment
    padded = np.pad(sent, (reach, reach + spare))
    sums: ComplexArray = native.correlate_lags(padded, np.pad(received, (0, spare))[None], segment)
    return sums[:, 0]


def _either_side(least: float) -> IntArray:
    return np.arange(-math.ceil(least), math.ceil(least) + 1)
