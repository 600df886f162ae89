"""Test signals for the benchmarks."""

import numpy as np

from gnuradio import gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.coding.constellations import Modulation
from gnuradio.tgp.waveform.waveform import Waveform


def qpsk_frames(waveform: Waveform, frames: int) -> ComplexArray:
    """Seeded symbols for `frames` frames, flat."""
    return Modulation("qpsk").random(np.random.default_rng(0), frames * waveform.symbols_per_frame)


def stream_tag(offset: int, key: object, value: object) -> gr.tag_t:
    tag = gr.tag_t()
    tag.offset, tag.key, tag.value = offset, key, value
    return tag
