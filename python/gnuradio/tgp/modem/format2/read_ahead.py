"""Decodes whole frames side by side, before the receiver comes to them.

That scales better than sharing one frame among threads, since one frame's Python then runs beside
another's kernels. It needs a guess of each frame's clock, so it suits only a steady link.
"""

import os
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

from gnuradio.tgp.cores import one_blas_thread
from gnuradio.tgp.kernels import native

_Result = TypeVar("_Result")


class ReadAhead(Generic[_Result]):
    """A job's key must hold all that its result depends on. A wrong guess then costs only time."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._begun: dict[Hashable, Future[_Result]] = {}
        self._process: int | None = None  # in which the threads were started

    def has_begun(self, key: Hashable) -> bool:
        return key in self._begun

    def is_running(self, key: Hashable) -> bool:
        """Whether `result` would wait."""
        return key in self._begun and not self._begun[key].done()

    def begin(self, key: Hashable, job: Callable[[], _Result]) -> None:
        if self._process != os.getpid():  # a fork has none of the threads
            self._pool = ThreadPoolExecutor(self._threads, "tgp", initializer=_prepare_thread)
            self._process = os.getpid()
        self._begun[key] = self._pool.submit(one_blas_thread()(job))  # it may outlast its caller

    def result(self, key: Hashable) -> _Result | None:
        """Waits for the job, if it was begun."""
        future = self._begun.pop(key, None)
        return None if future is None else future.result()

    def cancel(self) -> None:
        for future in self._begun.values():
            future.cancel()
        self._begun.clear()


def _prepare_thread() -> None:
    native.work_alone()
    np.seterr(all="ignore")  # as in the receiver's own thread
