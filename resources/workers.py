"""Where the assets' pieces of work run."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import dagster as dg
from pydantic import PrivateAttr

from mortgage_risk.store.raw_files import has_little

from .dask_cluster import ClusterExecutor
from .lake import LakeResource
from .process_pool import InlineExecutor, executor_for

# With little in raw/, so few pieces take less time than starting the workers does.
_FEW_PIECES = 12


class WorkersResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """Worker processes, or a Dask cluster, as the settings' `[run]` section says."""

    lake: LakeResource  # they stop before its lock is let go, so that none writes after that
    _executor: Executor = PrivateAttr()
    _is_small: bool = PrivateAttr()

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator["WorkersResource"]:
        run = self.lake.settings.values.run
        is_chosen = bool(run.workers or run.scheduler)
        self._is_small = not is_chosen and has_little(self.lake.folder.locate().raw)
        self._executor = (
            ClusterExecutor(run.scheduler, run.scheduler_seconds)
            if run.scheduler
            else executor_for(run.workers, will_fit_models=not self._is_small)
        )
        try:
            yield self
        finally:
            self._executor.shutdown(cancel_futures=True)

    def executor(self, pieces: int) -> Executor:
        """The executor for a step whose largest asset has so many pieces."""
        return InlineExecutor() if self._is_small and pieces <= _FEW_PIECES else self._executor
