"""Paths on a grid of delays and Dopplers, as a linear model of any channel within its limits."""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.varying_filter import VaryingFilter
from gnuradio.tgp.waveform.waveform import Waveform, tables_of

# The delays are close enough to sample a band that holds this share of the signal. The matched
# filter's output then needs only the samples at that spacing, and their aliases are 50 dB down.
_SAMPLED_SHARE = 0.9996
# The Dopplers are this much closer than the frame resolves, so that its two ends are independent.
_DOPPLER_OVERSAMPLING = 1.4
# Radians that the fastest path turns between knots. The interpolation's error is 50 dB down.
_TURN_PER_KNOT = 0.16
_SHORTEST_STRIDE, _LONGEST_STRIDE = 8, 1024
# Up to this reach, direct sums are faster than FFTs.
_DIRECT_REACH = 15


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
        # From here on, counts are of every `_step`-th sample.
        self._stride = int(np.clip(longest / self._step, _SHORTEST_STRIDE, _LONGEST_STRIDE))
        self._reach, spaced = len(self.lags) // 2, self._step * self._stride
        knots = spaced * np.arange(-(-self._samples // spaced) + 1)
        self._at_knots = self.turns(knots).view(np.float32)[None]
        back = self._step * self.turns(knots).conj()
        self._at_starts, self._changes = back[:-1], np.diff(back, axis=0)
        places = np.arange(-(-self._samples // self._step)) % self._stride
        self._ramp = (places / self._stride).astype(np.float32)
        delays, dopplers = np.meshgrid(self.lags / self._rate, self.dopplers, indexing="ij")
        turns = np.exp(2j * np.pi * dopplers * (delays - self._samples / 2 / self._rate))
        self._unit_paths = Paths(turns.ravel(), delays.ravel(), dopplers.ravel())

    def turns(self, samples: np.ndarray) -> ComplexArray:
        """[..., Doppler]: each Doppler's phase factor at `samples` of the frame."""
        seconds = (samples[..., None] - self._samples / 2) / self._rate
        return np.exp(2j * np.pi * self.dopplers * seconds).astype(np.complex64)

    def apply(self, gains: ComplexArray, sent: ComplexArray) -> ComplexArray:
        """A frame's samples through the paths, for the matched filter: only the samples at the
        delays' spacing are computed, and the filter interpolates them."""
        # The filter's weights are real, so each Doppler is a cosine and a sine.
        responses = np.empty((2 * len(self.dopplers), 1, len(self.lags)), np.complex64)
        responses[::2, 0], responses[1::2, 0] = self._step * gains.T, 1j * self._step * gains.T
        channel = VaryingFilter(self._at_knots, responses, self._stride)
        silence, received = np.zeros(self._reach, np.complex64), np.zeros_like(sent)
        inputs = np.concatenate([silence, sent[:: self._step], silence])
        received[:: self._step] = channel.apply(inputs)[0]
        return received

    def correlate(self, received: ComplexArray, sent: ComplexArray) -> ComplexArray:
        """The cross-ambiguity function on the grid. It is the exact adjoint of `apply`: with less,
        conjugate gradients diverge on a strong pilot."""
        received, sent = (np.ascontiguousarray(each[:: self._step]) for each in (received, sent))
        sums, moments = (
            lag_correlations(each, sent, self._reach, self._stride)
            for each in (received, received * self._ramp)
        )
        return sums.T @ self._at_starts + moments.T @ self._changes

    def paths(self, gains: ComplexArray) -> Paths:
        """On a clock that starts at the frame's first sample."""
        unit = self._unit_paths
        return Paths(gains.ravel() * unit.gains, unit.delays, unit.dopplers)


def lag_correlations(
    received: ComplexArray, sent: ComplexArray, reach: int, segment: int
) -> ComplexArray:
    """[segment, lag]: sums of received[n] conj(sent[n - lag]), for lags within `reach`."""
    if reach <= _DIRECT_REACH:
        return native.correlate_segments(sent, received, reach, 2 * reach + 1, segment)
    spare = np.zeros(reach + -len(received) % segment, np.complex64)
    padded = np.concatenate([spare[:reach], sent, spare])
    whole = np.concatenate([received, spare[reach:]])
    sums: ComplexArray = native.correlate_lags(padded, whole[None], segment)
    return sums[:, 0]


def _either_side(least: float) -> IntArray:
    return np.arange(-math.ceil(least), math.ceil(least) + 1)
