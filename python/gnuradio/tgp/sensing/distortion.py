"""The distortion stage: cancels what real radios add to strong echoes, above all to the leakage.

This is digital self-interference cancellation, as in a full-duplex radio. It covers compression
and IQ imbalance in both transmitter and receiver, and phase noise. The linear part of each echo
stays, for the clutter filter and the fit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.sensing.echo_model import EchoModel
from gnuradio.tgp.sensing.phase_noise import phase_noise_of
from gnuradio.tgp.sensing.search_setup import SearchSetup
from gnuradio.tgp.sensing.signals import excerpt

# Basis functions for each amplifier's curve. More follow harder clipping, and each costs FFTs.
_CURVE_TERMS = 7
# Each pass starts from a better estimate of the linear part. Only severe distortion needs them all.
_MAX_PASSES = 5
# A further pass is made only if the last one left less than this fraction of what it was given.
_MIN_PROGRESS = 0.7
# Standard deviations by which a fit explains more than it would of noise. From the first it is
# subtracted, since even weak distortion adds false alarms. From the second all terms are fitted,
# which is slow.
_PROBABLE, _CERTAIN = 1.7, 5.0
# In delay bins. The gain and phase of a strong echo are taken to be constant for this long. Longer
# blocks would miss fast phase noise; shorter ones would leave less to fit the amplifiers on.
_BLOCK_BINS = 8
# Relative to the peak of the sent spectrum. Under this the static filter is mostly noise.
_BAND_EDGE = 1e-4
_SPECTRUM_BINS = 64
# Single precision shows no distortion under this fraction of the echo's energy.
_ROUNDING_ERROR = 1e-10


def without_distortion(setup: SearchSetup, model: EchoModel) -> ComplexArray | None:
    """The echo as perfect radios would have given it, or None if it shows no distortion."""
    signals = setup.signals
    bin_samples = setup.waveform.sample_rate / setup.waveform.bandwidth
    block = max(round(_BLOCK_BINS * bin_samples), _BLOCK_BINS)
    regression = _InBandRegression(signals.frame, len(signals.echo), block, model.has_targets)
    received = echo = signals.echo  # before and after the distortion is subtracted
    phasors = np.ones(1, np.complex64)
    fit: _TermFit | None = None
    for _ in range(_MAX_PASSES):
        linear = model.linear_part(echo)
        # The receiver forms its image after the phase of the oscillator has been applied.
        image = (linear * phasors**2).conj()
        residual, previous, has_changed = received - linear, fit, False
        # A quick test first: the receiver's terms need no filter, and are like the transmitter's.
        terms = [image, *_curve_terms(linear, 2)]
        fit = (
            previous
            if previous and previous.is_certain
            else regression.fit(terms, residual, linear)
        )
        if fit and fit.is_certain:
            all_terms = list(map(model.channel(echo), _transmitter_terms(signals.sent)))
            all_terms += [image, *_curve_terms(linear, _CURVE_TERMS)]
            full_fit = regression.fit(all_terms, residual, linear)
            if fit is previous or (full_fit and full_fit.is_certain):
                fit, terms = full_fit, all_terms
        if fit:
            distortion = regression.in_band(fit.weights @ np.array(terms))
            linear_gain = complex(np.vdot(linear, distortion)) / energy(linear)
            echo = received - (distortion - linear_gain * linear)
            has_changed = fit.is_certain and (
                not previous or fit.noise < _MIN_PROGRESS * previous.noise
            )
        if (phase := phase_noise_of(echo, linear, block // 2)) is not None:
            rotation = np.exp(-1j * phase).astype(np.complex64)
            received, echo, phasors = received * rotation, echo * rotation, phasors / rotation
        elif not has_changed:
            break
    return None if echo is signals.echo else echo


def _transmitter_terms(sent: ComplexArray) -> list[ComplexArray]:
    """The modulator's image, the amplifier's curve, and their first cross products."""
    power = np.square(np.abs(sent))
    scale = 1 / np.float32(max(float(power.max()), 1e-30))
    cross = [sent.conj() * (power * scale), sent * (sent * sent * scale)]
    return [sent.conj(), *cross, *_curve_terms(sent, _CURVE_TERMS)]


def _curve_terms(samples: ComplexArray, count: int) -> list[ComplexArray]:
    """x T_k(|x|) for k from 1: a memoryless polynomial, in Chebyshev's well-conditioned form."""
    amplitudes = np.abs(samples)
    scaled = amplitudes * np.float32(2 / max(float(amplitudes.max()), 1e-30)) - 1
    terms = [samples, samples * scaled]
    while len(terms) <= count:
        terms.append(2 * scaled * terms[-1] - terms[-2])
    return terms[1:]


