"""Fractional-delay filters: least squares over a band, as polynomials in the fraction."""

import functools
import math

import numpy as np

from gnuradio.tgp.arrays import IntArray, RealArray

SHORTEST_FILTER = 16
LONGEST_FILTER = 64
# A filter of n coefficients is accurate to 60 dB up to 0.5 - _EDGE / n of the sample rate.
_EDGE = 2.4
_POWERS = np.arange(10)


def filter_length(bandwidth: float | None, sample_rate: float) -> int:
    """The length that serves a signal `bandwidth` Hz wide. None gives the shortest."""
    margin = max(0.5 - (bandwidth or 0) / (2 * sample_rate), _EDGE / LONGEST_FILTER)
    return max(SHORTEST_FILTER, 8 * math.ceil(_EDGE / margin / 8 - 1e-9))


def delay_filters(delays: RealArray, length: int) -> tuple[IntArray, RealArray]:
    """Lags [n] and filters [n, length] for `delays` [n] in samples.

    The delayed signal is sum_k filters[k] x[i - lag + k].
    """
    nearest = np.round(delays)
    is_whole = np.abs(delays - nearest) < 1e-9
    whole = np.where(is_whole, nearest, np.floor(delays))
    filters = ((delays - whole - 0.5)[:, None] ** _POWERS) @ filter_polynomials(length)[0]
    filters[is_whole] = np.arange(length) == length // 2
    return whole.astype(np.int64) + length // 2, filters.astype(np.float32)


@functools.cache
def filter_polynomials(length: int) -> RealArray:
    """[2, power, length]: the filter and its slope, in powers of (fraction - 1/2)."""
    band = 1 - 2 * _EDGE / length
    places = np.arange(length) - length // 2
    centred = np.cos(np.pi * (np.arange(32) + 0.5) / 32) / 2
    filters = np.linalg.solve(
        np.sinc(band * (places[:, None] - places)),
        np.sinc(band * (places[:, None] + centred + 0.5)),
    )
    values = np.polynomial.polynomial.polyfit(centred, filters.T, len(_POWERS) - 1)
    return np.stack([values, np.roll(values * _POWERS[:, None], -1, axis=0)])
