"""A band matrix as a SciPy sparse matrix, in time or on the delay-Doppler grid."""

from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse

from gnuradio.tgp.arrays import energy
from gnuradio.tgp.link.band import Band

# The weakest entries are dropped while together they hold less than this share of the energy.
_DROPPED = 1e-7
_MAX_ENTRIES = 1 << 26


def in_time(band: Band) -> Any:
    size, width = band.values.shape
    columns, diagonals = np.divmod(np.arange(size * width), width)
    rows = (columns + band.first + diagonals) % size
    return scipy.sparse.csr_matrix((band.values.ravel(), (rows, columns)), (size, size))


def in_delay_doppler(band: Band, delay_bins: int) -> Any:
    """Z `band` Z^H, where Z is the Zak transform: a twisted convolution."""
    size, width = band.values.shape
    doppler_bins = size // delay_bins
    taps = scipy.fft.fft(band.values.reshape(doppler_bins, -1), axis=0, norm="forward").ravel()
    order = np.argsort(np.abs(taps))
    below = np.cumsum(np.abs(taps[order]) ** 2, dtype=float)
    kept = order[below.searchsorted(_DROPPED * energy(taps), "right") :]
    if len(kept) * doppler_bins > _MAX_ENTRIES:
        raise ValueError(
            f"the delay-Doppler matrix would have {len(kept) * doppler_bins} entries, over the "
            f"limit of {_MAX_ENTRIES}; the matrix in time is much smaller"
        )
    shift, delay, diagonal = np.unravel_index(kept, (doppler_bins, delay_bins, width))
    periods, to_delay = np.divmod(delay + band.first + diagonal, delay_bins)
    doppler = np.arange(doppler_bins)[:, None]
    to_doppler = (doppler + shift) % doppler_bins
    values = taps[kept] * np.exp(-2j * np.pi * to_doppler * periods / doppler_bins)
    places = (to_doppler * delay_bins + to_delay).ravel(), (doppler * delay_bins + delay).ravel()
    return scipy.sparse.csr_matrix((values.astype(np.complex64).ravel(), places), (size, size))
