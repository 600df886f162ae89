"""How far an estimated channel is from the true one."""

import functools
import math

from gnuradio.tgp.arrays import ComplexArray, energy
from gnuradio.tgp.channel.interpolation import filter_length
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.link.lmmse import random_probe
from gnuradio.tgp.waveform.waveform import Waveform, signal_bandwidth


def error_db(waveform: Waveform, estimate: Paths, truth: Paths) -> float:
    """The normalised MSE of the effective channel H, sampled with one fixed random frame."""
    sent, length = _probe(waveform)
    estimated, true = (
        waveform.demodulate(paths.apply(sent, waveform.sample_rate, length))
        for paths in (estimate, truth)
    )
    return 10 * math.log10((energy(estimated - true) + 1e-300) / (energy(true) + 1e-300))


@functools.lru_cache(maxsize=2)
def _probe(waveform: Waveform) -> tuple[ComplexArray, int]:
    """The frame's samples, and the length of filter that delays them."""
    length = filter_length(signal_bandwidth(waveform), waveform.sample_rate)
    return waveform.modulate(random_probe(waveform.symbols_per_frame)), length
