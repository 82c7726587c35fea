"""Runs what the file needs through Dagster, in this process."""

import math
import sqlite3
import uuid
from collections.abc import Sequence

import dagster as dg
from sqlalchemy.exc import OperationalError

from mortgage_risk import progress
from mortgage_risk.assets.support.catching_up import catch_up
from mortgage_risk.assets.support.staleness import State
from mortgage_risk.cli.dagster_home import prepare
from mortgage_risk.cli.following import run_followed
from mortgage_risk.cli.kept_connections import connections_kept_open
from mortgage_risk.definitions import defs
from mortgage_risk.errors import MortgageRiskError, disk_errors_reported
from mortgage_risk.folder import DataFolder
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import waiting_for

_BY_COMMAND = {"mortgage_risk/started_by": "command"}
_TRIES = 3


def materialize(folder: DataFolder, quarters: Sequence[str]) -> None:
    """Return only if the DuckDB file was published."""
    try:
        with progress.step("Opening the history of runs"):
            home = prepare(folder)
        # One command at a time holds the lock, so any other command's unfinished run was killed.
        with (
            connections_kept_open(),
            dg.DagsterInstance.from_config(str(home)) as instance,
            waiting_for(home / ".command.lock"),
        ):
            unfinished = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.NOT_STARTED]
            for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags=_BY_COMMAND)):
                instance.report_run_failed(run, "Its process ended before it did.")
            result = refresh(folder, quarters, instance)
    except (OperationalError, sqlite3.OperationalError) as error:
        cause = getattr(error, "orig", error)
        raise MortgageRiskError(f"{folder.dagster_home}: cannot record the run: {cause}.") from None
    if not _has_published(result):
        kept = "The published file is unchanged." if folder.database.exists() else ""
        raise MortgageRiskError(f"{_cause(result)}\n{kept or 'Nothing was published.'}")


def refresh(
    folder: DataFolder, quarters: Sequence[str], instance: dg.DagsterInstance
) -> dg.ExecuteInProcessResult:
    """Run the assets that are out of date, and all below them.

    Another run, or an edit of the settings, can come between choosing them and taking the lock.
    Then nothing is published, and they are chosen again.
    """
    for attempt in range(1, _TRIES + 1):
        with (
            progress.step("Finding what has changed"),
            waiting_for(folder.lock),
            disk_errors_reported(),
        ):
            Lake(folder.lake).open()
            request = catch_up(folder, folder.settings(), instance, added_quarters=quarters)
        name = "The whole run" if attempt == 1 else f"Try {attempt} of the run"
        run_id = str(uuid.uuid4())
        with run_followed(name, instance, run_id, request.asset_selection or ()):
            result = defs.resolve_job_def("refresh").execute_in_process(
                run_config={
                    "resources": {"folder": {"config": {"path": str(folder.root)}}},
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                },
                instance=instance,
                run_id=run_id,
                asset_selection=request.asset_selection,
                tags={**request.tags, **_BY_COMMAND},
                raise_on_error=False,
            )
        if not result.success or _has_published(result):
            break
    return result


def is_up_to_date(folder: DataFolder) -> bool:
    """Even just after a run it may not be: another, with other settings, can have followed."""
    return not State.observed(folder, folder.settings(), most_bytes=math.inf).out_of_date()


def _has_published(result: dg.ExecuteInProcessResult) -> bool:
    return result.success and bool(result.asset_materializations_for_node("report"))


def _cause(result: dg.ExecuteInProcessResult) -> str:
    for event in result.all_events:
        if event.is_step_failure and (stated := event.step_failure_data.user_failure_data):
            return str(stated.description)
        if error := getattr(event.event_specific_data, "error", None):
            while error.cause:
                error = error.cause
            if error.cls_name in ("InputError", "CheckError", "MortgageRiskError"):
                return str(error.message).partition(": ")[2].strip()
            if error.cls_name in ("DagsterExecutionInterruptedError", "KeyboardInterrupt"):
                return "Interrupted. Finished work is kept for the next run."
            return f"This is a fault in mortgage-risk. Please report it.\n{error.to_string()}"
    return "The run was stopped."
