"""LMMSE equalisation of a frame whose channel is known."""

from typing import Any

from gnuradio.tgp import checks
from gnuradio.tgp.arrays import ArrayLike, ComplexArray, as_grids
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.effective import EffectiveChannel
from gnuradio.tgp.link.lmmse import Lmmse
from gnuradio.tgp.waveform.waveform import Waveform, checked_waveform
from gnuradio.tgp.waveform.zak import inverse_zak, zak


class Equalizer:
    """The LMMSE equaliser for one waveform, with the matched filter's coloured noise.

    unbiased: scale the estimates up to the constellation's size, as slicing QAM needs.
    heard_samples: how many of a frame's samples reached the demodulator, if not all.
    """

    def __init__(
        self, waveform: Waveform, *, unbiased: bool = False, heard_samples: int | None = None
    ) -> None:
        self._waveform = checked_waveform(waveform)
        if heard_samples is not None:
            heard_samples = checks.whole("heard_samples", heard_samples, 1, waveform.frame_samples)
        self._effective = EffectiveChannel(waveform, heard_samples)
        self._unbiased = unbiased

    def equalize(
        self, grid: ArrayLike, paths: Any, noise_power: float
    ) -> tuple[ComplexArray, float]:
        """Estimates of unit-power symbols, and the channel's capacity in bits per frame.

        `grid` is one frame from `Waveform.demodulate`. `paths` are rows of (gain, delay, Doppler)
        with t = 0 at the frame's first sample, and `noise_power` is the variance per sample.
        A delay may be negative.
        """
        size, delay_bins = self._waveform.symbols_per_frame, self._waveform.delay_bins
        frames = as_grids("grid", grid, delay_bins, self._waveform.doppler_bins)
        if len(frames) != 1:
            raise ValueError(f"grid must be one frame of {size} items, not {frames.size} items")
        lmmse = self._factored(paths, noise_power)
        symbols = zak(lmmse.estimate(inverse_zak(frames[0], delay_bins)), delay_bins)
        if self._unbiased:
            symbols *= 1 / lmmse.gain
        return symbols, lmmse.capacity

    def capacity(self, paths: Any, noise_power: float) -> float:
        """Bits per frame that Gaussian symbols carry through `paths`; infinite with no noise."""
        return self._factored(paths, noise_power).capacity

    def _factored(self, paths: Any, noise_power: float) -> Lmmse:
        noise_power = checks.within("noise_power", noise_power, 0)
        band = self._effective.band(Paths.of(paths, at_receiver=True), noise_power)
        return Lmmse(band, self._effective.colour, noise_power)
