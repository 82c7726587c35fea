"""Runs pieces on a Dask cluster whose workers see the data folder at the same path."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any, TypeVar

from mortgage_risk.errors import InputError, MortgageRiskError
from mortgage_risk.store.pieces import thread_pools

T = TypeVar("T")

_KEPT = "Finished work is kept for the next run."


class ClusterExecutor(Executor):
    """An executor on Dask. A dead worker's pieces run again, which is safe: parts never change."""

    def __init__(self, address: str, patience: float) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "The settings name a scheduler, but Dask is not installed. Install "
                "mortgage-risk with its dask extra, as docs/performance.md shows."
            ) from None
        self._address, self._patience = address, patience
        self._waiting: dict[Any, Future[Any]] = {}
        self._closed = threading.Event()
        self._lost = (distributed.KilledWorker, CancelledError)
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
        theirs = self._client.submit(_Call(fn, args, kwargs), pure=False)
        self._waiting[theirs] = ours
        theirs.add_done_callback(self._settle)
        return ours

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Leaving the scheduler cancels this run's pieces, and no others."""
        self._closed.set()
        with _dask_kept_quiet():
            self._client.close()

    def _settle(self, theirs: Any) -> None:
        if ours := self._waiting.pop(theirs, None):
            try:
                ours.set_result(theirs.result())
            except self._lost as error:
                cause = f"The Dask cluster at {self._address} lost a piece. {_KEPT} {error}"
                ours.set_exception(MortgageRiskError(cause))
            except ModuleNotFoundError as error:
                cause = f"A Dask worker lacks {error.name}. Install this release on every worker."
                ours.set_exception(InputError(cause))
            except BaseException as error:
                ours.set_exception(error)

    def _watch(self) -> None:
        """Fail the waiting pieces once there has long been no worker. Dask would wait for ever."""
        staffed = time.monotonic()
        while not self._closed.wait(min(1, self._patience / 4)):
            try:
                has_workers = bool(self._client.status == "running" and self._client.nthreads())
            except (OSError, RuntimeError, AttributeError, CancelledError):
                has_workers = False
            if has_workers or not self._waiting:
                staffed = time.monotonic()
            elif time.monotonic() - staffed > self._patience:
                cause = f"The Dask cluster at {self._address} has had no worker for "
                error = MortgageRiskError(f"{cause}{self._patience:g} seconds. {_KEPT}")
                for theirs in list(self._waiting):
                    if ours := self._waiting.pop(theirs, None):
                        ours.set_exception(error)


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
