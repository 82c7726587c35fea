"""Runs pieces on a Dask cluster whose workers see the data folder at the same path."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mortgage_risk.errors import InputError, MortgageRiskError
from mortgage_risk.store.pieces import thread_pools

T = TypeVar("T")

_KEPT = "Finished work is kept for the next run."
_MORE_MEMORY = "Start the workers again with a higher --memory-limit."
# What a client raises once its scheduler has gone.
_CLIENT_ERRORS = (OSError, RuntimeError, AttributeError, KeyError, CancelledError)


class ClusterExecutor(Executor):
    """An executor on Dask. A dead worker's pieces run again, which is safe: parts never change.

    Dask gives a piece up once more than `allowed-failures` workers have died with it.
    """

    def __init__(self, address: str, patience: float) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "The settings name a scheduler, but Dask is not installed. Install "
                "mortgage-risk with its dask extra, as docs/performance.md shows."
            ) from None
        self._address, self._patience = address, patience
        self._waiting: dict[Any, tuple[_Call, Future[Any]]] = {}
        self._closed = threading.Event()
        self._given_up = distributed.KilledWorker
        with _dask_kept_quiet():
            try:
                self._client = distributed.Client(address, timeout=patience, set_as_default=False)
            except (OSError, ValueError) as error:
                raise InputError(
                    f"Cannot reach the Dask scheduler at {address} ({error}). Start it, or remove "
                    "`scheduler` from [run] in settings.toml."
                ) from None
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        if self._closed.is_set() or self._client.status != "running":
            raise MortgageRiskError(f"The Dask cluster at {self._address} was lost. {_KEPT}")
        ours: Future[T] = Future()
        self._send(_Call(fn, args, kwargs), ours)
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Leaving the scheduler cancels this run's pieces, and no others."""
        self._closed.set()
        with _dask_kept_quiet():
            self._client.close()

    def _send(self, call: "_Call", ours: Future[Any]) -> None:
        theirs = self._client.submit(call, pure=False)
        self._waiting[theirs] = call, ours
        theirs.add_done_callback(self._settle)

    def _settle(self, theirs: Any) -> None:
        if waiting := self._waiting.pop(theirs, None):
            _, ours = waiting
            try:
                ours.set_result(theirs.result())
            except self._given_up as error:
                cause = (
                    f"The Dask cluster at {self._address} gave up on a piece after "
                    f"{error.allowed_failures + 1} workers had died with it, perhaps for lack of "
                    f"memory. {_MORE_MEMORY} If workers are often taken away, raise the "
                    f"scheduler's distributed.scheduler.allowed-failures. {_KEPT}"
                )
                ours.set_exception(MortgageRiskError(cause))
            except CancelledError as error:
                cause = f"The Dask cluster at {self._address} lost a piece. {_KEPT} {error}"
                ours.set_exception(MortgageRiskError(cause))
            except ModuleNotFoundError as error:
                cause = f"A Dask worker lacks {error.name}. Install this release on every worker."
                ours.set_exception(InputError(cause))
            except BaseException as error:
                ours.set_exception(error)

    def _watch(self) -> None:
        """Act once no worker has long been able to start the pieces. Dask would wait for ever."""
        staffed = time.monotonic()
        while not self._closed.wait(min(1, self._patience / 4)):
            workers = self._workers()
            if _can_work(workers) or not self._waiting:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > self._patience:
                self._move_or_fail({worker["status"] for worker in workers})
                staffed = time.monotonic()

    def _move_or_fail(self, statuses: set[str]) -> None:
        """Send the waiting pieces anew, which gives them to running workers, if there are any."""
        span = f"for {self._patience:g} seconds"
        cause = (
            f"has been idle {span}, with its workers paused for lack of memory. {_MORE_MEMORY}"
            if "paused" in statuses
            else f"has had no worker {span}."
        )
        error = MortgageRiskError(f"The Dask cluster at {self._address} {cause} {_KEPT}")
        for theirs in list(self._waiting):
            if waiting := self._waiting.pop(theirs, None):
                call, ours = waiting
                if "running" in statuses:
                    with suppress(*_CLIENT_ERRORS):
                        theirs.cancel()
                        self._send(call, ours)
                        continue
                ours.set_exception(error)

    def _workers(self) -> list[Any]:
        with suppress(*_CLIENT_ERRORS):
            if self._client.status == "running":
                return list(self._client.scheduler_info(n_workers=-1)["workers"].values())
        return []


def _can_work(workers: list[Any]) -> bool:
    """Return whether some worker is at work, or is free to start and no piece is held from it.

    Dask pauses a worker at 80% of its memory. It stays listed and ends the piece that it has begun,
    which may free the memory, but starts no other, and keeps those that it was given.
    """

    def tasks(worker: Any, state: str) -> int:
        return int(worker["metrics"].get("task_counts", {}).get(state, 0))

    stopped = [worker for worker in workers if worker["status"] != "running"]
    is_held = any(tasks(worker, "ready") for worker in stopped)
    is_busy = any(tasks(worker, "executing") for worker in workers)
    return is_busy or (len(stopped) < len(workers) and not is_held)


class _Call:
    """One opaque object, since Dask would look inside dataclasses and lists for its own keys."""

    def __init__(self, function: Callable[..., Any], args: Any, keywords: dict[str, Any]) -> None:
        self._call = function, args, keywords

    def __call__(self) -> Any:
        # For good: on a worker with several threads, one piece's end would lift another's limit.
        thread_pools().limit(limits=1)
        function, args, keywords = self._call
        return function(*args, **keywords)


@contextmanager
def _dask_kept_quiet() -> Iterator[None]:
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)
