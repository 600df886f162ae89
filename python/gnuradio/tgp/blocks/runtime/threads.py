"""Spreads frames over threads. The kernels release the GIL, so they run side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gnuradio.tgp import checks

MAX_THREADS = 256
_In = TypeVar("_In")
_Out = TypeVar("_Out")


class FrameThreads:
    """A pool that starts when it is first needed. Call `close` when the flowgraph stops."""

    def __init__(self, threads: int) -> None:
        self.threads = checks.whole("threads", threads, 1, MAX_THREADS)
        self._pool: ThreadPoolExecutor | None = None

    def map(self, function: Callable[[_In], _Out], items: Sequence[_In]) -> list[_Out]:
        """The results in the order of `items`."""
        if self.threads == 1 or len(items) < 2:
            return [function(item) for item in items]
        self._pool = self._pool or ThreadPoolExecutor(self.threads, "tgp")
        return list(self._pool.map(function, items))

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None
