"""Marks as failed the runs whose process was killed, which Dagster would show as started for ever.

Its run monitoring cannot tell whether a local process is alive. The folder's locks can, since the
system frees them when their holder dies.
"""

import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from mortgage_risk.resources.folder import folder_of

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.store.locks import if_free, waiting_for

BY_COMMAND = {"mortgage_risk/started_by": "command"}  # or by the job `build`, which does the same
_KILLED = "mortgage_risk/killed"
UNLOCKED_SECONDS = 15  # the longest that a live run is without a lock, as it starts or ends
_UNDER_WAY = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
_UNFINISHED = [*_UNDER_WAY, dg.DagsterRunStatus.NOT_STARTED]


@contextmanager
def only_command(folder: DataFolder, instance: dg.DagsterInstance) -> Iterator[None]:
    """Wait for any other command to end. One whose run is then unfinished was killed."""
    with waiting_for(_command_lock(folder)):
        records = instance.get_run_records(dg.RunsFilter(statuses=_UNFINISHED, tags=BY_COMMAND))
        runs = (record.dagster_run for record in records)
        # A run that the UI executes again has its parent's tags.
        _fail((run for run in runs if not run.parent_run_id), instance)
        yield


def fail_killed_runs(folder: DataFolder, instance: dg.DagsterInstance) -> None:
    """Fail the runs that are under way, yet hold no lock at two looks some seconds apart."""
    if at_first := _started_without_lock(folder, instance):
        time.sleep(UNLOCKED_SECONDS)
        again = _started_without_lock(folder, instance)
        _fail((run for run_id, run in again.items() if run_id in at_first), instance)


def was_killed(run: dg.DagsterRun) -> bool:
    return run.is_failure and run.tags.get(_KILLED) == run.run_id


def _started_without_lock(
    folder: DataFolder, instance: dg.DagsterInstance
) -> dict[str, dg.DagsterRun]:
    records = instance.get_run_records(dg.RunsFilter(statuses=_UNDER_WAY))
    runs = (record.dagster_run for record in records)
    started = {run.run_id: run for run in runs if folder_of(run).root == folder.root}
    if not started:
        return {}
    with if_free(_command_lock(folder)) as no_command, if_free(folder.lock) as no_run:
        return started if no_command and no_run else {}


def _fail(runs: Iterable[dg.DagsterRun], instance: dg.DagsterInstance) -> None:
    for run in runs:
        if run.status == dg.DagsterRunStatus.CANCELING:  # so nothing is to finish its work
            instance.report_run_canceled(run)
            continue
        instance.add_run_tags(run.run_id, {_KILLED: run.run_id})
        instance.report_run_failed(run, "Its process ended before it did.")


def _command_lock(folder: DataFolder) -> Path:
    return folder.dagster_home / ".command.lock"
