"""Spreads frames over threads. The kernels release the GIL, so they run side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from gnuradio.tgp.cores import thread_count

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class FrameThreads:
    """A pool that starts when it is first needed. Call `close` when the flowgraph stops.

    `threads` of None takes one for each core; or only one, if the work `runs_users_code`, which
    may not expect to be called from several.
    """

    def __init__(self, threads: int | None, runs_users_code: bool = False) -> None:
        self.threads = 1 if threads is None and runs_users_code else thread_count(threads)
        self._pool: ThreadPoolExecutor | None = None

    def map_shares(
        self, function: Callable[[Sequence[_In]], _Out], items: Sequence[_In]
    ) -> list[_Out]:
        """Cuts `items` into a run for each thread, and gives the runs' results in order."""
        count = min(self.threads, len(items))
        runs = [
            items[k * len(items) // count : (k + 1) * len(items) // count] for k in range(count)
        ]
        if count < 2:
            return [function(run) for run in runs]
        self._pool = self._pool or ThreadPoolExecutor(self.threads - 1, "tgp")
        later = [self._pool.submit(function, run) for run in runs[1:]]
        return [function(runs[0]), *(each.result() for each in later)]

    def close(self) -> None:
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None
