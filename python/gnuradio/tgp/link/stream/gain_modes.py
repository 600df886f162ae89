"""Patterns of a `PathGrid`'s gains whose errors are nearly independent: a fit's preconditioner.

The fit's normal equations are close to a sum of Kronecker products of delay and Doppler: one for
the pilot's own points, and one for what is known on the data's points. None of them needs a product
for each delay and lattice point.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.link.stream.disturbance import Disturbance, RowGroup
from gnuradio.tgp.link.stream.grid_responses import GridResponses
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.waveform.zak import inverse_zak

# Spectra have so many frequencies per lag of an echo.
_FREQUENCIES_PER_LAG = 4


class GainPrior(NamedTuple):
    """The gains' covariance is `in_delay` [delay, delay] times the diagonal `in_doppler`."""

    in_delay: ComplexArray
    in_doppler: RealArray


class GainModes(NamedTuple):
    """The gains are `in_delay` @ sources @ `in_doppler`.T, for sources of prior variance 1."""

    in_delay: ComplexArray  # [delay, mode]
    in_doppler: ComplexArray  # [Doppler, mode]
    snrs: RealArray  # [mode in delay, mode in Doppler]


class KnownPowers(NamedTuple):
    """Of what is known on the data's points."""

    spectrum: RealArray  # along delay
    doppler_gram: ComplexArray


class _LoneEchoes(NamedTuple):
    """Of the pilot's own points. A group's strongest Doppler bin stands for all."""

    group: int
    bins: slice
    echoes: ComplexArray  # [delay, delay bin in `bins`]


class ModeFinder:
    def __init__(self, responses: GridResponses, groups: list[RowGroup], pilots: PilotGrid) -> None:
        self._responses, taps = responses, responses.in_delay
        size = scipy.fft.next_fast_len(_FREQUENCIES_PER_LAG * taps.shape[1])
        self._spectra = np.fft.fft(taps, size)
        self._alone_in_time = inverse_zak(pilots.alone, pilots.delay_bins)
        self._lone_doppler_gram = responses.doppler_gram(self._alone_in_time)
        alone, self._lone = pilots.alone.reshape(-1, pilots.delay_bins), []
        for index, group in enumerate(groups):
            energies = (np.abs(alone[group.rows]) ** 2).sum(axis=1)
            if energies.any():
                row = np.pad(alone[group.rows[energies.argmax()]], responses.reach, "wrap")
                around = sliding_window_view(row, taps.shape[1])[:, ::-1]
                reached = np.flatnonzero(around.any(axis=1))
                bins = slice(reached[0], reached[-1] + 1)
                scale = np.sqrt(energies.sum() / energies.max())
                self._lone.append(_LoneEchoes(index, bins, scale * taps @ around[bins].T))

    def powers(self, known: ComplexArray) -> KnownPowers:
        """`known` is in time order, and includes the pilot's own points."""
        on_data, size = known - self._alone_in_time, self._spectra.shape[1]
        pieces = np.concatenate([on_data, np.zeros(-len(known) % size, known.dtype)])
        spectrum = (np.abs(scipy.fft.fft(pieces.reshape(-1, size))) ** 2).sum(axis=0) / size
        return KnownPowers(spectrum, self._responses.doppler_gram(on_data))

    def modes(self, known: KnownPowers, prior: GainPrior, rest: Disturbance) -> GainModes:
        # On the data's points, what is known and what disturbs it both count as stationary.
        weights = known.spectrum / rest.spectrum(len(known.spectrum))
        in_delay: list[ComplexArray] = [(self._spectra.conj() * weights) @ self._spectra.T]
        in_doppler = [known.doppler_gram]
        if self._lone:
            in_delay.append(np.sum([rest.gram_within(*each) for each in self._lone], axis=0))
            in_doppler.append(self._lone_doppler_gram)
        delay_modes, delay_snrs = _shared_modes(np.linalg.cholesky(prior.in_delay), in_delay)
        shares = delay_snrs.sum(axis=1) + 1e-30
        doppler_modes, doppler_snrs = _shared_modes(
            np.diag(np.sqrt(prior.in_doppler)), list(shares[:, None, None] * in_doppler)
        )
        return GainModes(delay_modes, doppler_modes, delay_snrs.T / shares @ doppler_snrs)


def _shared_modes(root: np.ndarray, grams: list[ComplexArray]) -> tuple[ComplexArray, RealArray]:
    """Modes [gain, mode] that make the sum of `grams` diagonal, and each one's diagonal
    [gram, mode]. `root` is a root of the prior covariance."""
    modes = root @ np.linalg.eigh(root.conj().T @ sum(grams) @ root)[1]
    return modes, np.maximum([mode_energies(modes, gram) for gram in grams], 0)


def mode_energies(modes: ComplexArray, gram: ComplexArray) -> RealArray:
    return (modes.conj() * (gram @ modes)).sum(axis=0).real
