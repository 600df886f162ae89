"""A channel as a filter whose taps change linearly between knots, and where those knots lie."""

from typing import NamedTuple

from gnuradio.tgp.arrays import ComplexArray, RealArray
from gnuradio.tgp.kernels import WIDEST, native
from gnuradio.tgp.link.frame_layout import FrameLayout

# The fewest symbols in a tile, and per lag. Smaller tiles waste more on their overlap, and larger
# ones outgrow the cache.
_TILE_SYMBOLS, _TILE_SYMBOLS_PER_LAG = 2400, 48
# Knots are at least this many symbols apart, even where a path then turns more than it should.
_SHORTEST_STRIDE = 16
# And at most this many, or so many per lag. Longer FFTs would outgrow the first-level cache.
_LONGEST_STRIDE, _STRIDE_PER_LAG = 150, 3


class VaryingFilter(NamedTuple):
    """y[b, m] = sum_d h_m[b, d] x[m + L - 1 - d], with L odd, in each tile of a frame.

    At output m = k `stride` of a tile, h_m is weights[tile, k] @ `responses`, which are
    [function, branch, L]. A branch is one sequence of observations per symbol: one phase of an
    oversampled signal, or one antenna. Output m lines up with input m + L // 2.
    """

    weights: RealArray
    responses: ComplexArray
    stride: int

    def apply(self, inputs: ComplexArray) -> ComplexArray:
        """H x in the first tile: [n + L - 1] to [branch, n]."""
        return native.filter_varying(self, inputs)


class Tiling(NamedTuple):
    """A frame is equalised in `tiles` parts of whole rows, each with `pad` symbols on both sides.

    The parts meet at pilot strips, which next to no echo crosses, so they are solved apart.
    """

    tiles: int
    symbols: int  # per tile
    pad: int
    lags: int

    @classmethod
    def of(cls, layout: FrameLayout, pad: int, lags: int) -> "Tiling":
        most = layout.window.size // max(_TILE_SYMBOLS, _TILE_SYMBOLS_PER_LAG * lags)
        tiles = max((n for n in range(1, most + 1) if layout.rows % n == 0), default=1)
        return cls(tiles, layout.window.size // tiles, pad, lags)

    def stride(self, longest: float) -> int:
        """Symbols between knots, at most about `longest`, that fill the kernel's vectors."""
        limit = max(_LONGEST_STRIDE, _STRIDE_PER_LAG * self.lags)
        longest = int(min(max(longest, _SHORTEST_STRIDE), limit))
        # The kernel puts one empty stride before the inputs.
        inputs = self.symbols + 2 * self.pad + self.lags - 1
        strides = WIDEST * -(-(inputs + longest) // (WIDEST * longest))
        return -(-inputs // (strides - 1))
