"""Spreads frames over threads. The kernels release the GIL, so they run side by side."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from gnuradio.tgp.cores import thread_count

_Item = TypeVar("_Item")


class FrameThreads:
    """Takes work, and gives the results in order. Call `close` when the flowgraph stops.

    `threads` of None takes one for each core; or only one, if the work `runs_users_code`, which
    may not expect to be called from several.
    """

    def __init__(self, threads: int | None, runs_users_code: bool = False) -> None:
        self._threads = 1 if threads is None and runs_users_code else thread_count(threads)
        self._pool: ThreadPoolExecutor | None = None
        self._begun: deque[Future[Any]] = deque()

    @property
    def is_busy(self) -> bool:
        return bool(self._begun)

    def begin(self, function: Callable[[Sequence[_Item]], Any], items: Sequence[_Item]) -> None:
        """Cuts `items` into a run for each thread, and starts `function` on each run."""
        size, count = len(items), min(self._threads, len(items))
        for run in (items[k * size // count : (k + 1) * size // count] for k in range(count)):
            if self._threads > 1:
                self._pool = self._pool or ThreadPoolExecutor(self._threads, "tgp")
                self._begun.append(self._pool.submit(function, run))
            else:
                done: Future[Any] = Future()
                done.set_result(function(run))
                self._begun.append(done)

    def results(self) -> Iterator[Any]:
        """Waits for them all."""
        while self._begun:
            yield self._begun.popleft().result()

    def early_results(self, wait_for_one: bool) -> Iterator[Any]:
        """Leaves a run going in each thread, so that none is idle while the caller fetches more."""
        while self._begun and (
            wait_for_one or len(self._begun) > self._threads or self._begun[0].done()
        ):
            wait_for_one = False
            yield self._begun.popleft().result()

    def close(self) -> None:
        self._begun.clear()
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None
