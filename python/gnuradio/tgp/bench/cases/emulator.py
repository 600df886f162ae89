"""The emulator on Veh-A, beside GNU Radio's selective_fading_model."""

from collections.abc import Iterator

import numpy as np

from gnuradio import channels
from gnuradio.tgp.bench.signals import qpsk_frames
from gnuradio.tgp.bench.timing import Result, calls_per_cpu_second, graph_cost, through
from gnuradio.tgp.blocks.channel import dd_channel
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.channel.profiles import named_profile
from gnuradio.tgp.waveform.waveform import Waveform

_DOPPLER = 815.0
# The stock block's own default in GRC.
_STOCK_SINUSOIDS = 8
_STOCK_TAPS = 16


def measure(scale: float) -> Iterator[Result]:
    waveform, profile = Waveform(), named_profile("veh-a")
    rate, samples = waveform.sample_rate, waveform.modulate(qpsk_frames(waveform, 6))
    delays, magnitudes = (profile.delays * rate).tolist(), np.sqrt(profile.powers).tolist()

    def stock() -> object:
        return channels.selective_fading_model(
            _STOCK_SINUSOIDS, _DOPPLER / rate, False, 0, 1, delays, magnitudes, _STOCK_TAPS
        )

    ours, theirs = round(2e7 * scale) + 1, round(6e5 * scale) + 1
    our_cost = graph_cost(lambda: through(samples, ours, dd_channel(rate, None, "veh-a", _DOPPLER)))
    their_cost = graph_cost(lambda: through(samples, theirs, stock()))
    emulator = Emulator(rate, None, "veh-a", _DOPPLER)
    yield Result(
        "Emulator, Veh-A",
        "MS per CPU second",
        ours / our_cost.cpu / 1e6,
        "selective_fading_model",
        theirs / their_cost.cpu / 1e6,
        goal=30,
        kernel=len(samples) * calls_per_cpu_second(lambda: emulator.process(samples), scale) / 1e6,
    )
