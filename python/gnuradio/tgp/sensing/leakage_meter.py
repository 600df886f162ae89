"""A quick measurement, once per frame, of the leakage near the lag at which it is expected."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, as_list
from gnuradio.tgp.kernels import native

# The frame is also measured in parts, which begin at these fractions of its energy. The short
# ones see a slip near its ends; shorter ones would be too noisy.
_PART_STARTS = np.array([0, 0.025, *np.arange(1, 12) / 12, 0.975])
_SEGMENTS = 128
# The lags on each side of the expected one, in delay bins.
_REACH_BINS = 2
# A part is out of step if its peak is this many samples from the frame's, beyond its own error,
# or has under this fraction of the power. Compression and other echoes stay within both.
_MAX_PART_OFFSET, _MIN_PART_POWER = 0.6, 0.25
# Under this SNR a part says nothing.
_MIN_PART_SNR = 60


class LeakageReading(NamedTuple):
    offset: float  # of the peak from the expected lag, in samples
    deviation: float  # about the standard deviation of `offset`
    power: float  # the squared magnitude of its gain
    echo_power: float  # the same for all of the echo
    snr: float
    is_steady: bool  # False if samples may have been lost within the frame


def read_leakage(
    sent: ComplexArray, echo: ComplexArray, bin_samples: float
) -> LeakageReading | None:
    """`sent` and `echo` [n] are aligned at the expected lag. None if silent or not finite."""
    unit_sent, unit_echo, scale = native.normalised((sent, echo, 0))
    if not scale:
        return None
    reach, segment = math.ceil(_REACH_BINS * bin_samples) + 1, -(-len(sent) // _SEGMENTS)
    sums = native.correlate_segments(unit_sent, unit_echo, reach, 2 * reach + 1, segment)
    energies = native.block_energies(unit_sent, len(sent), segment)
    starts = sorted(set(energies.cumsum().searchsorted(_PART_STARTS).tolist()))
    # The parts, and then the whole frame.
    weights, parts = as_list(np.add.reduceat(energies, starts)), np.add.reduceat(sums, starts)
    powers = np.square(np.abs(np.vstack([parts, parts.sum(axis=0)])))
    *lags, lag = native.row_peaks(powers).tolist()
    *peaks, peak = powers.max(axis=1).tolist()
    fraction = max(peak, 1e-30)
    snr = fraction * len(echo) / max(1 - fraction, 1e-6)
    is_steady = all(
        abs(own_lag - lag) < _MAX_PART_OFFSET + 4 * _deviation(snr * weight, bin_samples)
        and own_peak > _MIN_PART_POWER * fraction * weight**2
        for own_lag, own_peak, weight in zip(lags, peaks, weights, strict=True)
        if snr * weight > _MIN_PART_SNR
    )
    power, deviation = scale**2, _deviation(snr, bin_samples)
    return LeakageReading(lag - reach, deviation, fraction * power, power, snr, is_steady)


def _deviation(snr: float, bin_samples: float) -> float:
    """In samples: about the Cramér-Rao bound of a pulse that fills the lattice's bandwidth."""
    return 0.5 * bin_samples / math.sqrt(snr)
