"""Run a flowgraph for a command: with progress, Ctrl-C, and a block's failure raised."""

import threading
from collections.abc import Callable

from gnuradio import gr
from gnuradio.tgp.blocks.runtime.ownership import owned_blocks

_TICK = 0.1


def run(graph: gr.top_block, on_tick: Callable[[], None] | None = None) -> None:
    """Run to the end, calling `on_tick` ten times per second. The graph is stopped on any exit."""
    finished = threading.Event()

    def wait() -> None:
        graph.wait()
        finished.set()

    graph.start()
    threading.Thread(target=wait, daemon=True).start()
    try:
        while not finished.wait(_TICK):
            if on_tick:
                on_tick()
    finally:
        graph.stop()
        finished.wait()
    for block in owned_blocks(graph):
        if (failure := vars(block).get("failure")) is not None:
            if isinstance(failure, ValueError | OSError):
                raise failure
            raise RuntimeError(f"{block.name()} failed: {failure!r}") from failure
