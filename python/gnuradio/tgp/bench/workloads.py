"""Flowgraphs that any checkout since the first release can run. It is run as a script.

The argument is a JSON object: the `workload`, the `cores` to keep to, and that workload's own
arguments. The result is a JSON object on the last line. So that the checkout on PYTHONPATH does the
work, this imports only what the first release had.
"""

import json
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_CARRIER = 5.8e9


def demo(waveform: Any, frames: int, folder: Path) -> tuple[Any, Callable[[], int]]:
    """The graph, and a function that tells how many frames it has completed."""
    from gnuradio.tgp.flowgraphs import isac

    settings = vars(isac).get("IsacSettings") or vars(isac)["Scenario"]
    graph = isac.IsacGraph(waveform, settings(frames=frames))
    graph.log_to(folder / "metrics.jsonl")
    return graph, lambda: len((folder / "metrics.jsonl").read_text().splitlines()) - 1


def radar(
    waveform: Any, frames: int, folder: Path, signals: str, **options: Any
) -> tuple[Any, Callable[[], int]]:
    """`signals` is a NumPy file of what was sent and its echo, which are repeated."""
    import numpy as np

    from gnuradio import blocks, gr, tgp

    graph = gr.top_block()
    estimator = tgp.dd_estimator(waveform, carrier_frequency=_CARRIER, **options)
    for port, samples in enumerate(np.load(signals)):
        head = blocks.head(gr.sizeof_gr_complex, frames * waveform.frame_samples)
        graph.connect(blocks.vector_source_c(samples, True), head, (estimator, port))
    return graph, _tracked(graph, estimator, folder)


def live_radar(waveform: Any, frames: int, folder: Path) -> tuple[Any, Callable[[], int]]:
    """The example `radar_live`, without its throttle and its window."""
    from gnuradio import analog, blocks, digital, gr, tgp

    graph, rate = gr.top_block(), waveform.sample_rate
    moving = [(2600, 70, 2), (1200, -45, 0.3), (4200, 30, 30), (2000, -80, 6)]
    scene = tgp.Scene(
        [*moving, (1500, 0, 100), (3100, 0, 900)],
        _CARRIER,
        reference_range=2000,
        leakage=100,
        hardware_delay=50.3 / rate,
    )
    modulator = tgp.zak_modulator(waveform)
    estimator = tgp.dd_estimator(
        waveform,
        35e-6,
        4e3,
        false_alarm_rate=1e-3,
        remove_clutter=True,
        calibration="auto",
        carrier_frequency=_CARRIER,
        output_map=True,
    )
    graph.connect(
        analog.random_uniform_source_b(0, 4, 1),
        blocks.head(gr.sizeof_char, (frames + 1) * waveform.symbols_per_frame),
        digital.chunks_to_symbols_bc(tgp.constellation("qpsk")),
        modulator,
        (estimator, 0),
    )
    graph.connect(modulator, tgp.dd_channel(rate, scene, noise_power=0.316, seed=1), (estimator, 1))
    graph.connect(estimator, blocks.null_sink(gr.sizeof_float))
    return graph, _tracked(graph, estimator, folder)


def _tracked(graph: Any, estimator: Any, folder: Path) -> Callable[[], int]:
    from gnuradio import tgp

    tracker, log = tgp.target_tracker(), folder / "tracks.jsonl"
    graph.msg_connect(estimator, "targets", tracker, "targets")
    graph.msg_connect(tracker, "tracks", tgp.metrics_logger(log), "metrics")
    return lambda: len(log.read_text().splitlines()) - 1


def peak_megabytes() -> float:
    # On Linux, getrusage would also count the process that started this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _measure(
    workload: str, cores: int, lattice: dict[str, Any], **arguments: Any
) -> dict[str, Any]:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    from gnuradio import tgp

    builders: dict[str, Any] = {"demo": demo, "radar": radar, "live_radar": live_radar}
    waveform = tgp.Waveform(**lattice)
    with tempfile.TemporaryDirectory() as folder:
        graph, completed = builders[workload](waveform, folder=Path(folder), **arguments)
        cpu, wall = time.process_time(), time.perf_counter()
        graph.run()
        cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
        frames = completed()
    return {
        "package": tgp.__file__,
        "frames": frames,
        "samples": frames * waveform.frame_samples,
        "sample_rate": waveform.sample_rate,
        "cpu": cpu,
        "wall": wall,
        "cores": cores,
        "peak_memory_mb": peak_megabytes(),
    }


if __name__ == "__main__":
    print(json.dumps(_measure(**json.loads(sys.argv[1]))))
