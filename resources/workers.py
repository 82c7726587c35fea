"""Where the assets' pieces of work run."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import dagster as dg
from pydantic import PrivateAttr

from .dask_cluster import ClusterExecutor
from .lake import LakeResource
from .process_pool import executor_for


class WorkersResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Worker processes, or a Dask cluster, as the settings' `[run]` section says."""

    lake: LakeResource  # they stop before its lock is let go, so that none writes after that
    _executor: Executor = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["WorkersResource"]:
        run = self.lake.settings.values.run
        self._executor = (
            ClusterExecutor(run.scheduler, run.scheduler_seconds)
            if run.scheduler
            else executor_for(run.workers)
        )
        try:
            yield self
        finally:
            self._executor.shutdown(cancel_futures=True)

    @property
    def executor(self) -> Executor:
        return self._executor
