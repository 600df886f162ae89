"""Timing flowgraphs and functions, and the result of a benchmark."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from gnuradio import blocks, gr
from gnuradio.tgp.arrays import ComplexArray
from gnuradio.tgp.flowgraphs.running import run

ROUNDS = 3
MEGASAMPLES, MEGABITS = "MS per CPU second", "Mbit per CPU second"


@dataclass(frozen=True)
class Result:
    """`ours`, `theirs` and `kernel` are in `unit`. `goal` is what ours over theirs should reach."""

    name: str
    unit: str
    ours: float
    beside: str | None = None
    theirs: float | None = None
    goal: float | None = None
    kernel: float | None = None  # the plain class, outside any flowgraph
    real_time: float | None = None  # seconds of our signal per second
    peak_memory_mb: float | None = None  # if the work was done in another process


@dataclass(frozen=True)
class Cost:
    cpu: float
    wall: float


def cost_of(action: Callable[[], object]) -> Cost:
    """Seconds of CPU, over all threads, and of wall time."""
    cpu, wall = time.process_time(), time.perf_counter()
    action()
    return Cost(time.process_time() - cpu, time.perf_counter() - wall)


def graph_cost(build: Callable[[], gr.top_block]) -> Cost:
    """The median cost of running a flowgraph to its end. Building it is not counted."""
    graphs = (build() for _ in range(ROUNDS))
    return _median([cost_of(lambda graph=graph: run(graph)) for graph in graphs])  # type: ignore[misc]


def calls_per_cpu_second(action: Callable[[], object], seconds: float) -> float:
    """The median rate of calls, over rounds that take about `seconds` of CPU in all."""
    action()
    rates = []
    for _ in range(ROUNDS):
        calls, start = 0, time.process_time()
        while (spent := time.process_time() - start) < seconds / ROUNDS or not calls:
            action()
            calls += 1
        rates.append(calls / spent)
    return sorted(rates)[ROUNDS // 2]


def looped(graph: gr.top_block, items: ComplexArray, count: int, tags: Any = ()) -> Any:
    """Add stock blocks that give `count` items by repeating `items`; return the last of them."""
    head = blocks.head(gr.sizeof_gr_complex, count)
    graph.connect(blocks.vector_source_c(items, True, 1, list(tags)), head)
    return head


def through(items: ComplexArray, count: int, *chain: Any, tags: Any = ()) -> gr.top_block:
    """A flowgraph from a looped source, through a chain of blocks, to a null sink."""
    graph = gr.top_block()
    graph.connect(looped(graph, items, count, tags), *chain, blocks.null_sink(gr.sizeof_gr_complex))
    return graph


def _median(costs: list[Cost]) -> Cost:
    middle = len(costs) // 2
    return Cost(sorted(c.cpu for c in costs)[middle], sorted(c.wall for c in costs)[middle])
