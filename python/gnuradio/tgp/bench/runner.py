"""Runs each case in a process of its own, so that its peak memory is its own."""

import dataclasses
import importlib
import multiprocessing
import pkgutil
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from gnuradio.tgp.bench import cases


def case_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(cases.__path__))


def run_case(name: str, scale: float) -> list[dict[str, Any]]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, name, scale).result()


def _measure(name: str, scale: float) -> list[dict[str, Any]]:
    records = []
    for result in importlib.import_module(f"{cases.__name__}.{name}").measure(scale):
        ratio = result.ours / result.theirs if result.theirs else None
        record = {"case": name, **dataclasses.asdict(result), "ratio": ratio}
        records.append(record | {"peak_memory_mb": _peak_megabytes()})
    return records


def _peak_megabytes() -> float:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e6
