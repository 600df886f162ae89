"""LMMSE equalisation of a frame whose channel is estimated from its own pilot."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.column_pilot import ChannelEstimate, ColumnPilot
from gnuradio.tgp.link.lmmse import Lmmse, NoiseColour
from gnuradio.tgp.waveform.waveform import Waveform
from gnuradio.tgp.waveform.zak import inverse_zak, zak

# The taps' own error acts as white noise after the matched filter, of about this share of the
# noise. Including it regularises the equaliser where G is near singular.
_WHITE_SHARE = 0.15
_LEAST_COLOUR = 0.003


class PilotEqualizer:
    """`colour` is the waveform's, from `EffectiveChannel`."""

    def __init__(self, waveform: Waveform, pilot: ColumnPilot, colour: NoiseColour) -> None:
        m, n = self._shape = waveform.delay_bins, waveform.doppler_bins
        self._pilot, self._colour = pilot, _with_estimation_error(colour)
        self._capacity_colour = self._colour if colour.is_near_singular else colour
        # twists[N + l, k]: how far Doppler bin l rotates from the pilot's column to column k.
        turns = np.outer(np.arange(-n, n + 1), np.arange(m) - pilot.guard) / (m * n)
        self._twists = np.exp(2j * np.pi * turns).astype(np.complex64)[:, :, None]
        self._unit_energy = (2 * energy(colour.lower) - energy(colour.lower[:, 0])) / (m * n)
        self._probe = np.exp(2j * np.pi * np.random.default_rng(0).random((n, m)))
        self._probe = (self._probe * (np.arange(m) >= pilot.columns)).astype(np.complex64).ravel()

    def equalize(
        self, lattice: ComplexArray, estimate: ChannelEstimate, unbiased: bool
    ) -> ComplexArray:
        """The data symbols, from the matched filter's output in the lattice's time order."""
        channel, observed = self._data_alone(lattice, estimate)
        return self._solve(channel, observed, estimate.noise_power, unbiased)

    def refine(
        self,
        lattice: ComplexArray,
        estimate: ChannelEstimate,
        guess: ComplexArray,
        error_variance: float,
        clean: Callable[[ComplexArray], ComplexArray] | None = None,
    ) -> ComplexArray:
        """Unbiased estimates, given a `guess` of the data and the variance of its error.

        Soft interference cancellation: each symbol's estimate uses only the guesses of the others.
        `clean` removes interference from what the guess leaves unexplained, where it stands out.
        """
        (m, n), columns = self._shape, self._pilot.columns
        channel, observed = self._data_alone(lattice, estimate)
        sent = np.zeros((n, m), np.complex64)
        sent[:, columns:] = inverse_zak(guess, m - columns).reshape(-1, m - columns)
        observed -= channel @ sent.ravel()
        if clean is not None:
            observed = clean(observed)
        return guess + self._solve(
            channel, observed, estimate.noise_power / error_variance, unbiased=True
        )

    def capacity(self, estimate: ChannelEstimate) -> float:
        """Bits that a frame full of data would carry through the estimated channel."""
        return Lmmse(self._channel(estimate), self._capacity_colour, estimate.noise_power).capacity

    def snr(self, estimate: ChannelEstimate) -> float:
        """A symbol's received energy over the noise's variance per sample, as a ratio."""
        return float(estimate.delay_energies.sum()) / self._unit_energy / estimate.noise_power

    def _data_alone(
        self, lattice: ComplexArray, estimate: ChannelEstimate
    ) -> tuple[Band, ComplexArray]:
        """The channel of the data's columns, and the observation without the pilot."""
        (m, n), pilot = self._shape, self._pilot
        channel = self._channel(estimate)
        first, by_period = pilot.guard + channel.first, channel.values.reshape(n, m, -1)
        observed = lattice.reshape(n, m).copy()
        echo = by_period[:, pilot.guard] * pilot.pulses[:, None]
        observed[:, first : first + echo.shape[1]] -= echo
        by_period[:, : pilot.columns] = 0
        return channel, observed.ravel()

    def _solve(
        self, channel: Band, observed: ComplexArray, noise_power: float, unbiased: bool
    ) -> ComplexArray:
        m, columns = self._shape[0], self._pilot.columns
        lmmse = Lmmse(channel, self._colour, noise_power)
        estimates = lmmse.estimate(observed).reshape(-1, m)[:, columns:]
        symbols = zak(estimates.ravel(), m - columns)
        if unbiased:
            # As `Lmmse.gain`, over the data's columns alone.
            kept = np.vdot(self._probe, lmmse.estimate(channel @ self._probe)).real
            symbols *= 1 / max(float(kept) / len(symbols), 1e-9)
        return symbols

    def _channel(self, estimate: ChannelEstimate) -> Band:
        m, n = self._shape
        spectra = np.zeros((n, m, len(estimate.delays)), np.complex64)
        spectra[estimate.dopplers % n] = (
            self._twists[estimate.dopplers + n] * estimate.taps[:, None]
        )
        values = scipy.fft.ifft(spectra, axis=0, norm="forward", overwrite_x=True)
        return Band(values.reshape(m * n, -1), int(estimate.delays[0]))


def _with_estimation_error(colour: NoiseColour) -> NoiseColour:
    diagonals = np.flatnonzero(np.abs(colour.lower).max(axis=0) > _LEAST_COLOUR)[-1] + 1
    lower = colour.lower[:, :diagonals].copy()
    lower[:, 0] += _WHITE_SHARE
    return NoiseColour(lower)
