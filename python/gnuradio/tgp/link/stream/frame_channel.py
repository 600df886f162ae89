"""One frame's effective channel, in the domain where it has the fewer diagonals."""

import functools

import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, IntArray
from gnuradio.tgp.link.band import Band
from gnuradio.tgp.link.effective import EffectiveChannel, NoisyPaths
from gnuradio.tgp.link.frequency_domain import FrequencyDomain
from gnuradio.tgp.link.stream.pilot_grid import PilotGrid
from gnuradio.tgp.waveform.zak import inverse_zak, zak

# With more than this share of empty delay bins, `EmptyBins` would need too many steps.
_MOST_EMPTY = 0.08


class FrameChannel:
    """`band` is H and `colour` is G, in time order or after a DFT over the frame."""

    def __init__(
        self,
        effective: EffectiveChannel,
        frequency: FrequencyDomain,
        channel: NoisyPaths,
        pilots: PilotGrid,
    ) -> None:
        [(self._knotted, dropped)] = effective.at_knots([channel])
        may_narrow = pilots.empty_in_time.size <= _MOST_EMPTY * len(pilots.known)
        narrowed = frequency.narrowed(self._knotted, dropped) if may_narrow else None
        self._delay_bins, self.is_in_time = pilots.delay_bins, narrowed is None
        self.colour = self.colour_in_time = effective.colour
        if narrowed is None:
            self.band = self.band_in_time
        else:
            assert frequency.colour is not None
            self.band, self.colour = narrowed.band(), frequency.colour

    @functools.cached_property
    def band_in_time(self) -> Band:
        return self._knotted.band()

    def columns_in_time(self, points: IntArray) -> ComplexArray:
        """[point, diagonal]: a few of `band_in_time`'s columns."""
        return self._knotted.knots.spread_to(points, self._knotted.at_knots)

    def from_grid(self, grids: ComplexArray) -> ComplexArray:
        """Flat delay-Doppler grids [..., MN] to the band's domain. It is unitary."""
        return self.from_time(inverse_zak(grids, self._delay_bins))

    def from_time(self, vectors: ComplexArray) -> ComplexArray:
        return vectors if self.is_in_time else scipy.fft.fft(vectors, norm="ortho")

    def to_grid(self, vectors: ComplexArray) -> ComplexArray:
        return zak(self.to_time(vectors), self._delay_bins)

    def to_time(self, vectors: ComplexArray) -> ComplexArray:
        return vectors if self.is_in_time else scipy.fft.ifft(vectors, norm="ortho")

    def echo(self, grid: ComplexArray) -> ComplexArray:
        """Of a flat grid, in the band's domain."""
        return self.band @ self.from_grid(grid)
