"""Runs workloads in turn, each in a new process: on fewer cores, or in another checkout."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from gnuradio.tgp.bench import workloads
from gnuradio.tgp.bench.checkouts import Checkout
from gnuradio.tgp.bench.timing import ROUNDS

#: The arguments of `Waveform` for the wide band.
WIDE: dict[str, Any] = {"delay_bins": 512, "sample_rate": 20e6}


@dataclass(frozen=True)
class Workload:
    """`name` is a function of `bench.workloads`. `checkout` of None is this one."""

    name: str
    frames: int
    cores: int = 2
    checkout: Checkout | None = None
    lattice: dict[str, Any] = field(default_factory=dict)
    arguments: dict[str, Any] = field(default_factory=dict)


class Speed(NamedTuple):
    """Medians over the rounds, and the most memory."""

    frames_per_second: float
    megasamples_per_second: float
    megasamples_per_cpu_second: float
    real_time: float
    peak_memory_mb: float
    cores: int

    def figures(self) -> dict[str, float]:
        """For a `Result`."""
        return {"real_time": self.real_time, "peak_memory_mb": self.peak_memory_mb}

    def on_cores(self) -> str:
        return {1: "one core", 2: "two cores"}.get(self.cores, f"{self.cores} cores")


def speeds_of(*loads: Workload) -> list[Speed]:
    """Each round runs them all, so that a change in the machine's load falls on all alike."""
    rounds = [[speed_of(load) for load in loads] for _ in range(ROUNDS)]
    speeds = []
    for own in zip(*rounds, strict=True):
        medians = Speed(*(sorted(figures)[ROUNDS // 2] for figures in zip(*own, strict=True)))
        speeds.append(medians._replace(peak_memory_mb=max(each.peak_memory_mb for each in own)))
    return speeds


def speed_of(load: Workload) -> Speed:
    environment = dict(os.environ)
    if load.checkout:
        paths = [load.checkout.folder / "python", *filter(None, [os.environ.get("PYTHONPATH")])]
        environment["PYTHONPATH"] = os.pathsep.join(map(str, paths))
    request: dict[str, Any] = {"workload": load.name, "frames": load.frames, "cores": load.cores}
    request |= {"lattice": load.lattice, **load.arguments}
    command = [sys.executable, workloads.__file__, json.dumps(request)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    where = load.checkout.name if load.checkout else "this checkout"
    if done.returncode:
        raise ValueError(f"the {load.name} failed in {where}: {done.stderr.strip()[-1000:]}")
    found = json.loads(done.stdout.splitlines()[-1])
    if load.checkout and not Path(found["package"]).resolve().is_relative_to(
        load.checkout.folder.resolve()
    ):
        raise ValueError(f"Python imports {found['package']} in place of the one in {where}")
    if found["frames"] < load.frames:
        raise ValueError(
            f"the {load.name} in {where} ended after {found['frames']} of {load.frames} frames: "
            + done.stderr.strip()[-1000:]
        )
    rate = found["samples"] / found["wall"]
    return Speed(
        found["frames"] / found["wall"],
        rate / 1e6,
        found["samples"] / found["cpu"] / 1e6,
        rate / found["sample_rate"],
        found["peak_memory_mb"],
        found["cores"],
    )
