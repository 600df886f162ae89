"""The pulses. Each gives the kernel K(t, s) of its twisted convolution, and nothing else."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import AnyArray, BoolArray, RealArray
from gnuradio.tgp.waveform.support import LONGEST_TAIL_BINS, TAIL, Kernel, Support, find_support

# Far beyond any pulse that fits a frame, and short of overflow.
_LARGEST_PARAMETER = 1e6


class Pulse(ABC):
    """A delay-Doppler pulse. To make your own, subclass this and write `kernel`."""

    @abstractmethod
    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        """K(t, s): what the lattice point at time `s` contributes at time `t`.

        `t` and `s` are arrays that broadcast, in seconds from the middle of the frame.
        `bandwidth` (Hz) and `duration` (s) are the lattice's. The result is real or complex, at
        any scale.
        """

    def _support(self, bandwidth: float, duration: float) -> Support:
        return find_support(bound_kernel(self, bandwidth, duration), bandwidth, duration)

    def __init_subclass__(cls) -> None:
        # A formula for the support holds only for the kernel that it was written beside.
        if "kernel" in vars(cls) and "_support" not in vars(cls):
            cls._support = Pulse._support  # type: ignore[method-assign]


@dataclass(frozen=True)
class TunableGaussian(Pulse):
    """The Tunable Gaussian Pulse of Costa et al.

    gamma: aspect ratio. Larger is longer in time and narrower in frequency.
    alpha: chirp rate, which couples delay and Doppler.
    beta: phase coupling. Larger carries more, and takes more bandwidth and time.
    span: the pulse's own duration and bandwidth, as a share of the lattice's.
    """

    gamma: float = 1
    alpha: float = 0
    beta: float = 8
    span: float = 0.35

    def __post_init__(self) -> None:
        _check(self, 1 / _LARGEST_PARAMETER, _LARGEST_PARAMETER, "gamma", "span")
        _check(self, -_LARGEST_PARAMETER, _LARGEST_PARAMETER, "alpha", "beta")

    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        in_delay, in_doppler = self._decay_rates(bandwidth, duration)
        d = t - s
        envelope = np.exp(-in_delay * d**2 - in_doppler * (s + self.beta * d / 2) ** 2)
        if self.alpha == 0:
            return envelope
        return envelope * np.exp(1j * np.pi * self.alpha * (d / (self.span * duration)) ** 2)

    def _decay_rates(self, bandwidth: float, duration: float) -> tuple[float, float]:
        return (
            2 * np.pi / (self.gamma * (self.span * duration) ** 2),
            np.pi * (self.span * bandwidth) ** 2 / (2 * self.gamma),
        )

    def _support(self, bandwidth: float, duration: float) -> Support:
        # Complete the square in t.
        in_delay, in_doppler = self._decay_rates(bandwidth, duration)
        half = self.beta / 2
        in_t = in_delay + in_doppler * half**2
        return Support(
            extent=math.sqrt(TAIL * in_t / (in_delay * in_doppler)),
            slope=(in_delay + in_doppler * half * (half - 1)) / in_t,
            reach=math.sqrt(TAIL / in_t),
        )


@dataclass(frozen=True)
class Gaussian(Pulse):
    """A Gaussian in delay and in Doppler. At a = 1.584, 99% of it is within the lattice's span."""

    a: float = 1.584

    def __post_init__(self) -> None:
        _check(self, 1 / _LARGEST_PARAMETER, _LARGEST_PARAMETER, "a")

    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        return np.exp(-self.a * (bandwidth * (t - s)) ** 2 - (np.pi * s / duration) ** 2 / self.a)

    def _support(self, bandwidth: float, duration: float) -> Support:
        extent = duration * math.sqrt(TAIL * self.a) / np.pi
        return Support(extent, 1.0, math.sqrt(TAIL / self.a) / bandwidth)


@dataclass(frozen=True)
class GaussianSinc(Pulse):
    """A sinc under a Gaussian of rate `a`: the sinc's nulls, with short tails.

    a_doppler: the rate in Doppler, if it differs from that in delay. Smaller gives the frame
        steeper edges in time.
    """

    a: float = 0.044
    a_doppler: float | None = None

    def __post_init__(self) -> None:
        _check(self, 1 / _LARGEST_PARAMETER, _LARGEST_PARAMETER, "a", *pulse_parameters(self))

    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        from scipy.special import erf

        bins, steepness = bandwidth * (t - s), np.pi / math.sqrt(self.a_doppler or self.a)
        window = erf(steepness * (s / duration + 0.5)) - erf(steepness * (s / duration - 0.5))
        return np.sinc(bins) * np.exp(-self.a * bins**2) * window

    def __repr__(self) -> str:
        given = ", ".join(f"{name}={value!r}" for name, value in pulse_parameters(self).items())
        return f"{type(self).__name__}({given})"

    def _support(self, bandwidth: float, duration: float) -> Support:
        # The sinc's own fall does the last part of the work.
        bins = min(math.ceil(math.sqrt(0.65 * TAIL / self.a) + 0.3), LONGEST_TAIL_BINS)
        edge = math.sqrt(TAIL * (self.a_doppler or self.a)) / np.pi
        return Support(duration * (0.5 + edge), 1.0, bins / bandwidth)


