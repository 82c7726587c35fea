"""The executor for parallel work, and the build of one data folder."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

import dagster as dg

from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.build import Build, open_build
from mortgage_risk.pipeline.cluster import ClusterExecutor
from mortgage_risk.pipeline.workers import executor_for


@dg.resource(
    config_schema={"path": dg.Field(str, is_required=False)},
    description="The data folder: `path`, or else MORTGAGE_RISK_DATA, or else `data`.",
)
def folder(context: dg.InitResourceContext) -> DataFolder:
    return DataFolder.at(context.resource_config.get("path"))


@dg.resource(required_resource_keys={"folder"}, description="Worker processes, or a Dask cluster.")
@contextmanager
def executor(context: dg.InitResourceContext) -> Iterator[Executor]:
    run = context.resources.folder.settings().run
    with (
        ClusterExecutor(run.scheduler, run.scheduler_seconds)
        if run.scheduler
        else executor_for(run.workers)
    ) as workers:
        yield workers


@dg.resource(
    required_resource_keys={"folder", "executor"},
    description="The steps on the data folder, which is locked for the length of the run.",
)
@contextmanager
def build(context: dg.InitResourceContext) -> Iterator[Build]:
    with open_build(context.resources.folder, context.resources.executor) as opened:
        yield opened


RESOURCES = {"folder": folder, "executor": executor, "build": build}
