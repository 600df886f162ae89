"""The radar: beside another checkout, on a wide band, and beside real time."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.bench.checkouts import Checkout
from gnuradio.tgp.bench.side_by_side import WIDE, Speed, Workload, speeds_of
from gnuradio.tgp.bench.signals import qpsk_frames
from gnuradio.tgp.bench.timing import MEGASAMPLES, Result
from gnuradio.tgp.channel.interpolation import LONGEST_FILTER
from gnuradio.tgp.channel.noise import add_noise
from gnuradio.tgp.channel.paths import Paths
from gnuradio.tgp.waveform.waveform import Waveform

_FRAMES = 12
# Frame SNR in dB, delay in s, Doppler in Hz.
_FIVE = [
    (45, 4.6e-6, 470),
    (35, 16e-6, -1970),
    (30, 19.6e-6, -1590),
    (25, 37.7e-6, 3250),
    (20, 57.3e-6, -5560),
]
_LEAKAGE = [(70, 0.6e-6, 0)]


def measure(scale: float, against: Checkout | None = None) -> Iterator[Result]:
    frames = round(300 * scale) + 3
    with tempfile.TemporaryDirectory() as folder:
        options = _options(Path(folder, "default.npy"), Waveform())
        wide_options = _options(Path(folder, "wide.npy"), Waveform(**WIDE))
        loads = [
            Workload("radar", frames, arguments=options),
            Workload("radar", frames // 10 + 3, lattice=WIDE, arguments=wide_options),
            Workload("live_radar", frames),
        ]
        if against:  # with whichever number of threads suits it
            theirs = replace(loads[0], frames=frames // 3, checkout=against)
            loads += [replace(theirs, arguments=options | {"threads": count}) for count in (1, 2)]
        ours, wide, live, *other = speeds_of(*loads)

    name = "Five targets, clutter removal and tracking"
    if against:
        best = max(each.frames_per_second for each in other)
        yield _per_second(name, ours, against.name, best, goal=4)
        best = max(each.megasamples_per_cpu_second for each in other)
        yield _per_cpu_second(name, ours, against.name, best)
    else:
        yield _per_second(name, ours, "real time", ours.frames_per_second / ours.real_time, goal=1)
    name = "The same at 512 x 48 and 20 MS/s"
    yield _per_cpu_second(name, wide, "the default lattice", ours.megasamples_per_cpu_second)
    name = "The live radar example without its window"
    yield _per_second(name, live, "real time", live.frames_per_second / live.real_time, goal=1)


def _per_second(name: str, speed: Speed, beside: str, theirs: float, goal: float) -> Result:
    name, rate = f"{name}, {speed.on_cores()}", speed.frames_per_second
    return Result(name, "frames per second", rate, beside, theirs, goal, **speed.figures())


def _per_cpu_second(name: str, speed: Speed, beside: str, theirs: float) -> Result:
    rate = speed.megasamples_per_cpu_second
    return Result(name, MEGASAMPLES, rate, beside, theirs, **speed.figures())


def _options(path: Path, waveform: Waveform) -> dict[str, Any]:
    np.save(path, _signals(waveform, _FIVE + _LEAKAGE))
    return {"signals": str(path), "false_alarm_rate": 1e-3, "remove_clutter": True}


def _signals(waveform: Waveform, targets: Any) -> tuple[ComplexArray, ComplexArray]:
    """They can be repeated: the echo begins with that of the last frame."""
    sent, unit = waveform.modulate(qpsk_frames(waveform, _FRAMES)), waveform.symbols_per_frame**-0.5
    paths = Paths.of([(unit * 10 ** (snr_db / 20), *place) for snr_db, *place in targets])
    size = waveform.frame_samples
    echo = paths.apply(np.pad(sent, size, "wrap"), waveform.sample_rate, LONGEST_FILTER)
    return sent, add_noise(echo[size:-size], 1, np.random.default_rng(0))
