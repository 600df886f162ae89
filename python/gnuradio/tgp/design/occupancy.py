"""Which TGP occupies a given bandwidth and duration, and which limits any TGP can meet.

The mean frame of a TGP is Gaussian in frequency and in time. Its delay bound goes as one over
the bandwidth squared, and its Doppler bound as one over the duration squared. A chirp that
correlates the two by rho raises both bounds by 1 / (1 - rho^2). For each rho, two pulses have a
given occupancy: one with beta above 2, and its mirror with beta below 0.
"""

import math
from typing import NamedTuple

from scipy.optimize import brentq
from scipy.special import ndtri

from gnuradio.tgp.design.waveform_model import carries_few_symbols, quiet_waveform
from gnuradio.tgp.rounding import to_three_figures
from gnuradio.tgp.waveform.fit import PulseDoesNotFit
from gnuradio.tgp.waveform.lattice import Lattice
from gnuradio.tgp.waveform.pulses import TunableGaussian
from gnuradio.tgp.waveform.waveform import Waveform

# No pulse is tried that is further than this factor from the lattice's bandwidth or duration.
# Capacity falls well before that, and another lattice serves better.
_LARGEST_STRETCH = 4
# From 0.5% to 99.5% of the energy, in standard deviations.
_OCCUPIED_SIGMAS = 2 * float(ndtri(0.995))
# Room for rounding the parameters to four figures.
_MARGIN = 1.0005
# A pulse that occupies all of the sample rate or the frame is on the edge of not fitting.
_FULLEST = 0.99


class Occupancy(NamedTuple):
    """Occupied bandwidth in Hz and duration in s."""

    bandwidth: float
    duration: float

    def within(self, other: "Occupancy") -> "Occupancy":
        return Occupancy(min(self.bandwidth, other.bandwidth), min(self.duration, other.duration))


class Family(NamedTuple):
    """Pulses with one sign of beta and one correlation rho: there is one for each occupancy."""

    sign: int
    correlation: float = 0.0


UNCHIRPED = (Family(1), Family(-1))
CHIRPED = tuple(Family(sign, rho) for rho in (0.3, 0.5, 0.7, 0.85) for sign in (1, -1))


class LimitsNotMet(RuntimeError):
    """No usable pulse is within the limits. The message gives the nearest that one is within."""


def smallest_occupancy(lattice: Lattice) -> Occupancy:
    return Occupancy(lattice.bandwidth / _LARGEST_STRETCH, lattice.duration / _LARGEST_STRETCH)


def largest_occupancy(lattice: Lattice) -> Occupancy:
    """What the sample rate and the frame hold, and the search covers."""
    frame = (lattice.frame_samples or math.inf) / lattice.sample_rate
    held = Occupancy(_FULLEST * lattice.sample_rate, _FULLEST * frame)
    return held.within(
        Occupancy(_LARGEST_STRETCH * lattice.bandwidth, _LARGEST_STRETCH * lattice.duration)
    )


def filling_waveform(lattice: Lattice, occupancy: Occupancy, family: Family) -> Waveform | None:
    """The TGP that fills `occupancy` and does not exceed it, if there is a usable one.

    One that carries few independent symbols is not usable.
    """
    # Such pulses are slow even to build, and a band holds no more symbols than this product.
    too_small = occupancy.bandwidth * occupancy.duration < lattice.symbols / 3
    if too_small or smallest_occupancy(lattice).within(occupancy) != smallest_occupancy(lattice):
        return None
    aim = occupancy
    for _ in range(5):
        pulse = _pulse_occupying(lattice, aim, family)
        if pulse is None:
            return None
        try:
            waveform = quiet_waveform(lattice, pulse)
        except PulseDoesNotFit:
            return None
        wider = waveform.occupied_bandwidth / occupancy.bandwidth
        longer = waveform.occupied_duration / occupancy.duration
        if max(wider, longer) <= 1:
            return None if carries_few_symbols(waveform) else waveform
        aim = Occupancy(
            aim.bandwidth / max(1, wider * _MARGIN), aim.duration / max(1, longer * _MARGIN)
        )
    return None


def unmet(lattice: Lattice, limits: Occupancy) -> Exception:
    """The error for limits that nothing meets, with both raised by the least common factor."""
    largest = largest_occupancy(lattice)

    def raised(stretch: float) -> Occupancy:
        wanted = Occupancy(stretch * limits.bandwidth, stretch * limits.duration).within(largest)
        return Occupancy(
            *(max(a, to_three_figures(b, math.ceil)) for a, b in zip(limits, wanted, strict=True))
        )

    def can_be_met(stretch: float) -> bool:
        occupancy = raised(stretch).within(largest)
        return any(filling_waveform(lattice, occupancy, family) for family in UNCHIRPED)

    low = high = 1.0
    while not can_be_met(high):
        if raised(high).within(largest) == largest:
            frame = f" and frames of {lattice.frame_samples}" if lattice.frame_samples else ""
            return ValueError(
                f"no usable TGP on this lattice fits a sample rate of {lattice.sample_rate:g}"
                f"{frame}: allow more, or take a smaller `grid`"
            )
        low, high = high, 1.5 * high
    while high > 1.005 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if can_be_met(middle) else (middle, high)
    bandwidth, duration = raised(high)
    return LimitsNotMet(
        f"no TGP within {limits.bandwidth:g} Hz and {limits.duration:g} s carries enough of the "
        f"lattice's {lattice.symbols} symbols independently. The nearest limits that can be met "
        f"are `max_bandwidth` {bandwidth:g} `max_duration` {duration:g}; or take a smaller `grid`"
    )


def _pulse_occupying(
    lattice: Lattice, occupancy: Occupancy, family: Family
) -> TunableGaussian | None:
    span = TunableGaussian.span
    own_duration, own_bandwidth = span * lattice.duration, span * lattice.bandwidth
    area = own_duration * own_bandwidth
    # The spreads are sqrt(I) / (2 pi), with I the Fisher information in delay or in Doppler.
    unit = _OCCUPIED_SIGMAS / (2 * math.pi) * math.sqrt(math.pi / 8)
    whole_bandwidth = occupancy.bandwidth * own_duration / unit
    bandwidth = whole_bandwidth * math.sqrt(1 - family.correlation**2)
    duration = occupancy.duration * own_bandwidth / unit

    def excess(beta: float) -> float:
        return math.hypot(4, area * beta) * math.hypot(4, area * (beta - 2)) - bandwidth * duration

    if excess(2) >= 0:
        return None
    beta = 1 + family.sign * (brentq(excess, 2, 3 + math.sqrt(bandwidth * duration) / area) - 1)
    gamma = (math.hypot(4, area * beta) / bandwidth) ** 2
    if not 1e-4 < gamma < 1e4:
        return None
    # The chirp supplies the rest of the bandwidth.
    alpha = whole_bandwidth * family.correlation / (2 * math.sqrt(gamma))
    return TunableGaussian(*(float(f"{parameter:.4g}") for parameter in (gamma, alpha, beta)))
