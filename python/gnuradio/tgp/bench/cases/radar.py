"""The estimator with one target, and the radar with five, beside real time."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from gnuradio import gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.signals import qpsk_frames
from gnuradio.tgp.bench.timing import Cost, Result, calls_per_cpu_second, graph_cost, looped
from gnuradio.tgp.blocks.estimator import dd_estimator
from gnuradio.tgp.blocks.tracker import target_tracker
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.sensing.estimator import Estimator
from gnuradio.tgp.waveform.waveform import Waveform

_FRAMES = 12
# Frame SNR in dB, delay in s, Doppler in Hz.
_ONE = [(25, 10.3e-6, 700)]
_FIVE = [
    (45, 4.6e-6, 470),
    (35, 16e-6, -1970),
    (30, 19.6e-6, -1590),
    (25, 37.7e-6, 3250),
    (20, 57.3e-6, -5560),
]
_LEAKAGE = [(70, 0.6e-6, 0)]


def measure(scale: float) -> Iterator[Result]:
    waveform = Waveform()
    size = waveform.frame_samples
    sent, echo = _signals(waveform, _ONE)
    count = size * (round(3000 * scale) + 1)
    cost = _cost(waveform, sent, echo, count)
    estimate = functools.partial(Estimator(waveform).estimate, sent[:size], echo[:size])
    yield Result(
        "Estimator, one target",
        "MS per CPU second",
        count / cost.cpu / 1e6,
        "real time, one core",
        waveform.sample_rate / 1e6,
        goal=1,
        kernel=size * calls_per_cpu_second(estimate, scale) / 1e6,
    )

    count = size * (round(400 * scale) + 1)
    options = {"false_alarm_rate": 1e-3, "carrier_frequency": 5.8e9, "threads": 2}
    for name, leakage in [("five targets", []), ("five targets, clutter removed", _LEAKAGE)]:
        sent, echo = _signals(waveform, _FIVE + leakage)
        cost = _cost(waveform, sent, echo, count, remove_clutter=bool(leakage), **options)
        rate, real_time = count / cost.wall / 1e6, waveform.sample_rate / 1e6
        yield Result(f"Radar and tracker, {name}", "MS per second", rate, "real time", real_time, 1)


def _signals(waveform: Waveform, targets: Any) -> tuple[ComplexArray, ComplexArray]:
    sent = waveform.modulate(qpsk_frames(waveform, _FRAMES))
    unit = waveform.symbols_per_frame**-0.5
    paths = Paths.of([(unit * 10 ** (snr_db / 20), *place) for snr_db, *place in targets])
    return sent, add_noise(paths.apply(sent, waveform.sample_rate), 1, np.random.default_rng(0))


def _cost(
    waveform: Waveform, sent: ComplexArray, echo: ComplexArray, count: int, **options: Any
) -> Cost:
    def build() -> gr.top_block:
        graph, estimator = gr.top_block(), dd_estimator(waveform, **options)
        graph.connect(looped(graph, sent, count), (estimator, 0))
        graph.connect(looped(graph, echo, count), (estimator, 1))
        if "carrier_frequency" in options:
            graph.msg_connect(estimator, "targets", target_tracker(), "targets")
        return graph

    return graph_cost(build)
