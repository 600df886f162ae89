"""A channel estimate in a basis of delay times a basis of time, and what follows from it."""

import cmath
import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.kernels import native
from gnuradio.tgp.link.delay_model import BRANCHES, DelayModel
from gnuradio.tgp.link.doppler_model import TimeBasis
from gnuradio.tgp.link.varying_filter import VaryingFilter

# A path below this share of the power may lie anywhere in Doppler: it only limits the top modes.
_WEAKEST_PATH = 2e-3


class ChannelSources:
    """Independent parts of a channel. The delay model's coefficients are `mixing` @ their gains."""

    def __init__(self, delays: DelayModel, mixing: ComplexArray) -> None:
        self.delays, self.mixing = delays, mixing
        #: [source, response]
        self.responses = (delays.basis @ mixing).T
        self.energies = (mixing.real**2 + mixing.imag**2).sum(axis=0)
        self._unmixing: tuple[ComplexArray, RealArray] | None = None

    def unmixing(self) -> tuple[ComplexArray, RealArray]:
        """[response, source], and the precision [source] that unit noise in a response leaves."""
        if self._unmixing is None:
            inverse = np.linalg.inv(self.mixing)
            precisions = 1 / (inverse.real**2 + inverse.imag**2).sum(axis=1)
            self._unmixing = self.delays.basis @ inverse.T, precisions
        return self._unmixing


class ChannelFit:
    """The gains of the `sources` are (the functions of `time`) @ `weights` [function, source].

    Before anything is observed, every weight has variance 1. `variances` are those of their errors.
    energy, error_energy: of the response to a symbol of unit power, as means over the data.
    """

    def __init__(
        self, sources: ChannelSources, time: TimeBasis, weights: ComplexArray, variances: RealArray
    ) -> None:
        self.sources, self.time, self.weights, self.variances = sources, time, weights, variances
        #: [function, response]
        self.responses = responses = weights @ sources.responses
        taps = responses.astype(np.complex64).reshape(len(weights), BRANCHES, -1)
        self.filter = VaryingFilter(time.in_tiles, taps, time.tile_stride)
        parts = responses.view(float)
        self.energy = float(np.vdot(parts, time.correlation @ parts))
        self._function_errors = variances @ sources.energies
        self.error_energy = float(time.correlation.diagonal() @ self._function_errors)

    @property
    def is_measured(self) -> bool:
        """Whether this is more channel than error."""
        return self.energy > 2 * self.error_energy

    @property
    def coefficients(self) -> ComplexArray:
        """[function, mode] of the delay model."""
        return self.weights @ self.sources.mixing.T

    def second_moment(self) -> ComplexArray:
        """[mode, mode]: of the delay model's coefficients, over the frame."""
        coefficients = self.coefficients
        return coefficients.T @ (self.time.correlation @ coefficients.conj())

    def doppler(self) -> tuple[float, float]:
        """The mean Doppler and the RMS spread about it, in cycles per symbol."""
        gains = self.time.at_knots @ self.coefficients
        power = (energy(gains[1:]) + energy(gains[:-1])) / 2
        turn = complex(np.vdot(gains[:-1], gains[1:])) / max(power, 1e-300)
        spread = math.sqrt(2 * max(1 - abs(turn), 0)) if power > 0 else 0.0
        radians_per_cycle = 2 * np.pi * self.time.stride
        return cmath.phase(turn) / radians_per_cycle, spread / radians_per_cycle

    def doppler_centre(self, max_doppler: float) -> float:
        """Midway between the lowest and the highest Doppler of the paths, in cycles per symbol.

        The mean Doppler follows the strongest path, and could leave a weak one beyond what the
        pilots can sample. The Dopplers here are the Ritz values of the time derivative on the span
        of the gains and their slopes, in which a weak path counts as much as a strong one.
        """
        turn = 2 * np.pi * self.time.stride
        compressed = self.coefficients
        if compressed.shape[1] > len(compressed):
            compressed = np.transpose(np.linalg.qr(compressed.T, "r"))
        gains = self.time.at_knots @ compressed
        both = np.hstack(
            [(gains[1:] + gains[:-1]) / 2, np.diff(gains, axis=0) / (turn * max_doppler)]
        )
        energies, directions = np.linalg.eigh(both.conj().T @ both)
        error = len(both) * float(self.time.mean_squares @ self._function_errors)
        # The slopes bring out the error's fastest part.
        error *= 1 + (self.time.width / self.time.row_length / max_doppler) ** 2
        count = min(
            int((energies > max(_WEAKEST_PATH * energies[-1], 2 * error)).sum()), len(both) // 2
        )
        if not count:
            return self.doppler()[0]
        span = both @ (directions[:, -count:] / np.sqrt(energies[-count:]))
        steps = span[:-1].conj().T @ span[1:]
        sines = np.linalg.eigvalsh((steps - steps.conj().T) / 2j)
        # A difference has one term fewer than the span has knots.
        return float(np.arcsin(sines[[0, -1]]).mean()) / turn * len(span) / (len(span) - 1)

    def refined(
        self, latest: "ChannelFit", errors: ComplexArray, noises: RealArray
    ) -> "ChannelFit":
        """This fit from pilots, with a measurement on the data added.

        `errors` [row, response] is the true response less that of `latest`, in each row of the
        frame, with white noise of variance `noises` [row].
        """
        rows, (unmixing, precisions) = self.time.over_rows, self.sources.unmixing()
        measured = errors @ unmixing + rows @ (latest.weights - self.weights)
        # Each source is fitted alone. That ignores only how their noises are correlated.
        weighted = rows.T / noises
        changes, variances = native.update_sources(
            weighted @ rows, precisions, weighted @ measured * precisions, self.variances
        )
        return ChannelFit(self.sources, self.time, self.weights + changes, variances)
