"""The head of a burst: the preamble, then the header as OFDM that needs no equaliser.

The header is differential QPSK across subcarriers. Adjacent subcarriers fade alike, so no channel
estimate is needed, and a faded pair gives a correspondingly weak soft bit.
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
#: The header survives an echo as strong as the first path up to this many delay bins after it.
MAX_ECHO_BINS = 4.5
_CARRIERS = np.arange(-_PERIOD // 2, _PERIOD // 2 + 1) / _PERIOD
#: Corrections to the preamble's carrier offset, tried in turn, as fractions of the bandwidth. In a
#: fade, the preamble's estimate can be wrong by the largest Doppler shift or more.
OFFSET_TRIALS = tuple(share / _PERIOD for share in (0, -0.18, 0.18, -0.36, 0.36))
MIN_SAMPLES_PER_BIN, _MAX_SAMPLES_PER_BIN = 1.2, 1024


class HeaderModem:
    """Modulates the preamble and header, and demodulates the header. `samples` is their length."""

    def __init__(self, sample_rate: float, bandwidth: float) -> None:
        per_bin = self.samples_per_bin = sample_rate / bandwidth
        if not MIN_SAMPLES_PER_BIN <= per_bin <= _MAX_SAMPLES_PER_BIN:
            raise ValueError(
                f"the modem needs a sample_rate from {MIN_SAMPLES_PER_BIN * bandwidth:.0f} to "
                f"{_MAX_SAMPLES_PER_BIN * bandwidth:.0f} on this lattice, not {sample_rate:.0f}"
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
        # A block begins between samples, which rotates each carrier by its own angle.
        self._leads = _tones((self._firsts - begins) / per_bin).T.astype(np.complex64)
        read = np.arange(round(_PERIOD * per_bin))
        self._windows = np.rint(begins + _PREFIX * per_bin).astype(int)[:, None] + read
        self._analysis = (_tones(-read / per_bin).T / len(read)).astype(np.complex64, order="C")

    def modulate(self, header: bytes) -> ComplexArray:
        """The samples of the preamble and the header, at unit power."""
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
        """The header's bytes, not yet checked. samples[0] is sample `origin` of the stream."""
        offset = found.offset + trial / self.samples_per_bin
        head = native.centre(samples, round(found.start) - origin, self.samples, offset)
        carriers = head.take(self._windows) @ self._analysis
        phase_steps = carriers[:, 1:] * carriers[:, :-1].conj()
        return self._coder.decode(phase_steps.view(np.float32).ravel())


def _tones(bins: np.ndarray) -> ComplexArray:
    """[carrier, time]"""
    return np.exp(2j * np.pi * np.outer(_CARRIERS, bins))
