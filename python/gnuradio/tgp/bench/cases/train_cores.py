"""The receiver of air format 2 on two cores: beside one, and the widest plan that keeps up."""

import os
import tempfile
from collections.abc import Iterator

from gnuradio.tgp.bench.timing import Result
from gnuradio.tgp.bench.trains import (
    TrainRecording,
    Trial,
    rates_in_turn,
    rates_of,
    vehicular_plan,
)

# The search for the widest plan tries these, in MHz, by halving.
_BANDWIDTHS: tuple[float, ...] = (1, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 10, 14, 20)
_SEARCH_FRAMES = 160


def measure(scale: float) -> Iterator[Result]:
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []

    def on_cores(count: int, recording: TrainRecording) -> Trial:
        """A flowgraph's threads take this thread's cores. Without that, only `threads` is set."""
        if cores:
            os.sched_setaffinity(0, cores[:count])
        return recording.trial(threads=count)

    def recording_of(folder: str, megahertz: float, pulse: str, frames: int) -> TrainRecording:
        return TrainRecording(folder, vehicular_plan(1e6 * megahertz, pulse), round(frames * scale))

    with tempfile.TemporaryDirectory() as folder:
        recording = recording_of(folder, 10, "gaussian-sinc", 320)
        one, two = rates_in_turn(lambda: on_cores(1, recording), lambda: on_cores(2, recording))
    yield Result(
        "Format 2 receiver, Gaussian-sinc, 10 MHz, two cores",
        "Mbit per second",
        two.megabits_per_second,
        "one core",
        one.megabits_per_second,
        goal=1.6,
        real_time=two.signal_per_second,
    )

    for name, pulse in ("Gaussian-sinc", "gaussian-sinc"), ("TGP", "tgp"):
        candidates, widest, speed = _BANDWIDTHS[:], 0.0, None
        while candidates:
            middle = len(candidates) // 2
            with tempfile.TemporaryDirectory() as folder:
                recording = recording_of(folder, candidates[middle], pulse, _SEARCH_FRAMES)
                real_time = rates_of(on_cores(2, recording)).signal_per_second
            if real_time >= 1:
                widest, speed, candidates = candidates[middle], real_time, candidates[middle + 1 :]
            else:
                candidates = candidates[:middle]
        yield Result(f"Widest {name} plan in real time, two cores", "MHz", widest, real_time=speed)
