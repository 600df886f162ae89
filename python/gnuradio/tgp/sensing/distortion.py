"""The distortion stage: cancels what real radios add to strong echoes, above all to the leakage.

This is digital self-interference cancellation, as in a full-duplex radio. It covers compression
and IQ imbalance in both transmitter and receiver, and phase noise. The linear part of each echo
stays, for the clutter filter and the fit.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, RealArray, energy
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.sensing.echo_model import EchoModel
from gnuradio.tgp.sensing.search_setup import SearchSetup
from gnuradio.tgp.sensing.signals import Signals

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
# Bins of a lower weight are left out of the fit, which saves their time.
_LEAST_WEIGHT = 1e-5
# The fit weights the spectra of pieces of this many samples. Shorter ones would leak more from
# outside the band; longer ones would be slower.
_PIECE = 2048


class DistortionCanceller:
    """For one echo, which may be tried against several models."""

    def __init__(self, setup: SearchSetup) -> None:
        self._signals = setup.signals
        self._bin_samples = max(setup.waveform.sample_rate / setup.waveform.bandwidth, 1)
        self._regression: _InBandRegression | None = None

    def cleaned(self, model: EchoModel) -> ComplexArray | None:
        """The echo as perfect radios would have given it, or None if it shows no distortion."""
        if self._regression is None:
            self._regression = _InBandRegression(self._signals, self._bin_samples)
        phase_block = round(_BLOCK_BINS * self._bin_samples) // 2
        received = echo = self._signals.echo  # before and after the distortion is subtracted
        phasors: ComplexArray | None = None
        fit: _TermFit | None = None
        for _ in range(_MAX_PASSES):
            linear, previous = model.linear_part(echo), fit
            # The receiver forms its image after the phase of the oscillator has been applied.
            mirrored = linear if phasors is None else linear * phasors**2
            fit = self._fit(model, _EchoParts(received, echo, linear, mirrored), previous)
            has_changed = False
            if fit:
                distortion = self._regression.in_band(fit.weights @ fit.terms)
                linear_gain = complex(np.vdot(linear, distortion)) / energy(linear)
                echo = received - (distortion - linear_gain * linear)
                has_changed = fit.is_certain and (
                    not previous or fit.noise < _MIN_PROGRESS * previous.noise
                )
            if (phase := native.phase_noise_of(echo, linear, phase_block)) is not None:
                angles = phase.astype(np.float32)
                turn = np.cos(angles) + 1j * np.sin(angles)
                phasors = turn if phasors is None else phasors * turn
                received, echo = received * turn.conj(), echo * turn.conj()
            elif not has_changed:
                break
        return None if echo is self._signals.echo else echo

    def _fit(
        self, model: EchoModel, parts: "_EchoParts", previous: "_TermFit | None"
    ) -> "_TermFit | None":
        assert self._regression is not None
        quick = None
        if not (previous and previous.is_certain):
            # A quick test: the receiver's terms need no filter, and are like the transmitter's.
            terms = native.image_and_curve(parts.mirrored, parts.linear, 2)
            quick = self._regression.fit(terms, parts, model.has_targets)
            if not (quick and quick.is_certain):
                return quick
        filtered = list(map(model.channel(parts.cleaned), _transmitter_terms(self._signals.sent)))
        terms = np.vstack(
            [*filtered, native.image_and_curve(parts.mirrored, parts.linear, _CURVE_TERMS)]
        )
        full = self._regression.fit(terms, parts, model.has_targets)
        return full if quick is None or (full and full.is_certain) else quick


def _transmitter_terms(sent: ComplexArray) -> list[ComplexArray]:
    """The modulator's image, the amplifier's curve, and their first cross products."""
    power = np.square(np.abs(sent))
    scale = 1 / np.float32(max(float(power.max()), 1e-30))
    cross = [sent.conj() * (power * scale), sent * (sent * sent * scale)]
    return [*cross, *native.image_and_curve(sent, sent, _CURVE_TERMS)]


class _EchoParts(NamedTuple):
    received: ComplexArray
    cleaned: ComplexArray  # less the distortion that the last pass found
    linear: ComplexArray
    mirrored: ComplexArray  # what the receiver's image is the conjugate of


class _TermFit(NamedTuple):
    terms: ComplexArray  # [term, sample]
    weights: ComplexArray  # [term]
    noise: float  # what the terms leave, per dimension of the signal
    is_certain: bool


class _InBandRegression:
    """Least squares, weighted by the sent spectrum as the map weights the echo.

    A gain on the linear part in each block of samples is left free. So phase noise, and a target at
    the range of the leakage, do not bias the fit.
    """

    def __init__(self, signals: Signals, bin_samples: float) -> None:
        size, self._step = len(signals.echo), max(int(bin_samples / 2), 1)
        self._block = WIDEST * max(round(_BLOCK_BINS * bin_samples / WIDEST), 1)
        coarse = native.periodogram(signals.frame, _SPECTRUM_BINS) + 1e-30
        coarse /= coarse.max()
        self._coarse = np.concatenate([coarse, coarse[:1]], dtype=np.float32)
        self._weights = self._spectrum(max(_PIECE, 1 << math.ceil(math.log2(self._block))))
        self._weights[self._weights < _LEAST_WEIGHT] = 0
        # Distortion is where the signal is strong, so it has fewer dimensions than the samples.
        powers = native.block_energies(signals.frame, size, self._block)
        length = self._block * float(powers.sum()) ** 2 / (float(powers @ powers) + 1e-30)
        self._dimensions = length * float(coarse.sum()) / _SPECTRUM_BINS

    def fit(self, terms: ComplexArray, echo: _EchoParts, is_response_free: bool) -> _TermFit | None:
        """The sum of `terms` that is closest to the distortion. None if it explains only noise.

        `is_response_free` also leaves a short filter free, which a model of point targets lacks.
        """
        step = self._step if is_response_free else 0
        weights, explained, total = native.regress(
            terms, echo.received, echo.linear, self._block, self._weights, step
        )
        noise = max((total - explained) / max(self._dimensions, 1), native.ROUNDING_ERROR)
        count = len(terms)
        deviations = (explained / noise - count) / count**0.5
        if not deviations > _PROBABLE:
            return None
        shrunk = weights * (1 - count * noise / explained)  # James-Stein
        return _TermFit(terms, shrunk.astype(np.complex64), noise, deviations > _CERTAIN)

    def in_band(self, samples: ComplexArray) -> ComplexArray:
        spectrum = scipy.fft.fft(samples, native.fast_fft_size(max(len(samples), _PIECE)))
        squares = np.square(self._spectrum(len(spectrum)))
        spectrum *= squares / (squares + _BAND_EDGE**2)
        return scipy.fft.ifft(spectrum, overwrite_x=True)[: len(samples)]

    def _spectrum(self, bins: int) -> RealArray:
        """The sent signal's, with a peak of 1. `bins` is a multiple of the coarse ones."""
        steps = bins // _SPECTRUM_BINS
        slopes = (self._coarse[1:] - self._coarse[:-1])[:, None] / np.float32(steps)
        return (self._coarse[:-1, None] + slopes * np.arange(steps, dtype=np.float32)).ravel()
