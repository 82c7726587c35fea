"""Runs what the file needs through Dagster, in this process."""

import math
import sqlite3
import traceback
from collections.abc import Sequence

import dagster as dg
from sqlalchemy.exc import OperationalError

from mortgage_risk import progress
from mortgage_risk.assets.support.refresh_request import refresh_request
from mortgage_risk.assets.support.staleness import LakeState, assets_by_name
from mortgage_risk.assets.support.step_names import name_and_unit
from mortgage_risk.cli.dagster_home import open_instance, prepare
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.definitions import defs
from mortgage_risk.errors import MortgageRiskError, disk_errors_reported
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import waiting_for

_BY_COMMAND = {"mortgage_risk/started_by": "command"}
_TRIES = 3
_REPORT = dg.AssetKey("report")


def materialize(folder: DataFolder, quarters: Sequence[str]) -> None:
    """Publish the DuckDB file and the report, or raise an error that says why not."""
    try:
        with progress.step("Opening the history of runs"):
            home = prepare(folder)
        # One command at a time holds the lock, so any other command's unfinished run was killed.
        with open_instance(home) as instance, waiting_for(home / ".command.lock"):
            unfinished = [dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.NOT_STARTED]
            killed = dg.RunsFilter(statuses=unfinished, tags=_BY_COMMAND)
            for record in instance.get_run_records(killed):
                instance.report_run_failed(record.dagster_run, "Its process ended before it did.")
            refresh(folder, quarters, instance)
    except (OperationalError, sqlite3.OperationalError) as error:
        cause = getattr(error, "orig", error)
        raise MortgageRiskError(f"{folder.dagster_home}: cannot record the run: {cause}.") from None


def refresh(
    folder: DataFolder, quarters: Sequence[str], instance: dg.DagsterInstance
) -> dg.ExecuteInProcessResult:
    """Run the assets that are out of date, and all below them, and return the run that published.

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
            request = refresh_request(folder, folder.settings(), instance, added_quarters=quarters)
        name = "The whole run" if attempt == 1 else f"Try {attempt} of the run"
        try:
            result = _execute(name, request, folder, instance)
        except (OperationalError, sqlite3.OperationalError):
            raise
        except (Exception, KeyboardInterrupt, dg.DagsterExecutionInterruptedError) as error:
            raise _not_published(folder, _cause(error)) from None
        made = dg.DagsterEventType.ASSET_MATERIALIZATION
        if any(one.event_type == made and one.asset_key == _REPORT for one in result.all_events):
            return result
    raise _not_published(folder, "The run was stopped.")


def is_up_to_date(folder: DataFolder) -> bool:
    """Return whether no asset is out of date. Just after a run, another can have made one so."""
    return not LakeState.observed(folder, folder.settings(), most_bytes=math.inf).out_of_date()


def _execute(
    name: str, request: dg.RunRequest, folder: DataFolder, instance: dg.DagsterInstance
) -> dg.ExecuteInProcessResult:
    """Run the request as a step of progress, which counts the assets that have finished."""
    asset_steps = {
        name_and_unit(asset)[0]
        for asset, definition in assets_by_name().items()
        if definition.keys.intersection(request.asset_selection or ())
    }
    with progress.step(name, "steps") as run:
        progress.count(len(asset_steps), lambda: len(asset_steps & run.finished_steps))
        return defs.resolve_job_def("refresh").execute_in_process(
            run_config={
                "resources": {"folder": {"config": {"path": str(folder.root)}}},
                "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
            },
            instance=instance,
            asset_selection=request.asset_selection,
            tags={**request.tags, **_BY_COMMAND},
        )


def _cause(error: BaseException) -> str:
    """Return what to tell the user of the error that ended a run."""
    match error:
        case dg.DagsterResourceFunctionError():
            return _cause(error.user_exception)
        case dg.Failure():
            return str(error.description)
        case MortgageRiskError():
            return str(error)
        case KeyboardInterrupt() | dg.DagsterExecutionInterruptedError():
            return "Interrupted. Finished work is kept for the next run."
    trace = "".join(traceback.format_exception(error))
    return f"This is a fault in mortgage-risk. Please report it.\n{trace}"


def _not_published(folder: DataFolder, cause: str) -> MortgageRiskError:
    if folder.database.exists():
        return MortgageRiskError(f"{cause}\nThe published file is unchanged.")
    return MortgageRiskError(f"{cause}\nNothing was published.")
