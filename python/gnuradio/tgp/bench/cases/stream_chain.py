"""The receiving stream chain, from the synchroniser to the pilot remover, with the TGP.

The data is QPSK, through Veh-A at 815 Hz and 25 dB per sample. Only correct symbols count.
"""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gnuradio import blocks, gr
from gnuradio.tgp.arrays import energy
from gnuradio.tgp.bench.timing import Result, cost_of
from gnuradio.tgp.bench.trains import vehicular_plan
from gnuradio.tgp.blocks.channel_estimator import dd_channel_estimator
from gnuradio.tgp.blocks.demodulator import zak_demodulator
from gnuradio.tgp.blocks.equalizer import dd_equalizer
from gnuradio.tgp.blocks.pilots import pilot_remover
from gnuradio.tgp.blocks.synchronizer import frame_synchronizer
from gnuradio.tgp.channel.emulator import Emulator
from gnuradio.tgp.coding.constellations import modulation
from gnuradio.tgp.flowgraphs.running import run
from gnuradio.tgp.modem.plan import Plan

_SNR_DB, _UNIT = 25, "M symbols per CPU second"
_WARM_UP_FRAMES = 3


class _ChainRates(NamedTuple):
    megasymbols_per_cpu_second: float
    real_time: float  # on all cores


def measure(scale: float) -> Iterator[Result]:
    narrow = _rates(Plan.load("narrow"), 150 * scale)
    yield Result("Stream chain, plan narrow", _UNIT, narrow[0], real_time=narrow.real_time)
    wide = _rates(vehicular_plan(10e6, "tgp"), 16 * scale)
    beside = "itself at 1 MHz", _rates(vehicular_plan(1e6, "tgp"), 16 * scale)[0], 2 / 3
    yield Result("Stream chain, 10 MHz", _UNIT, wide[0], *beside, real_time=wide.real_time)


def _rates(plan: Plan, frames: float) -> _ChainRates:
    """With the search for the first frame, but not the tables that the first frames build."""
    waveform, count = plan.waveform, max(round(frames), 1)
    sent = np.random.default_rng(0).choice(modulation("qpsk").points, (count, plan.data_symbols))
    samples = waveform.modulate(plan.frame_format().insert(sent))
    noise = energy(samples) / len(samples) / 10 ** (_SNR_DB / 10)
    channel = Emulator(plan.sample_rate, profile="veh-a", max_doppler=815, noise_power=noise)
    received = np.append(channel.process(samples)[0], channel.flush())
    with tempfile.TemporaryDirectory() as folder:
        recording, output = str(Path(folder, "in.cf32")), str(Path(folder, "out.cf32"))
        chain = [
            frame_synchronizer(plan),
            zak_demodulator(waveform),
            dd_channel_estimator(plan),
            dd_equalizer(waveform),
            pilot_remover(plan),
        ]
        for length in _WARM_UP_FRAMES * waveform.frame_samples, len(received):
            received[:length].tofile(recording)
            graph, sink = gr.top_block(), blocks.file_sink(gr.sizeof_gr_complex, output)
            graph.connect(blocks.file_source(gr.sizeof_gr_complex, recording), *chain, sink)
            cost = cost_of(functools.partial(run, graph))
            sink.close()
            graph.disconnect_all()
        found = np.fromfile(output, np.complex64)
    if len(found) != sent.size:
        raise ValueError(f"the stream chain gave {len(found)} of {sent.size} symbols")
    # A QPSK symbol is correct within an eighth of a turn.
    correct = np.count_nonzero(np.abs(np.angle(found * sent.ravel().conj())) < np.pi / 4)
    return _ChainRates(correct / 1e6 / cost.cpu, len(received) / plan.sample_rate / cost.wall)
