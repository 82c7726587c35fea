"""The executor that pieces run on: worker processes, started when first needed."""

import atexit
import gc
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TypeVar

from mortgage_risk.errors import InputError

T = TypeVar("T")

_MOST_BY_DEFAULT = 4  # each may hold a quarter's loans
# A worker inherits these. Its allocator then keeps freed arrays' pages for the next ones.
_KEEPING_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(1 << 25), "MALLOC_TRIM_THRESHOLD_": str(1 << 27)}
_BEHIND_PARENT = 5  # in priority, since every worker waits for what the parent does
_SLOW_TO_IMPORT = ("mortgage_risk.sources.raw_to_lake", "numba", "sklearn.ensemble")
_started_early: dict[int | None, Executor] = {}  # by the setting `workers`


@contextmanager
def started_early(workers: int | None) -> Iterator[None]:
    """Let the next run's workers import their libraries while this process imports Dagster."""
    executor = _started_early[workers] = executor_for(workers)
    try:
        for _ in range(workers or _MOST_BY_DEFAULT):
            executor.submit(int)  # each starts a worker, if all the others are busy
        yield
    finally:
        if _started_early.pop(workers, None):  # no run took it
            executor.shutdown(cancel_futures=True)


def executor_for(workers: int | None, will_fit_models: bool = True) -> Executor:
    if early := _started_early.pop(workers, None):
        return early
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    count = workers or min(cores or 1, _MOST_BY_DEFAULT)
    threads = max(1, (cores or 1) // count)
    return _Pool(count, threads, will_fit_models) if count > 1 else InlineExecutor()


class InlineExecutor(Executor):
    """Runs each call at once, in this process."""

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(fn(*args, **kwargs))
        except InputError as error:  # the other pieces may have faults to report too
            future.set_exception(error)
        return future


class _Pool(ProcessPoolExecutor):
    def __init__(self, workers: int, threads: int, will_fit_models: bool) -> None:
        # Spawned, because a fork of a process with Polars' threads can deadlock.
        context = multiprocessing.get_context("spawn")
        for name, value in _KEEPING_MEMORY.items():
            os.environ.setdefault(name, value)
        self._stop = context.Event()
        super().__init__(workers, context, _start_worker, (threads, will_fit_models, self._stop))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if cancel_futures:  # do not wait for a large file to finish when the run has failed
            self._stop.set()
        super().shutdown(wait, cancel_futures=cancel_futures)


def _start_worker(threads: int, will_fit_models: bool, stop: Any) -> None:
    os.environ.setdefault("POLARS_MAX_THREADS", str(threads))
    if hasattr(os, "nice"):
        os.nice(_BEHIND_PARENT)
    gc.set_threshold(50_000)  # a worker's imports make many objects, and few are garbage
    atexit.register(os._exit, 0)  # and the run would wait half a second while they were freed
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C does
    threading.Thread(target=_exit_with_parent, args=(stop,), daemon=True).start()
    if will_fit_models:  # they spend these seconds together now, and not by turns while one idles
        for module in _SLOW_TO_IMPORT:
            import_module(module)


def _exit_with_parent(stop: Any) -> None:
    parent = multiprocessing.parent_process()
    while parent and parent.is_alive() and not stop.is_set():
        parent.join(0.05)
    os._exit(0)
