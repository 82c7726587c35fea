"""Where the assets' pieces of work run."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import dagster as dg
from pydantic import PrivateAttr

from mortgage_risk.store.reuse import Work

from .cluster import ClusterExecutor
from .lake import LakeResource
from .pool import InlineExecutor, executor_for


class WorkersResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Worker processes, or a Dask cluster, as the settings' `[run]` section says."""

    lake: LakeResource  # they stop before its lock is let go, so that none writes after that
    _executor: Executor = PrivateAttr()
    _work: Work = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["WorkersResource"]:
        run = self.lake.settings.values.run
        self._executor = (
            ClusterExecutor(run.scheduler, run.scheduler_seconds)
            if run.scheduler
            else executor_for(run.workers)
        )
        self._work = Work(self.lake.store, self._executor)
        try:
            yield self
        finally:
            self._executor.shutdown(cancel_futures=True)

    @property
    def work(self) -> Work:
        return self._work

    @property
    def are_apart(self) -> bool:
        """Whether they go on while this process does something else."""
        return not isinstance(self._executor, InlineExecutor)
