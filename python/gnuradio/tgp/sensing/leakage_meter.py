"""A quick measurement, once per frame, of the leakage near the lag at which it is expected."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.sensing.ambiguity import correlate, peak_offset
from gnuradio.tgp.sensing.signals import excerpt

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
    sent_energy, echo_energy = energy(sent), energy(echo)
    if not (0 < sent_energy < math.inf and 0 < echo_energy < math.inf):
        return None
    sent, echo = sent * np.float32(sent_energy**-0.5), echo * np.float32(echo_energy**-0.5)
    reach, segment = math.ceil(_REACH_BINS * bin_samples) + 1, -(-len(sent) // _SEGMENTS)
    sums = correlate(sent, echo, reach, 2 * reach + 1, segment)
    whole = np.square(np.abs(sums.sum(axis=0)))
    peak = int(whole.argmax())
    fraction = max(float(whole[peak]), 1e-30)
    snr = fraction * len(echo) / max(1 - fraction, 1e-6)
    lag = peak + peak_offset(whole, peak)

    blocks = excerpt(sent, 0, len(sums) * segment).view(np.float32).reshape(len(sums), -1)
    energies = np.einsum("sn,sn->s", blocks, blocks)
    starts = np.unique(np.searchsorted(np.cumsum(energies), _PART_STARTS))
    weights = np.add.reduceat(energies, starts)
    parts = (
        np.square(np.abs(np.add.reduceat(sums, starts))) / np.maximum(weights, 1e-9)[:, None] ** 2
    )
    is_steady = True
    for part, part_snr in zip(parts, snr * weights, strict=True):
        if part_snr > _MIN_PART_SNR:
            top = int(part.argmax())
            limit = _MAX_PART_OFFSET + 4 * _deviation(part_snr, bin_samples)
            is_steady &= abs(top + peak_offset(part, top) - lag) < limit
            is_steady &= bool(part[top] > _MIN_PART_POWER * fraction)
    power, deviation = echo_energy / sent_energy, _deviation(snr, bin_samples)
    return LeakageReading(lag - reach, deviation, fraction * power, power, snr, is_steady)


def _deviation(snr: float, bin_samples: float) -> float:
    """In samples: about the Cramér-Rao bound of a pulse that fills the lattice's bandwidth."""
    return 0.5 * bin_samples / math.sqrt(snr)
