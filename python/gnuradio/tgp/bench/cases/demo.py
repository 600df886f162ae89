"""The demo's flowgraph: beside another checkout, beside one core, and on a wide band."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from gnuradio.tgp.bench.checkouts import Checkout
from gnuradio.tgp.bench.side_by_side import WIDE, Workload, speeds_of
from gnuradio.tgp.bench.timing import MEGASAMPLES, ROUNDS, Result

_FRAMES = "frames per second"


def measure(scale: float, against: Checkout | None = None) -> Iterator[Result]:
    frames = round(1000 * scale) + 1
    loads = [
        Workload("demo", frames),
        Workload("demo", frames, cores=1),
        Workload("demo", frames // 3 + 1, lattice=WIDE),
    ]
    if against:
        loads.append(Workload("demo", frames // 2 + 1, checkout=against))
    ours, one_core, wide, *other = speeds_of(*loads)
    name, rate = f"Demo, {ours.on_cores()}", ours.frames_per_second
    if against:
        theirs = other[0].frames_per_second
        yield Result(name, _FRAMES, rate, against.name, theirs, goal=2.5, **ours.figures())
        rates = ours.megasamples_per_cpu_second, other[0].megasamples_per_cpu_second
        yield Result("Demo", MEGASAMPLES, rates[0], against.name, rates[1], **ours.figures())
    theirs = one_core.frames_per_second
    yield Result(name, _FRAMES, rate, one_core.on_cores(), theirs, goal=1.6, **ours.figures())
    yield Result(
        f"Demo at 512 x 48 and 20 MS/s, {wide.on_cores()}",
        "MS per second",
        wide.megasamples_per_second,
        "the default demo",
        ours.megasamples_per_second,
        goal=0.8,
        **wide.figures(),
    )
    waits = sorted(_seconds_to_first_frame() for _ in range(ROUNDS))
    yield Result("From the command to the demo's first frame", "s", waits[ROUNDS // 2])


def _seconds_to_first_frame() -> float:
    with tempfile.TemporaryDirectory() as folder:
        log, started = Path(folder, "tgp-demo", "metrics.jsonl"), time.perf_counter()
        command = [sys.executable, "-m", "gnuradio.tgp", "demo"]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as demo:
            try:
                while not (log.exists() and log.read_bytes().count(b"\n") > 1):
                    if demo.poll() is not None:
                        raise ValueError("tgp demo ended before its first frame")
                    time.sleep(0.01)
                return time.perf_counter() - started
            finally:
                demo.kill()
