"""The memory of air format 2's receiver at 20 MHz, after a short run and after a long one."""

import tempfile
from collections.abc import Iterator

from gnuradio.tgp.bench.timing import Result
from gnuradio.tgp.bench.trains import TrainRecording, rates_of, vehicular_plan

_FRAMES = 64


def measure(scale: float) -> Iterator[Result]:
    """The runner adds the process's peak memory to each result."""
    with tempfile.TemporaryDirectory() as folder:
        recording = TrainRecording(folder, vehicular_plan(20e6, "tgp"), _FRAMES)
        for passes in 1, round(16 * scale) + 1:
            speed = rates_of(recording.trial(passes, keeps_pdus=False)).signal_per_second
            name = "Format 2 receiver, TGP, 20 MHz"
            yield Result(name, "frames", passes * _FRAMES, real_time=speed)
