"""The receiver of air format 2 on one thread: beside ofdm_rx, and beside itself at 1 MHz."""

import functools
import tempfile
from collections.abc import Iterator

import numpy as np

from gnuradio import blocks, gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.ofdm import ofdm_receiver, ofdm_samples
from gnuradio.tgp.bench.timing import MEGABITS, Result, looped
from gnuradio.tgp.bench.trains import (
    OFDM_PACKET_BYTES,
    TrainRecording,
    Trial,
    TrialRates,
    rates_in_turn,
    vehicular_plan,
)
from gnuradio.tgp.modem.plan import Plan

_OFDM_PACKETS = 60


def measure(scale: float) -> Iterator[Result]:
    rng, narrow = np.random.default_rng(0), Plan.load("narrow")
    wire = ofdm_samples([rng.bytes(OFDM_PACKET_BYTES) for _ in range(_OFDM_PACKETS)])
    with tempfile.TemporaryDirectory() as folder:
        recordings = [
            TrainRecording(folder, vehicular_plan(bandwidth, pulse), round(frames * scale))
            for pulse in ("gaussian-sinc", "tgp")
            for bandwidth, frames in ((10e6, 192), (1e6, 480))
        ]
        recordings.append(TrainRecording(folder, narrow, round(480 * scale)))
        recordings.append(TrainRecording(folder, narrow, round(120 * scale), burst_packets=1))
        theirs, sinc, sinc_narrow, tgp, tgp_narrow, stream, bursts = rates_in_turn(
            functools.partial(_ofdm_trial, wire, round(4 * scale) + 1),
            *(functools.partial(each.trial, threads=1) for each in recordings),
        )
    yield _result("Gaussian-sinc, 10 MHz", sinc, "ofdm_rx on a clean wire", theirs, 5)
    yield _result("Gaussian-sinc, 10 MHz", sinc, "itself at 1 MHz", sinc_narrow, 2 / 3)
    yield _result("TGP, 10 MHz", tgp, "itself at 1 MHz", tgp_narrow, 2 / 3)
    yield _result("Gaussian-sinc, 1 MHz", sinc_narrow)
    yield _result("TGP, 1 MHz", tgp_narrow)
    yield _result("plan narrow", stream)
    yield _result("plan narrow, one packet per burst, on half of the time", bursts)


def _result(
    name: str,
    ours: TrialRates,
    beside: str | None = None,
    theirs: TrialRates | None = None,
    goal: float | None = None,
) -> Result:
    return Result(
        f"Format 2 receiver, {name}",
        MEGABITS,
        ours.megabits_per_cpu_second,
        beside,
        theirs.megabits_per_cpu_second if theirs else None,
        goal,
        real_time=ours.signal_per_cpu_second,
    )


def _ofdm_trial(samples: ComplexArray, passes: int) -> Trial:
    graph, sink = gr.top_block(), blocks.vector_sink_b()
    graph.connect(looped(graph, samples, passes * len(samples)), ofdm_receiver(graph), sink)
    return Trial(graph, 0.0, lambda: 8 * len(sink.data()))
