"""The demo's memory on a wide band, in a long run beside a short one."""

from collections.abc import Iterator

from gnuradio.tgp.bench.side_by_side import WIDE, Workload, speed_of
from gnuradio.tgp.bench.timing import Result


def measure(scale: float) -> Iterator[Result]:
    frames = round(200 * scale) + 1
    short, long = (speed_of(Workload("demo", n, lattice=WIDE)) for n in (frames, 6 * frames))
    name = f"Demo at 512 x 48 and 20 MS/s, {6 * frames:,} frames"
    beside = f"{frames:,} frames"
    yield Result(
        name, "peak MB", long.peak_memory_mb, beside, short.peak_memory_mb, **long.figures()
    )
