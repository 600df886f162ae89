"""What replaces a shared clock and carrier in a bistatic radar: the direct path."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.kernels import native
from gnuradio.tgp.sensing.signals import Signals
from gnuradio.tgp.sensing.target import Target

# The direct path may be this far under the strongest path: 20 dB. With a wider range, the ripple
# of a radio's filters ahead of a strong path could be taken for it.
_WEAKEST_DIRECT = 0.01
# And it has at least this frame SNR, 17 dB, which no false alarm reaches.
_LEAST_DIRECT_SNR = 50
# The clock is measured on the paths within 15 dB of the strongest. A weaker one may be a ghost that
# the clock's error has made, and would hide that error.
_WEAKEST_FOR_CLOCK = 0.03
# What a measurement of the clock keeps of its weight per frame. More is steadier, and slower.
_CLOCK_MEMORY = 0.95
_SLOPE_STEP = 0.05  # samples either way, for a derivative in delay


def direct_path(paths: list[Target], resolution: float) -> Target | None:
    """The earliest of the strong `paths`, which are strongest first.

    Of several within `resolution` seconds of that one it is the strongest, so that a reflector
    beside the line of sight does not take its place by an error in delay.
    """
    least = max(_LEAST_DIRECT_SNR, _WEAKEST_DIRECT * paths[0].snr) if paths else math.inf
    strong = [path for path in paths if path.snr >= least]
    earliest = min((path.delay for path in strong), default=0.0)
    return next((path for path in strong if path.delay <= earliest + resolution), None)


def relative_to(direct: Target, path: Target) -> Target:
    """The bounds add, as the errors of two paths that are resolved are independent."""
    return replace(
        path,
        delay=path.delay - direct.delay,
        doppler=path.doppler - direct.doppler,
        delay_crlb=path.delay_crlb + direct.delay_crlb,
        doppler_crlb=path.doppler_crlb + direct.doppler_crlb,
        gain=path.gain / direct.gain,
    )


def phasor_at(path: Target, time: float) -> complex:
    """The factor on the delayed signal, `time` seconds after the echo's first sample."""
    return path.gain * cmath.exp(2j * math.pi * path.doppler * (time - path.delay))


def echo_of(
    paths: list[Target], signals: Signals, polynomials: RealArray, rate: float, lag: float = 0.0
) -> ComplexArray:
    """What `paths` alone would make of `signals.sent`, if each were `lag` samples longer."""
    positions = np.array([(path.delay * rate + lag, path.doppler / rate) for path in paths]).T
    gains = np.array([phasor_at(path, len(signals.echo) // 2 / rate) for path in paths])
    return native.echo_of_targets(signals, polynomials, np.ascontiguousarray(positions), gains)


class ClockMeasurement(NamedTuple):
    offset: float  # how much longer the signal is in the echo than it was sent, as a ratio
    information: float  # 1 / its variance


def clock_error(
    paths: list[Target], signals: Signals, polynomials: RealArray, rate: float
) -> ClockMeasurement:
    """One Gauss-Newton step in the time scale of `signals.sent`. `paths` are strongest first.

    An error e delays the signal by e t, so the residual holds -e t times the echo's slope.
    """
    strong = [path for path in paths if path.snr >= _WEAKEST_FOR_CLOCK * paths[0].snr]
    model, later, earlier = (
        echo_of(strong, signals, polynomials, rate, lag) for lag in (0, _SLOPE_STEP, -_SLOPE_STEP)
    )
    slope = (later - earlier) / np.float32(2 * _SLOPE_STEP)
    times, weights = np.arange(len(slope), dtype=np.float32), np.abs(slope) ** 2
    derivative = slope * (times - np.average(times, weights=weights))
    size, noise = energy(derivative), energy(model) / sum(path.snr for path in strong)
    error = float(np.vdot(derivative, signals.echo - model).real) / size
    return ClockMeasurement(error, 2 * size / noise)


class ClockFilter:
    """The weighted mean of one sender's recent measurements. `offset` is as in theirs."""

    def __init__(self, offset: float) -> None:
        self.offset, self._information = offset, 0.0
        self.measurements = 0

    def offset_with(self, measured: ClockMeasurement) -> float:
        """What `offset` would be after `add`."""
        weight = measured.information / (measured.information + self._information)
        return self.offset + weight * (measured.offset - self.offset)

    def add(self, measured: ClockMeasurement) -> None:
        self.offset, self.measurements = self.offset_with(measured), self.measurements + 1
        self._information = _CLOCK_MEMORY * (self._information + measured.information)
