"""The LMMSE estimate of a `PathGrid`'s gains from a frame that is known in part."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.link.stream.disturbance import Disturbance, RowGroup
from gnuradio.tgp.link.stream.grid_responses import GridResponses
from gnuradio.tgp.link.stream.path_grid import PathGrid
from gnuradio.tgp.waveform.waveform import Waveform, tables_of
from gnuradio.tgp.waveform.zak import inverse_zak

# The solver stops when a step would gain less than this share of the estimate's own error.
_TOLERANCE = 0.05
_MAX_STEPS = 12
# A chirp couples delay and Doppler, so that modes show which the Kronecker product takes as hidden.
# The preconditioner then adds these shares of the mean SNR to each mode, and needs more steps.
_CHIRP_IN_DELAY, _CHIRP_IN_DOPPLER, _CHIRP_STEPS = 0.03, 0.1, 40


class GainPrior(NamedTuple):
    """The gains' covariance is `in_delay` [delay, delay] times the diagonal `in_doppler`."""

    in_delay: ComplexArray
    in_doppler: RealArray


class GainEstimate(NamedTuple):
    gains: ComplexArray  # [delay, Doppler]
    error_power: float  # the expected energy of the error's echo of a symbol
    freedom: float  # degrees of freedom that the fit took from the observation
    explained: float  # the energy that it explains, in units of the disturbance's variance
    residual: ComplexArray  # the levelled grid, less the echo of what is known


class GainFit:
    """Conjugate gradients on the exact model. The preconditioner takes the normal equations as a
    Kronecker product of delay and Doppler, which is close enough for two or three steps."""

    def __init__(
        self, waveform: Waveform, paths: PathGrid, responses: GridResponses, groups: list[RowGroup]
    ) -> None:
        self._shaper, self._delay_bins = tables_of(waveform).shaper, waveform.delay_bins
        self._paths, self._responses, self._groups = paths, responses, groups
        self._is_chirped = bool(self._shaper.complex_columns(slice(None)).imag.any())

    def solve(
        self, levelled: ComplexArray, known: ComplexArray, prior: GainPrior, rest: Disturbance
    ) -> GainEstimate:
        """`known` is the mean of the flat grid that was sent, and `rest` describes what is not."""
        paths, responses, shaper = self._paths, self._responses, self._shaper
        in_time = inverse_zak(known, self._delay_bins)
        sent = shaper.shape(in_time[None])[0]
        weights = np.abs(in_time.reshape(levelled.shape)) ** 2 * rest.precisions().mean(axis=0)
        delay_modes, delay_snrs = _modes(
            np.linalg.cholesky(prior.in_delay),
            self._delay_gram(known.reshape(levelled.shape), rest),
        )
        doppler_modes, doppler_snrs = _modes(
            np.diag(np.sqrt(prior.in_doppler)), responses.doppler_gram(weights)
        )
        scales = variances = 1 / (1 + np.outer(delay_snrs, doppler_snrs))
        if self._is_chirped:
            delay_snrs += _CHIRP_IN_DELAY * delay_snrs.mean()
            doppler_snrs += _CHIRP_IN_DOPPLER * doppler_snrs.mean()
            scales = 1 / (1 + np.outer(delay_snrs, doppler_snrs))

        def echo(sources: ComplexArray) -> ComplexArray:
            received = paths.apply(delay_modes @ sources @ doppler_modes.T, sent)
            return responses.levelled(shaper.match(received[None])[0])

        def correlate(grid: ComplexArray) -> ComplexArray:
            samples = shaper.shape(responses.levelled_adjoint(rest.whiten(grid))[None])[0]
            return delay_modes.conj().T @ paths.correlate(samples, sent) @ doppler_modes.conj()

        freedom = float((1 - variances).sum())
        residual, gradient = levelled, correlate(levelled)
        matched = gradient
        sources, direction = np.zeros_like(gradient), scales * gradient
        error = np.vdot(gradient, direction).real
        for _ in range(_CHIRP_STEPS if self._is_chirped else _MAX_STEPS):
            if not error > _TOLERANCE * freedom:
                break
            change = echo(direction)
            product = correlate(change) + direction
            step = error / np.vdot(direction, product).real
            sources, gradient = sources + step * direction, gradient - step * product
            residual = residual - np.float32(step) * change
            error, before = np.vdot(gradient, scales * gradient).real, error
            direction = scales * gradient + error / before * direction

        in_delay = _energies(delay_modes, responses.delay_overlaps)
        in_doppler = _energies(doppler_modes, responses.doppler_overlaps)
        gains = delay_modes @ sources @ doppler_modes.T
        error_power = float(in_delay @ variances @ in_doppler)
        explained = float(np.vdot(matched, sources).real)
        return GainEstimate(gains, error_power, freedom, explained, residual)

    def _delay_gram(self, known: ComplexArray, rest: Disturbance) -> ComplexArray:
        """[delay, delay], from the strongest Doppler bin of each group, which stands for all."""
        taps, gram = self._responses.in_delay, np.zeros((), complex)
        for index, group in enumerate(self._groups):
            energies = (np.abs(known[group.rows]) ** 2).sum(axis=1)
            row = np.pad(known[group.rows[energies.argmax()]], self._responses.reach, "wrap")
            echoes = taps @ sliding_window_view(row, taps.shape[1])[:, ::-1].T
            weight = energies.sum() / (energies.max() + 1e-30)
            gram = gram + weight * (echoes.conj() @ rest.whiten_rows(index, echoes).T)
        return gram


def _modes(scales: np.ndarray, gram: ComplexArray) -> tuple[ComplexArray, RealArray]:
    """Patterns of gains [gain, mode] that have a prior variance of 1 and independent errors, and
    each one's SNR. `scales` is a root of the prior covariance."""
    snrs, rotation = np.linalg.eigh(scales.conj().T @ gram @ scales)
    return scales @ rotation, np.maximum(snrs, 0)


def _energies(modes: ComplexArray, overlaps: ComplexArray) -> RealArray:
    return (modes.conj() * (overlaps @ modes)).sum(axis=0).real
