"""Runs the refresh job through Dagster, in this process."""

import sqlite3
from collections.abc import Sequence

import dagster as dg
from sqlalchemy.exc import OperationalError

from mortgage_risk.assets.partitions import range_tags
from mortgage_risk.cli.dagster_home import prepare, quick_history
from mortgage_risk.definitions import defs
from mortgage_risk.errors import MortgageRiskError
from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.build import waiting_for

_BY_COMMAND = {"mortgage_risk/started_by": "command"}


def materialize(folder: DataFolder, quarters: Sequence[str]) -> None:
    """Return only if the DuckDB file was published."""
    try:
        home = prepare(folder)
        with quick_history(), dg.DagsterInstance.from_config(str(home)) as instance:
            result = _execute(folder, quarters, instance)
    except (OperationalError, sqlite3.OperationalError) as error:
        cause = getattr(error, "orig", error)
        raise MortgageRiskError(f"{folder.dagster_home}: cannot record the run: {cause}.") from None
    if not result.success:
        kept = "The published file is unchanged." if folder.database.exists() else ""
        raise MortgageRiskError(f"{_cause(result)}\n{kept or 'Nothing was published.'}")


def _execute(
    folder: DataFolder, quarters: Sequence[str], instance: dg.DagsterInstance
) -> dg.ExecuteInProcessResult:
    # One command at a time holds this, so any other command's unfinished run was killed.
    with waiting_for(folder.dagster_home / ".command.lock"):
        unfinished = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.NOT_STARTED]
        for run in instance.get_runs(dg.RunsFilter(statuses=unfinished, tags=_BY_COMMAND)):
            instance.report_run_failed(run, "Its process ended before it did.")
        return defs.resolve_job_def("refresh").execute_in_process(
            run_config={
                "resources": {"folder": {"config": {"path": str(folder.root)}}},
                "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
            },
            instance=instance,
            tags=range_tags(quarters) | _BY_COMMAND,
            raise_on_error=False,
        )


def _cause(result: dg.ExecuteInProcessResult) -> str:
    for check in result.get_asset_check_evaluations():
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return f"The check {check.check_name} failed. {check.description}"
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
