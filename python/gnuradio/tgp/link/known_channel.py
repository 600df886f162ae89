"""The LMMSE estimates of many frames whose paths are known, each in its narrower domain."""

import itertools
from collections.abc import Sequence

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.lmmse import estimate_each
from gnuradio.tgp.waveform.zak import inverse_zak, zak


class KnownChannelSolver:
    """unbiased: scale the estimates up to the constellation's size."""

    def __init__(
        self,
        effective: EffectiveChannel,
        frequency: FrequencyDomain,
        delay_bins: int,
        unbiased: bool,
    ) -> None:
        self._effective, self._frequency = effective, frequency
        self._delay_bins, self._unbiased = delay_bins, unbiased

    def solve(
        self, grids: ComplexArray, channels: Sequence[NoisyPaths]
    ) -> tuple[ComplexArray, list[float]]:
        """Estimates of `grids` [frame, MN], and each frame's capacity in bits."""
        in_time = self._effective.at_knots(channels)
        narrowed = [self._frequency.narrowed(band, dropped) for band, dropped in in_time]
        observed, estimates, capacities = inverse_zak(grids, self._delay_bins), [], []
        for is_in_time, run in itertools.groupby(range(len(grids)), lambda k: not narrowed[k]):
            frames = list(run)
            bands = [narrowed[k] or in_time[k][0] for k in frames]
            noise_powers = [channels[k].noise_power for k in frames]
            part = observed[frames[0] : frames[-1] + 1]
            colour = self._effective.colour if is_in_time else self._frequency.colour
            assert colour is not None
            if not is_in_time:
                part = scipy.fft.fft(part, norm="ortho", overwrite_x=True)
            part, bits = estimate_each(bands, colour, noise_powers, part, self._unbiased)
            estimates.append(
                part if is_in_time else scipy.fft.ifft(part, norm="ortho", overwrite_x=True)
            )
            capacities += bits
        joined = estimates[0] if len(estimates) == 1 else np.concatenate(estimates)
        return zak(joined, self._delay_bins), capacities
