"""A burst's head on air: the preamble, then the header on carriers that need no equaliser.

Each header symbol is the turn from one carrier to the next. Neighbours fade alike, so nothing
about the channel need be known, and a faded pair gives a weak soft bit by itself.
"""

import math

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.convolutional import Coder
from gnuradio.tgp.coding.mapping import Mapper
from gnuradio.tgp.kernels import native
from gnuradio.tgp.modem.format1.preamble import PREAMBLE_BINS, Detection, preamble_samples

# In delay bins. A block is read for _PERIOD from _PREFIX on, and overlaps the next by _TAPER.
_BLOCKS, _PERIOD, _SPACING, _PREFIX, _TAPER = 6, 32, 38, 5, 2
HEAD_BINS = PREAMBLE_BINS + _BLOCKS * _SPACING + _TAPER
_CARRIERS = np.arange(-_PERIOD // 2, _PERIOD // 2 + 1) / _PERIOD
#: Carrier offsets to try in turn, from the preamble's, as shares of the bandwidth. A fade
#: throws that by up to the largest Doppler or more.
OFFSET_TRIALS = tuple(share / _PERIOD for share in (0, -0.18, 0.18, -0.36, 0.36))
LEAST_SAMPLES_PER_BIN, _MOST_SAMPLES_PER_BIN = 1.2, 1024


class Head:
    """`samples` is its length."""

    def __init__(self, sample_rate: float, bandwidth: float) -> None:
        per_bin = self.samples_per_bin = sample_rate / bandwidth
        if not LEAST_SAMPLES_PER_BIN <= per_bin <= _MOST_SAMPLES_PER_BIN:
            raise ValueError(
                f"the modem needs a sample_rate from {LEAST_SAMPLES_PER_BIN * bandwidth:.0f} to "
                f"{_MOST_SAMPLES_PER_BIN * bandwidth:.0f} on this lattice, not {sample_rate:.0f}"
            )
        self.samples = math.ceil(HEAD_BINS * per_bin - 1e-6)
        self._mapper = Mapper("qpsk")
        self._coder = Coder("1/2", _BLOCKS * _PERIOD * self._mapper.bits)
        self._preamble = preamble_samples(per_bin, math.ceil((PREAMBLE_BINS + 4) * per_bin))

        begins = (PREAMBLE_BINS + _SPACING * np.arange(_BLOCKS)) * per_bin
        self._firsts = np.ceil(begins).astype(int)
        bins = np.arange(math.floor((_SPACING + _TAPER) * per_bin)) / per_bin
        edges = np.minimum(np.minimum(bins, _SPACING + _TAPER - bins) / _TAPER, 1)
        taper = np.sin(np.pi / 2 * edges) ** 2 / math.sqrt(len(_CARRIERS))
        self._tones = (taper * _tones(bins - _PREFIX)).astype(np.complex64)
        # A block begins between samples, which turns each carrier by its own angle.
        self._leads = _tones((self._firsts - begins) / per_bin).T.astype(np.complex64)
        read = np.arange(round(_PERIOD * per_bin))
        self._windows = np.rint(begins + _PREFIX * per_bin).astype(int)[:, None] + read
        self._analysis = (_tones(-read / per_bin).T / len(read)).astype(np.complex64, order="C")

    def modulate(self, header: bytes) -> ComplexArray:
        """Of unit power."""
        carriers = np.ones((_BLOCKS, len(_CARRIERS)), np.complex64)
        carriers[:, 1:] = self._mapper.symbols(self._coder.encode(header)).reshape(_BLOCKS, -1)
        blocks = (carriers.cumprod(axis=1) * self._leads) @ self._tones
        head = np.zeros(self.samples + 1, np.complex64)
        head[: len(self._preamble)] = self._preamble
        for first, block in zip(self._firsts, blocks, strict=True):
            head[first : first + len(block)] += block
        return head[:-1]

    def demodulate(
        self, samples: ComplexArray, origin: int, found: Detection, trial: float = 0.0
    ) -> bytes:
        """The header's bytes, right or wrong. samples[0] is sample `origin` of the stream."""
        offset = found.offset + trial / self.samples_per_bin
        head = native.centre(samples, round(found.start) - origin, self.samples, offset)
        carriers = head.take(self._windows) @ self._analysis
        turns = carriers[:, 1:] * carriers[:, :-1].conj()
        return self._coder.decode(turns.view(np.float32).ravel())


def _tones(bins: np.ndarray) -> ComplexArray:
    """[carrier, time]"""
    return np.exp(2j * np.pi * np.outer(_CARRIERS, bins))
