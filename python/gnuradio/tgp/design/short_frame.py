"""Capacity of a frame that has far fewer samples than symbols, as a TGP's has near beta = 2."""

import numpy as np

from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.lmmse import RIDGE
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth, tables_of

_MAX_SAMPLES = 1024


def is_short(waveform: Waveform) -> bool:
    return waveform.frame_samples <= min(waveform.symbols_per_frame // 4, _MAX_SAMPLES)


class ShortFrame:
    """The capacity that `Equalizer` gives, computed on the few shapes that the frame can take.

    There every symbol overlaps every other, so the equaliser's band is a full matrix, and a
    sweep that crosses beta = 2 would spend nearly all of its time on it.
    """

    def __init__(self, waveform: Waveform) -> None:
        shaping = tables_of(waveform).shaper.matrix().toarray().astype(complex)
        powers, shapes = np.linalg.eigh(shaping @ shaping.conj().T)
        ridge = RIDGE * powers[-1]
        kept = powers > 1e-3 * ridge
        powers, shapes = powers[kept], shapes[:, kept]
        self._sent = np.ascontiguousarray((shapes * np.sqrt(powers)).T, np.complex64)
        # The matched filter with whitened noise. It suppresses eigenvectors under the ridge.
        self._received = shapes.conj() * np.sqrt(powers / (powers + ridge))
        rate = waveform.sample_rate
        self._emulation = rate, filter_length(signal_bandwidth(waveform), rate)

    def capacity(self, paths: Paths, noise_power: float) -> float:
        """Bits per frame."""
        received = np.array([paths.apply(shape, *self._emulation) for shape in self._sent])
        gains = np.linalg.svd(received @ self._received, compute_uv=False) ** 2
        return float(np.log2(1 + gains / noise_power).sum())
