"""The processor's cores: how many there are, and keeping BLAS from using them up."""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any

from gnuradio.tgp import checks

MAX_THREADS = 256
# The parts of a frame keep no more threads busy, so by default no more are started.
_USEFUL_THREADS = 8

_lock = threading.Lock()
_callers = 0
_saved_counts: list[int] = []


def usable_cores() -> int:
    """That this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(threads: int | None) -> int:
    """A user's `threads`, checked. None is one per core."""
    if threads is None:
        return min(usable_cores(), _USEFUL_THREADS)
    return checks.whole("threads", threads, 1, MAX_THREADS)


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """On small matrices BLAS's threads gain nothing, and they spin on every core between calls.

    Several threads may be within this at once. The last to leave restores the setting.
    """
    global _callers, _saved_counts
    with _lock:
        libraries = _blas_libraries()  # a first call during another's limit would find none
        if not _callers:
            _saved_counts = [each.get_num_threads() for each in libraries]
            for each in libraries:
                _set_threads(each, 1)
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                for each, count in zip(libraries, _saved_counts, strict=True):
                    _set_threads(each, count)


def find_blas() -> None:
    """Call it before threads start. The search can deadlock with an import in another thread."""
    with _lock:
        _blas_libraries()


def _set_threads(library: Any, count: int) -> None:
    library.set_num_threads(count)
    # Since threadpoolctl 3.8, calls from other threads do nothing until this one gives up control.
    if hasattr(library, "clear_controlling_thread"):
        library.clear_controlling_thread()


@functools.cache
def _blas_libraries() -> list[Any]:
    """Those that use threads. A CMake install may lack threadpoolctl, and is then only slower."""
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:
        return []
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    return [each for each in libraries if (each.get_num_threads() or 1) > 1]
