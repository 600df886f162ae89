"""Run independent tasks in this process, on local Dask workers, or on a Dask cluster."""

import importlib
import itertools
import logging
import math
import queue
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from gnuradio.tgp import __version__, checks
from gnuradio.tgp.cores import usable_cores

Task = TypeVar("Task")
Result = TypeVar("Result")
#: Told how many more steps are done.
Advance = Callable[[int], None]

# Less work than this is done before local workers would have started and saved any time.
_MIN_CLUSTER_SECONDS = 6.0
# Longer chunks save scheduling; shorter ones lose less to a kill and balance better.
_CHUNK_SECONDS = 0.5
_CHUNKS_AHEAD_PER_THREAD = 3
_CONNECT_SECONDS = 10
# Seconds between checks of a cluster that returns nothing, and between reminders that it is empty.
_CHECK_SECONDS, _REMINDER_SECONDS = 1.0, 60.0
_NOT_INSTALLED = "cannot import gr-tgp; install it there"
_SCHEDULER_LOST = "the Dask scheduler has gone away"
_LOOPBACK = "127.0.0.1"
# The terminal sends Ctrl-C to the workers too, but this process stops them in order.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"


class WorkerPool:
    """Where tasks run. Use it as a context manager; a cluster starts only once it is needed.

    With `scheduler`, tasks go to that Dask cluster. Otherwise `count` local processes take
    them, where one means this process; by default, one per core if the work is long enough.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and scheduler is not None:
            raise ValueError("give `workers` or `scheduler`, not both: a cluster has its own")
        self._count = None if count is None else checks.whole("workers", count, 1, 1024)
        self._scheduler = scheduler
        self._client: Any = None
        self._resources = ExitStack()
        self._checked_workers: set[str] = set()
        self._reminded_at = -math.inf

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_error: object) -> None:
        self._client = None
        self._resources.close()

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task]
    ) -> Iterator[tuple[Task, Result]]:
        """Yield each task with `function(task)`, in the order that they finish.

        `function` must be pure, and both must pickle: a lost worker's tasks are run again.
        """
        done, started = 0, time.perf_counter()
        while done < len(tasks):
            seconds_each = (time.perf_counter() - started) / done if done else 0.0
            if self._should_distribute(len(tasks) - done, seconds_each):
                yield from self._distribute(function, tasks[done:], seconds_each)
                return
            (result,), _ = _run_chunk(function, tasks[done : done + 1], __version__)
            yield tasks[done], result
            done += 1

    def _should_distribute(self, tasks_left: int, seconds_each: float) -> bool:
        if self._client is not None or self._scheduler is not None:
            return True
        if tasks_left == 1 or (self._count or usable_cores()) == 1:
            return False
        return self._count is not None or tasks_left * seconds_each > _MIN_CLUSTER_SECONDS

    def _distribute(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], seconds_each: float
    ) -> Iterator[tuple[Task, Result]]:
        if self._client is None:
            self._client = self._connect() if self._scheduler else self._start_local(len(tasks))
        waiting, left = iter(tasks), len(tasks)
        chunks: dict[Any, list[Task]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while left or chunks:
            # Asked each time, since workers come and go.
            ahead = _CHUNKS_AHEAD_PER_THREAD * max(1, self._check_workers())
            while left and len(chunks) < ahead:
                size = min(_CHUNK_SECONDS / seconds_each, left / ahead) if seconds_each else 1
                chunk = list(itertools.islice(waiting, max(1, int(size))))
                future = self._client.submit(_run_chunk, function, chunk, __version__, pure=False)
                chunks[future], left = chunk, left - len(chunk)
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_CHECK_SECONDS)
            except queue.Empty:
                continue
            results, seconds_each = _result_of(future)
            yield from zip(chunks.pop(future), results, strict=True)

    def _connect(self) -> Any:
        from distributed import Client
        from distributed.comm import resolve_address

        # A lost scheduler is reported once, by the error, not by Dask's logged tracebacks too.
        log = logging.getLogger("distributed.client")
        self._resources.callback(log.setLevel, log.level)
        log.setLevel(logging.CRITICAL)
        try:
            # A Client that fails on the address's form takes long to give up.
            resolve_address(self._scheduler)
            client = Client(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise ValueError(f"no Dask scheduler answers at {self._scheduler}: {error}") from None
        self._resources.enter_context(client)
        if not client.run_on_scheduler(_import_probe()):
            raise ValueError(f"the Dask scheduler at {self._scheduler} {_NOT_INSTALLED}")
        return client

    def _check_workers(self) -> int:
        """The cluster's threads. Dask would silently wait for a worker that can run the task."""
        try:
            threads = self._client.nthreads()
            if self._scheduler and (new := threads.keys() - self._checked_workers):
                answers = self._client.run(_import_probe(), workers=list(new), on_error="ignore")
                for address, can_import in answers.items():
                    if not can_import:
                        raise ValueError(f"the Dask worker at {address} {_NOT_INSTALLED}")
                self._checked_workers |= answers.keys()
        except (OSError, AttributeError):  # a client that has closed has no scheduler
            raise RuntimeError(_SCHEDULER_LOST) from None
        if threads:
            self._reminded_at = -math.inf
        elif self._scheduler and time.monotonic() - self._reminded_at > _REMINDER_SECONDS:
            self._reminded_at = time.monotonic()
            message = f"{self._scheduler} has no workers at {time.strftime('%X')}; waiting for one"
            warnings.warn(message, stacklevel=2)
        return sum(threads.values())

    def _start_local(self, tasks: int) -> Any:
        import dask
        from distributed import Client, LocalCluster

        enter = self._resources.enter_context
        # Dask's profiler and its eager return of memory to the system only cost time here.
        settings = {
            "distributed.worker.profile.enabled": False,
            "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 28,
            "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
        }
        enter(dask.config.set(settings))
        cluster = LocalCluster(
            n_workers=self._count or min(usable_cores(), tasks),
            threads_per_worker=1,
            host=_LOOPBACK,
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
            local_directory=enter(tempfile.TemporaryDirectory(prefix="tgp-workers-")),
            memory_limit=0,
            preload=[_IGNORE_CTRL_C],
            silence_logs=logging.CRITICAL,
        )
        return enter(Client(enter(cluster), set_as_default=False))


def _run_chunk(
    function: Callable[[Task], Result], tasks: Sequence[Task], version: str
) -> tuple[list[Result], float]:
    """The results of `tasks`, and the seconds that each took."""
    if version != __version__:
        raise ValueError(f"a worker has gr-tgp {__version__}, not {version}: install the same")
    started = time.perf_counter()
    # With more BLAS threads, sums would round differently from one machine to the next.
    with threadpool_limits(limits=1):
        results = [function(task) for task in tasks]
    return results, (time.perf_counter() - started) / len(tasks)


def _import_probe() -> Callable[[], bool]:
    """A local function is pickled by value, so it also runs where this package is missing."""

    def can_import() -> bool:
        try:
            importlib.import_module("gnuradio.tgp.simulation.workers")
        except ImportError:
            return False
        return True

    return can_import


def _result_of(future: Any) -> Any:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        raise RuntimeError("one task killed every worker that tried it; out of memory?") from None
    except CancelledError:
        raise RuntimeError(_SCHEDULER_LOST) from None
