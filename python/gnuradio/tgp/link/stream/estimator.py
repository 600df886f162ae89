"""A frame's paths and noise: from its pilot, whatever the pattern, and then from its data."""

import math
from typing import NamedTuple

import numpy as np

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, as_one_grid, energy
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.coding.recognition import soft_decisions
from gnuradio.tgp.coding.soft_symbols import SoftSymbols
from gnuradio.tgp.cores import one_blas_thread
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.stream.frame_channel import FrameChannel
from gnuradio.tgp.link.stream.frame_fit import FrameFit, GridChannelModel
from gnuradio.tgp.link.stream.frame_format import FrameFormat, checked_format
from gnuradio.tgp.link.stream.linear_model import LinearModel

# The first frames are fitted several times, each with the noise and the prior of the last fit.
_PASSES = (4, 2, 2)
# The noise before any is measured, as a share of the received power.
_FIRST_NOISE = 0.05
# The pilot's noise is a mean over about this many degrees of freedom. More follows more slowly.
_NOISE_FREEDOM = 200
# Decisions with a larger variance than this add nothing to the pilot.
_USEFUL_VARIANCE = 0.7
# If a frame's first decisions have a smaller one than this, the next frame's need only a rough fit
# of the pilot.
_SURE_VARIANCE = 0.02
# They are fed back until their variance is this share of the noise, or falls by less than this.
_SMALL_SHARE, _LEAST_PROGRESS = 0.1, 0.9
# Without decisions, the data is subtracted so many times, if the noise is under this share.
_CANCELLATIONS, _WORTH_CANCELLING = 2, 0.06


class PathEstimate(NamedTuple):
    """As `Equalizer.equalize` takes them. The paths lie on a fixed grid of delays and Dopplers:
    together they act as the channel does, but they are not its true paths."""

    paths: Paths
    noise_power: float  # the variance per sample
    error_power: float  # the estimate's own error, as more noise


_NO_CHANNEL = PathEstimate(Paths.of([]), 0.0, 0.0)


class ChannelEstimator:
    """Estimates the channel of each frame of `frame_format`, whose data has a power of 1.

    modulation: the data's. None recognises BPSK to 64-QAM in each frame, and needs no
        constellation at all where it finds none.
    rounds: the most rounds in which the data refines the pilot's estimate. 0 is several times as
        fast, and leaves an error about 20 dB below the signal in a fading channel.

    It learns the channel's spreads and the noise as it goes, so give it the frames in order.
    """

    def __init__(
        self, frame_format: FrameFormat, modulation: str | None = None, rounds: int = 8
    ) -> None:
        self._waveform = checked_format(frame_format).waveform
        self._modulation = None if modulation is None else Modulation(modulation)
        self._rounds = checks.whole("rounds", rounds, 0)
        self._model = GridChannelModel(frame_format)
        self._effective = EffectiveChannel(self._waveform)
        self._frequency = FrequencyDomain(self._effective.colour)
        self.forget()

    def forget(self) -> None:
        """Take the next frame as the first of another sender or channel."""
        self._model.scattering.forget()
        self._noise, self._noise_freedom = 0.0, 0.0
        self._has_margin = False

    def estimate(self, grid: ArrayLike) -> PathEstimate:
        """From one frame of `Waveform.demodulate`. If it shows no pilot, there are no paths."""
        frame = as_one_grid(grid, self._waveform.delay_bins, self._waveform.doppler_bins)
        power = energy(frame.astype(complex)) / len(frame)
        if not 1e-30 < power < 1e30:
            return _NO_CHANNEL
        unit = frame * np.float32(power**-0.5)
        with one_blas_thread():
            fit = self._from_pilot(unit, power)
            if not fit.has_pilot:
                self.forget()
                return _NO_CHANNEL
            self._refine(fit, unit)
            self._model.scattering.learn(fit.latest.gains)
        paths = self._model.paths.paths(math.sqrt(power) * fit.latest.gains)
        return PathEstimate(paths, fit.noise * power, fit.latest.error_power * power)

    def _from_pilot(self, grid: ComplexArray, power: float) -> FrameFit:
        """`grid` has been scaled from its `power` to 1."""
        earlier, count = self._noise / power, self._model.scattering.frames
        fit = FrameFit(self._model, grid, earlier or _FIRST_NOISE)
        for _ in range(_PASSES[count] if count < len(_PASSES) else 1):
            evidence = fit.from_pilot(is_rough=self._has_margin)
            freedom = self._noise_freedom + evidence.freedom
            if evidence.freedom:
                fit.noise = (self._noise_freedom * earlier + evidence.energy) / freedom
        self._noise, self._noise_freedom = fit.noise * power, min(freedom, _NOISE_FREEDOM)
        return fit

    def _refine(self, fit: FrameFit, grid: ComplexArray) -> None:
        model, constellation = self._model, self._modulation
        belief: SoftSymbols | None = None
        cancellations = _CANCELLATIONS if model.is_empty.any() else 0
        for _ in range(self._rounds):
            noise = fit.noise + fit.latest.error_power
            paths = NoisyPaths(model.paths.paths(fit.latest.gains), noise, is_estimate=True)
            channel = FrameChannel(self._effective, self._frequency, paths, model.pilots)
            frame = LinearModel(grid, channel, noise, model.pilots)
            estimates, earlier = frame.lmmse(*belief or ()), belief
            constellation, belief = soft_decisions(estimates, constellation, belief is not None)
            if earlier is None:
                self._has_margin = belief is not None and belief.variance < _SURE_VARIANCE
            if belief is not None and belief.variance < _USEFUL_VARIANCE:
                fit.with_data(belief)
                enough = _LEAST_PROGRESS * (earlier.variance if earlier else 1)
                is_done = not _SMALL_SHARE * fit.noise < belief.variance < enough
            elif earlier is None and cancellations and fit.noise < _WORTH_CANCELLING:
                fit.without_data(estimates, channel)
                belief, cancellations, is_done = None, cancellations - 1, False
            else:
                is_done = True
            if is_done:
                return
