"""Runs each case in a process of its own, so that its peak memory is its own."""

import dataclasses
import importlib
import inspect
import multiprocessing
import pkgutil
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from gnuradio.tgp.bench import cases
from gnuradio.tgp.bench.checkouts import Checkout
from gnuradio.tgp.bench.workloads import peak_megabytes


def case_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(cases.__path__))


def run_case(name: str, scale: float, against: Checkout | None = None) -> list[dict[str, Any]]:
    """A case that can measure another checkout too has an argument `against`."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, name, scale, against).result()


def _measure(name: str, scale: float, against: Checkout | None) -> list[dict[str, Any]]:
    measure, records = importlib.import_module(f"{cases.__name__}.{name}").measure, []
    options = {"against": against} if "against" in inspect.signature(measure).parameters else {}
    for result in measure(scale, **options):
        ratio = result.ours / result.theirs if result.theirs else None
        record = {"case": name, **dataclasses.asdict(result), "ratio": ratio}
        records.append(record | {"peak_memory_mb": result.peak_memory_mb or peak_megabytes()})
    return records
