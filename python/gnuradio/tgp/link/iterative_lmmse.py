"""LMMSE equalisation of a symbol sequence by preconditioned conjugate gradients.

A radio channel changes little within its delay spread, so it is close to one complex gain per cell
of a short-time Fourier grid. That view gives the preconditioner, the output SINR and the capacity.
The cost per symbol grows with the channel's length, and not with its square.
"""

import functools
import math

import numpy as np
import scipy.fft

from gnuradio.tgp.arrays import ComplexArray, IntArray, RealArray
from gnuradio.tgp.link.varying_filter import VaryingFilter

# The solver stops when a step gains less than this share of the LMMSE error.
_TOLERANCE = 0.03
_MAX_STEPS = 40
_SHORTEST_BLOCK, _LONGEST_BLOCK = 16, 2048


def block_length(delay_spread: float, doppler_spread: float) -> int:
    """Symbols per Fourier block, for RMS spreads in symbols and in cycles per symbol."""
    balanced = 2 * math.sqrt((delay_spread + 0.5) / max(doppler_spread, 1e-12))
    return int(np.clip(2 ** round(math.log2(balanced)), _SHORTEST_BLOCK, _LONGEST_BLOCK))


class IterativeLmmse:
    """For y = H x + n, with `size` symbols in x and white noise of variance `noise`."""

    def __init__(self, channel: VaryingFilter, noise: float, size: int, block: int) -> None:
        self._channel, self._noise, self._size = channel, np.float32(noise), size
        self._hop = block // 2
        #: Block b is centred on symbol b hop.
        self._centres = self._hop * np.arange(-(-size // self._hop) + 1)
        self._power = _power_response(channel, self._centres, block)
        self.steps = 0

    def capacities(self, times: IntArray, snrs: RealArray) -> RealArray:
        """Bits per Gaussian symbol at `times`. `snrs` are what a channel of gain 1 would give."""
        snrs = self._power[(times + self._hop // 2) // self._hop] * snrs[:, None]
        return np.log2(1 + snrs).mean(axis=1)

    def solve(self, residual: ComplexArray, variances: RealArray) -> tuple[ComplexArray, RealArray]:
        """Each symbol's matched statistic s = H^H C^-1 r, and its gain h^H C^-1 h.

        `residual` r [branch, n] is y less the echo of the symbols' prior means, `variances` are
        their prior variances, and C = H diag(variances) H^H + noise I. A symbol's LMMSE estimate
        is its mean plus its variance times s. Both results are zero for a known symbol.
        """
        scale = np.sqrt(variances)
        is_unknown = (variances > 0).astype(np.float32)
        local = self._block_means(variances)[:, None]
        inverse = 1 / (local * self._power + self._noise)

        solution = np.zeros(self._size, np.complex64)
        remainder = scale * self._channel.adjoint(residual)
        direction = is_unknown * self._filtered(remainder, inverse)
        error = np.vdot(remainder, direction).real
        enough = _TOLERANCE * self._noise * self._size
        for _ in range(_MAX_STEPS):
            if not error > 0:
                break
            product = self._channel.adjoint(self._channel.apply(scale * direction))
            product *= scale
            product += self._noise * direction
            step = error / np.vdot(direction, product).real
            solution += step * direction
            self.steps += 1
            # The step removed step * error. Convergence is about geometric, so little is left.
            if step * error < enough:
                break
            remainder -= step * product
            preconditioned = is_unknown * self._filtered(remainder, inverse)
            error, before = np.vdot(remainder, preconditioned).real, error
            direction = preconditioned + (error / before) * direction

        # The extrinsic precision hardly depends on the variance, so it is what is interpolated.
        precisions = (self._power * inverse).mean(axis=1) / (self._noise * inverse.mean(axis=1))
        precision = np.interp(np.arange(self._size), self._centres, precisions).astype(np.float32)
        return solution / (scale + (1 - is_unknown)), precision / (1 + variances * precision)

    def _halves(self, values: np.ndarray) -> np.ndarray:
        """[block + 1, hop]: `values`, with zeros before and after. Block b is rows b and b + 1."""
        padded = np.zeros((len(self._centres) + 1) * self._hop, values.dtype)
        padded[self._hop :][: self._size] = values
        return padded.reshape(-1, self._hop)

    def _block_means(self, values: RealArray) -> RealArray:
        halves, window = self._halves(values), _window(self._hop) ** 2 / self._hop
        return halves[:-1] @ window[: self._hop] + halves[1:] @ window[self._hop :]

    def _filtered(self, values: ComplexArray, gains: RealArray) -> ComplexArray:
        """`values` with one of `gains` [block, bin] on each cell, by weighted overlap-add."""
        halves, window = self._halves(values), _window(self._hop)
        blocks = np.hstack([halves[:-1], halves[1:]])
        blocks *= window
        spectra = scipy.fft.fft(blocks, overwrite_x=True)
        spectra *= gains
        blocks = scipy.fft.ifft(spectra, overwrite_x=True)
        blocks *= window
        return (blocks[:-1, self._hop :] + blocks[1:, : self._hop]).ravel()[: self._size]


@functools.cache
def _window(hop: int) -> RealArray:
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)).astype(np.float32)


def _power_response(channel: VaryingFilter, times: np.ndarray, bins: int) -> RealArray:
    """[time, bin]: |H(t, f)|^2 summed over the branches, at `times` of the filter's input."""
    knots = np.clip((times - channel.reach) / channel.stride, 0, len(channel.taps) - 1.001)
    before, after = knots.astype(int), (knots % 1).astype(np.float32)[:, None, None]
    taps = channel.taps[before] * (1 - after) + channel.taps[before + 1] * after
    fine = bins * -(-taps.shape[2] // bins)
    spectra = scipy.fft.fft(taps, fine)[:, :, :: fine // bins]
    return (spectra.real**2 + spectra.imag**2).sum(axis=1)