@dataclass(frozen=True)
class RootRaisedCosine(Pulse):
    """A root raised cosine in delay and in Doppler, each with a roll-off from 0 to 1."""

    delay_rolloff: float = 0.25
    doppler_rolloff: float = 0.1

    def __post_init__(self) -> None:
        _check(self, 0, 1, "delay_rolloff", "doppler_rolloff")

    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        taps = root_raised_cosine(bandwidth * (t - s), self.delay_rolloff)
        if self.doppler_rolloff == 0:
            return taps * _rectangle(s / duration)
        into_taper = (np.abs(s / duration) - 0.5) / self.doppler_rolloff + 0.5
        return taps * np.cos(np.pi / 2 * np.clip(into_taper, 0, 1))

    def _support(self, bandwidth: float, duration: float) -> Support:
        # Beyond x bins lies 0.002 / (rolloff^2 x^3) of the energy. Leave out 1e-5.
        bins = (200 / max(self.delay_rolloff, 1e-3) ** 2) ** (1 / 3)
        reach = min(math.ceil(bins), LONGEST_TAIL_BINS) / bandwidth
        return Support(duration * (1 + self.doppler_rolloff) / 2, 1.0, reach)


@dataclass(frozen=True)
class Sinc(Pulse):
    """A sinc in delay and in Doppler, cut 32 delay bins either side of its peak."""

    def kernel(self, t: RealArray, s: RealArray, bandwidth: float, duration: float) -> AnyArray:
        return np.sinc(bandwidth * (t - s)) * _rectangle(s / duration)

    def _support(self, bandwidth: float, duration: float) -> Support:
        return Support(duration / 2, 1.0, LONGEST_TAIL_BINS / bandwidth)


PULSES: dict[str, type[Any]] = {
    "tgp": TunableGaussian,
    "gaussian": Gaussian,
    "gaussian-sinc": GaussianSinc,
    "rrc": RootRaisedCosine,
    "sinc": Sinc,
}


def pulse_parameters(pulse: Pulse) -> dict[str, float]:
    """The parameters of one of `PULSES`, without an optional one that is not set."""
    return {name: value for name, value in vars(pulse).items() if value is not None}


def are_alike(first: Pulse, second: Pulse) -> bool:
    """Whether two pulses of one kind differ by no more than floating-point rounding."""
    values = [list(pulse_parameters(pulse).values()) for pulse in (first, second)]
    return bool(np.allclose(values[0], values[1], rtol=1e-9, atol=1e-12))


def pulse_settings(pulse: Pulse) -> dict[str, Any]:
    """The pulse's name under "pulse", and its parameters. A user's own gives its class's name."""
    for name, kind in PULSES.items():
        if type(pulse) is kind:
            return {"pulse": name, **pulse_parameters(pulse)}
    return {"pulse": type(pulse).__name__}


def pulse_from_settings(settings: Mapping[str, Any]) -> Pulse:
    """The inverse of `pulse_settings`. Keys that are not this pulse's parameters are ignored."""
    kind = PULSES[checks.one_of("pulse", settings.get("pulse"), PULSES)]
    names = [field.name for field in dataclasses.fields(kind)]
    return kind(**{name: settings[name] for name in names if name in settings})


def support_of(pulse: Pulse, bandwidth: float, duration: float) -> Support:
    """Where the pulse's kernel is not negligible, on a lattice of this size in Hz and seconds."""
    return pulse._support(bandwidth, duration)


def bound_kernel(pulse: Pulse, bandwidth: float, duration: float) -> Kernel:
    """K(t, s) on one lattice, checked, since it may be a user's."""

    def kernel(t: RealArray, s: RealArray) -> AnyArray:
        values = np.asarray(pulse.kernel(t, s, bandwidth, duration))
        if values.shape != np.broadcast_shapes(t.shape, s.shape):
            raise ValueError("the pulse's kernel must return one value for each t and s")
        if not np.isfinite(values).all():
            raise ValueError("the pulse's kernel returned NaN or infinity")
        return values

    return kernel


def root_raised_cosine(x: RealArray, rolloff: float) -> RealArray:
    """The unit-energy pulse at `x` symbols from its peak, in a form with no poles."""
    edges = sum(np.cos(np.pi * (x + side)) * np.sinc(rolloff * x + side) for side in (-0.25, 0.25))
    return (1 - rolloff) * np.sinc((1 - rolloff) * x) + rolloff * edges


def _rectangle(x: RealArray) -> BoolArray:
    # Lattice points lie on both edges, and rounding must not decide which are in.
    return (x >= -0.5 - 1e-12) & (x < 0.5 - 1e-12)


def _check(pulse: Pulse, low: float, high: float, *names: str) -> None:
    for name in names:
        object.__setattr__(pulse, name, checks.within(name, getattr(pulse, name), low, high))
