"""A channel as a filter whose taps change linearly between knots."""

from dataclasses import dataclass

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.kernels import native


@dataclass(frozen=True, eq=False)
class VaryingFilter:
    """y[b, m] = sum_d h_m[b, d] x[m + L - 1 - d], where h_m is taps[k] at m = k `stride`.

    `taps` is [knot, branch, L] with L odd. A branch is one sequence of observations per symbol:
    one phase of an oversampled signal, or one antenna. Output m lines up with input m + L // 2.
    """

    taps: ComplexArray
    stride: int

    @property
    def reach(self) -> int:
        """The largest lag either side of zero."""
        return self.taps.shape[2] // 2

    def apply(self, symbols: ComplexArray) -> ComplexArray:
        """H x: [n + L - 1] to [branch, n]."""
        return native.filter_varying(self.taps, self.stride, symbols)

    def adjoint(self, observed: ComplexArray) -> ComplexArray:
        """H^H y: [branch, n] to [n + L - 1]."""
        return native.filter_varying_adjoint(self.taps, self.stride, observed)
