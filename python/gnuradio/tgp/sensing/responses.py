"""The channel's impulse response, many times per frame: what a micro-Doppler picture is made of."""

import math
from typing import Any, NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.channel.ranging import range_axis
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.ambiguity import SearchLimits
from gnuradio.tgp.sensing.integration import joined
from gnuradio.tgp.sensing.pairing import Pair
from gnuradio.tgp.sensing.search_setup import MAX_CLUTTER_LAGS
from gnuradio.tgp.sensing.signals import Signals, excerpt
from gnuradio.tgp.waveform.waveform import Waveform

#: Responses per cycle of the largest Doppler. An echo there loses 0.9 dB.
STEPS_PER_CYCLE = 4
#: Delays beyond each end of the search, in samples, for interpolation between them.
MARGIN = 8
# A step with less than this share of the mean energy counts for less, since it is mostly noise.
_FULL_WEIGHT = 0.2
# The static filter has at most this share of the signal's dimensions, which every echo loses.
_MAX_DIMENSIONS = 1 / 6


class AlignedEcho(NamedTuple):
    """An echo whose phase runs on from frame to frame."""

    signals: Signals
    time: float  # of the echo's first sample, in s
    zero_delay: float  # in s: the delay of the direct path, or of range 0


def aligned_echo(pair: Pair) -> AlignedEcho:
    """Of a radar that shares its clock and carrier with the transmitter."""
    return AlignedEcho(joined([pair]), pair.time, pair.zero_range_delay)


class ResponseMeter:
    """A matched filter on each short step of an echo. The steps of all frames lie on one grid.

    So short a correlation has high sidelobes, and those of the direct path would hide all else. So
    the static paths are first fitted to the whole frame and subtracted, and their gains are then
    added to the result. Slow echoes are therefore kept, which a clutter filter would remove.
    """

    def __init__(self, waveform: Waveform, limits: SearchLimits, is_bistatic: bool = False) -> None:
        self._rate, self._bandwidth = waveform.sample_rate, waveform.occupied_bandwidth
        longest = waveform.occupied_duration / 2
        step = min(1 / (STEPS_PER_CYCLE * limits.max_doppler or 1e-30), longest)
        self._step = max(math.floor(step * self._rate), 1)
        self._lags = np.arange(-MARGIN, math.ceil(limits.max_delay * self._rate) + MARGIN + 1)
        self.is_bistatic = is_bistatic

    def axes(self, shift: float = 0.0) -> dict[str, Any]:
        """The part of a record that gives its grid, with delays `shift` samples later."""
        delays, (name, metres) = (self._lags + shift) / self._rate, range_axis(self.is_bistatic)
        step = self._step / self._rate
        return {"step": step, "delay": delays.tolist(), name: (metres * delays).tolist()}

    def record(self, aligned: AlignedEcho) -> dict[str, Any] | None:
        """None if the echo is silent or not finite.

        `response` is [step, delay], flattened: the gain of a path at each `delay`, every `step`
        seconds from `time` on. `weight` [step] is 1 where there was enough signal to measure it.
        """
        if (normalised := aligned.signals.normalised()) is None:
            return None
        (sent, echo, history), scale = normalised
        zero = aligned.zero_delay * self._rate
        history, lags, step = history - round(zero), self._lags, self._step
        moving, static = self._split(Signals(sent, echo, history))

        first, early = divmod(round(aligned.time * self._rate), step)
        steps = -(-(early + len(echo)) // step)
        padded = excerpt(moving, -early, steps * step)
        sums = native.correlate_segments(sent, padded, history - early - lags[0], len(lags), step)
        edges = np.clip(np.arange(steps + 1) * step - early, 0, len(echo))
        totals = np.append(0, np.cumsum(np.abs(sent) ** 2, dtype=float))
        energies = np.diff(totals.take(history + edges[:, None] - lags, mode="clip"), axis=0)
        mean = energies[:, MARGIN].sum() * step / len(echo)
        # A step that two frames share has a part of its weight in each.
        shares = np.diff(edges) / step
        weights = np.minimum(energies[:, MARGIN] / (_FULL_WEIGHT * mean), shares)
        least = np.maximum(_FULL_WEIGHT * mean * weights, 1e-9 * mean)[:, None]
        response = scale * (static + sums / np.maximum(energies, least))
        return self.axes(round(zero) - zero) | {
            "time": (first + 0.5) * step / self._rate,
            "weight": weights.tolist(),
            "response": response.astype(np.complex64).ravel(),
        }

    def _split(self, signals: Signals) -> tuple[ComplexArray, ComplexArray]:
        """The echo without its static paths, and their response [delay]."""
        sent, echo, history = signals
        affordable = int(_MAX_DIMENSIONS * len(echo) * self._bandwidth / self._rate)
        last = min(self._lags[-1], max(affordable, MARGIN), MAX_CLUTTER_LAGS)
        lags = np.arange(last, -2 * MARGIN, -1)
        static = native.StaticFilter(sent, history - last, len(echo), len(lags))
        offsets = np.arange(self._lags[0] - last, self._lags[-1] - lags[-1] + 1)
        lobe = _hann_lobe(offsets * self._bandwidth / self._rate)
        response = np.convolve(lobe, static.taps(echo)[::-1], "valid")
        return echo - static.explained(echo, None), response


def _hann_lobe(bins: RealArray) -> RealArray:
    """A path's response behind a Hann window over the band. Outside the band, taps mean nothing."""
    return np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2