class _TermFit(NamedTuple):
    weights: ComplexArray  # [term]
    noise: float  # what the terms leave, per dimension of the signal
    is_certain: bool


class _InBandRegression:
    """Least squares, weighted by the sent spectrum as the map weights the echo.

    A gain on the linear part in each block of samples is left free. So phase noise, and a target at
    the range of the leakage, do not bias the fit. `is_response_free` also leaves a short filter
    free, which a model of point targets lacks.
    """

    def __init__(self, frame: ComplexArray, size: int, block: int, is_response_free: bool) -> None:
        self._size, self._block, self._is_response_free = size, block, is_response_free
        self._step = max(block // (2 * _BLOCK_BINS), 1)
        self._padded = -(-size // block) * block
        self._fft_size = scipy.fft.next_fast_len(self._padded)
        segments = excerpt(frame, 0, -(-size // _SPECTRUM_BINS) * _SPECTRUM_BINS)
        window = np.hanning(_SPECTRUM_BINS).astype(np.float32)
        spectra = scipy.fft.fft(segments.reshape(-1, _SPECTRUM_BINS) * window)
        coarse = np.square(np.abs(spectra)).sum(axis=0) + 1e-30
        positions = np.arange(self._fft_size) * (_SPECTRUM_BINS / self._fft_size)
        spectrum = np.interp(positions, np.arange(_SPECTRUM_BINS + 1), np.append(coarse, coarse[0]))
        self._spectrum: RealArray = (spectrum / spectrum.max()).astype(np.float32)
        # Distortion is where the signal is strong, so it has fewer dimensions than the samples.
        powers = np.square(np.abs(self._blocks(frame))).sum(axis=-1)
        duty = float(powers.sum()) ** 2 / (len(powers) * float(powers @ powers) + 1e-30)
        self._dimensions = duty * float(self._spectrum.sum())

    def fit(
        self, terms: Sequence[ComplexArray], residual: ComplexArray, linear: ComplexArray
    ) -> _TermFit | None:
        """The sum of `terms` that is closest to `residual`. None if it explains only noise."""
        weights, explained, total = self._solve(terms, residual, linear)
        noise = max((total - explained) / max(self._dimensions, 1), _ROUNDING_ERROR)
        count = len(terms)
        deviations = (explained / noise - count) / count**0.5
        if not deviations > _PROBABLE:
            return None
        shrunk = weights * (1 - count * noise / explained)  # James-Stein
        return _TermFit(shrunk.astype(np.complex64), noise, deviations > _CERTAIN)

    def in_band(self, samples: ComplexArray) -> ComplexArray:
        spectrum = scipy.fft.fft(samples, self._fft_size)
        spectrum *= self._spectrum**2 / (self._spectrum**2 + _BAND_EDGE**2)
        return scipy.fft.ifft(spectrum, overwrite_x=True)[: self._size]

    def _solve(
        self, terms: Sequence[ComplexArray], residual: ComplexArray, linear: ComplexArray
    ) -> tuple[ComplexArray, float, float]:
        """The weights of the terms, the energy that they explain, and the residual's energy."""
        # Two differences of the linear part stand for the radio's own frequency response.
        earlier, later = (
            excerpt(linear, shift, len(linear)) for shift in (-self._step, self._step)
        )
        free = [later - earlier, later + earlier] if self._is_response_free else []
        rows, own = (
            np.array([self._blocks(row) for row in (*free, *terms, residual)]),
            self._blocks(linear),
        )
        energies = np.square(np.abs(own)).sum(axis=-1) + np.float32(1e-30)
        rows -= (np.einsum("rbn,bn->rb", rows, own.conj()) / energies)[..., None] * own
        spectra = scipy.fft.fft(rows.reshape(len(rows), -1), self._fft_size, norm="ortho")
        spectra = (spectra * np.sqrt(self._spectrum)).astype(complex)
        moments = spectra.conj() @ spectra.T
        loading = 1e-9 * moments.diagonal().real + _ROUNDING_ERROR * energy(linear) + 1e-30
        moments += np.diag(np.append(loading[:-1], 0))
        if count := len(free):
            taken = np.linalg.solve(moments[:count, :count], moments[:count, count:])
            moments = moments[count:, count:] - moments[count:, :count] @ taken
        cross = moments[:-1, -1]
        weights = np.linalg.solve(moments[:-1, :-1], cross)
        return weights, float(np.vdot(cross, weights).real), float(moments[-1, -1].real)

    def _blocks(self, samples: ComplexArray) -> ComplexArray:
        return excerpt(samples, 0, self._padded).reshape(-1, self._block)
