"""One frame's effective channel, in the domain where it has the fewer diagonals."""

import functools

import scipy.fft

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.waveform.zak import inverse_zak, zak


class FrameChannel:
    """`band` is H and `colour` is G, in time order or after a DFT over the frame."""

    def __init__(
        self,
        effective: EffectiveChannel,
        frequency: FrequencyDomain,
        channel: NoisyPaths,
        delay_bins: int,
    ) -> None:
        [(self._knotted, dropped)] = effective.at_knots([channel])
        narrowed = frequency.narrowed(self._knotted, dropped)
        self._delay_bins, self.is_in_time = delay_bins, narrowed is None
        self.colour = self.colour_in_time = effective.colour
        if narrowed is None:
            self.band = self.band_in_time
        else:
            assert frequency.colour is not None
            self.band, self.colour = narrowed.band(), frequency.colour

    @functools.cached_property
    def band_in_time(self) -> Band:
        return self._knotted.band()

    def from_grid(self, grids: ComplexArray) -> ComplexArray:
        """Flat delay-Doppler grids [..., MN] to the band's domain. It is unitary."""
        in_time = inverse_zak(grids, self._delay_bins)
        return in_time if self.is_in_time else scipy.fft.fft(in_time, norm="ortho")

    def to_grid(self, vectors: ComplexArray) -> ComplexArray:
        return zak(self.to_time(vectors), self._delay_bins)

    def to_time(self, vectors: ComplexArray) -> ComplexArray:
        return vectors if self.is_in_time else scipy.fft.ifft(vectors, norm="ortho")

    def echo(self, grid: ComplexArray) -> ComplexArray:
        """Of a flat grid, in the band's domain."""
        return self.band @ self.from_grid(grid)
