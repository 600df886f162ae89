"""The LMMSE estimate of a `PathGrid`'s gains from a frame that is known in part."""

from typing import NamedTuple

import numpy as np

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.link.stream.disturbance import Disturbance
from gnuradio.tgp.link.stream.gain_modes import GainPrior, KnownPowers, ModeFinder, mode_energies
from gnuradio.tgp.link.stream.grid_responses import GridResponses
from gnuradio.tgp.link.stream.path_grid import PathGrid
from gnuradio.tgp.waveform.waveform import Waveform, tables_of
from gnuradio.tgp.waveform.zak import inverse_zak

_MAX_STEPS = 12
# A step whose length is this near to 1 shows that the preconditioner fits. It then leaves about
# the same share of the error as the step before, so the last gradient need not be computed.
_EVEN_STEP, _FIRST_STEP_LEAVES = 0.1, 0.02
# A chirp couples delay and Doppler, so that modes show which the Kronecker product takes as hidden.
# The preconditioner then adds these shares of the mean SNR to each mode, and needs more steps.
_CHIRP_IN_DELAY, _CHIRP_IN_DOPPLER, _CHIRP_STEPS = 0.03, 0.1, 40


class KnownSignal(NamedTuple):
    sent: ComplexArray  # its samples
    powers: KnownPowers


class GainEstimate(NamedTuple):
    gains: ComplexArray  # [delay, Doppler]
    error_power: float  # the expected energy of the error's echo of a symbol
    error_of_noise: float  # the part of that which the disturbance causes, and not the prior
    freedom: float  # degrees of freedom that the fit took from the observation
    explained: float  # the energy that it explains, in units of the disturbance's variance
    residual: ComplexArray  # the levelled lattice, less the echo of what is known


class GainFit:
    """Conjugate gradients on the exact model. Its modes are so good a preconditioner that it takes
    one to three steps."""

    def __init__(
        self, waveform: Waveform, paths: PathGrid, responses: GridResponses, modes: ModeFinder
    ) -> None:
        self._shaper, self._delay_bins = tables_of(waveform).shaper, waveform.delay_bins
        self._paths, self._responses, self._modes = paths, responses, modes
        self._is_chirped = bool(self._shaper.complex_columns(slice(None)).imag.any())

    def signal(self, known: ComplexArray) -> KnownSignal:
        """From the mean of the flat grid that was sent."""
        in_time = inverse_zak(known, self._delay_bins)
        return KnownSignal(self._shaper.shape(in_time[None])[0], self._modes.powers(in_time))

    def solve(
        self,
        levelled: ComplexArray,
        known: KnownSignal,
        prior: GainPrior,
        rest: Disturbance,
        start: ComplexArray | None,
        tolerance: float,
    ) -> GainEstimate:
        """`rest` describes what `levelled` holds beside the echo of what is `known`.

        It begins at the gains `start`, or at zero, and stops when a step would gain less than
        `tolerance` times the estimate's own error.
        """
        paths, responses, shaper = self._paths, self._responses, self._shaper
        sent = known.sent
        delay_modes, doppler_modes, snrs = self._modes.modes(known.powers, prior, rest)
        scales = variances = 1 / (1 + snrs)
        if self._is_chirped:
            snrs = snrs + _CHIRP_IN_DELAY * snrs.mean(axis=0)
            scales = 1 / (1 + snrs + _CHIRP_IN_DOPPLER * snrs.mean(axis=1, keepdims=True))

        def echo(sources: ComplexArray) -> ComplexArray:
            received = paths.apply(delay_modes @ sources @ doppler_modes.T, sent)
            return responses.levelled(shaper.match(received[None])[0])

        def correlate(whitened: ComplexArray) -> ComplexArray:
            samples = shaper.shape(responses.levelled_adjoint(whitened)[None])[0]
            return delay_modes.conj().T @ paths.correlate(samples, sent) @ doppler_modes.conj()

        sources, residual = np.zeros(scales.shape, complex), levelled
        if start is not None:
            sources = np.linalg.solve(delay_modes, np.linalg.solve(doppler_modes, start.T).T)
            residual = levelled - echo(sources)
        freedom, explained = float((1 - variances).sum()), 0.0
        gradient = correlate(rest.whiten(residual)) - sources
        direction = scales * gradient
        error = np.vdot(gradient, direction).real
        enough, left = tolerance * freedom, _FIRST_STEP_LEAVES
        for _ in range(_CHIRP_STEPS if self._is_chirped else _MAX_STEPS):
            if not error > enough:
                break
            change = echo(direction)
            whitened = rest.whiten(change)
            step = error / (np.vdot(change, whitened).real + energy(direction))
            sources, explained = sources + step * direction, explained + step * error
            residual = residual - np.float32(step) * change
            if left * error < enough and abs(step - 1) < _EVEN_STEP and not self._is_chirped:
                break
            gradient = gradient - step * (correlate(whitened) + direction)
            error, before = np.vdot(gradient, scales * gradient).real, error
            left = error / before
            direction = scales * gradient + left * direction

        in_delay = mode_energies(delay_modes, responses.delay_overlaps)
        in_doppler = mode_energies(doppler_modes, responses.doppler_overlaps)
        gains = delay_modes @ sources @ doppler_modes.T
        error_power = float(in_delay @ variances @ in_doppler)
        of_noise = float(in_delay @ (variances - variances**2) @ in_doppler)
        return GainEstimate(gains, error_power, of_noise, freedom, float(explained), residual)
