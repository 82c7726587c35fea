"""Runs what the file needs through Dagster, in this process."""

import math
import sqlite3
import traceback
import uuid
from collections.abc import Mapping, Sequence
from typing import Any

import dagster as dg
from sqlalchemy.exc import OperationalError

from mortgage_risk import progress
from mortgage_risk.assets.support.killed_runs import BY_COMMAND, only_command
from mortgage_risk.assets.support.refresh_request import refresh_request
from mortgage_risk.assets.support.staleness import LakeState, assets_by_name
from mortgage_risk.assets.support.step_names import name_and_unit
from mortgage_risk.cli.dagster_home import open_instance, prepare
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.definitions import defs
from mortgage_risk.errors import MortgageRiskError, disk_errors_reported
from mortgage_risk.resources.settings import with_overrides
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import waiting_for

_TRIES = 3
_REPORT = dg.AssetKey("report")


def materialize(folder: DataFolder, quarters: Sequence[str]) -> None:
    """Publish the DuckDB file and the report, or raise an error that says why not."""
    try:
        with progress.step("Opening the history of runs"):
            home = prepare(folder)
        with open_instance(home) as instance:
            refresh(folder, quarters, instance)
    except (OperationalError, sqlite3.OperationalError) as error:
        cause = getattr(error, "orig", error)
        raise MortgageRiskError(f"{folder.dagster_home}: cannot record the run: {cause}.") from None


def refresh(
    folder: DataFolder,
    quarters: Sequence[str],
    instance: dg.DagsterInstance,
    overrides: Mapping[str, Any] | None = None,
) -> dg.ExecuteInProcessResult:
    """Run the assets that are out of date, and all below them, and return the run that published.

    Another run, or an edit of the settings, can come between choosing them and taking the lock.
    Then nothing is published, and they are chosen again.
    """
    overrides = overrides or {}
    with only_command(folder, instance):
        for attempt in range(1, _TRIES + 1):
            with (
                progress.step("Finding what has changed"),
                waiting_for(folder.lock),
                disk_errors_reported(),
            ):
                Lake(folder.lake).open()
                settings = with_overrides(folder, overrides)
                request = refresh_request(folder, settings, instance, added_quarters=quarters)
            name = "The whole run" if attempt == 1 else f"Try {attempt} of the run"
            result = _execute(name, request, folder, overrides, instance)
            if any(one.asset_key == _REPORT for one in result.get_asset_materialization_events()):
                return result
    raise _not_published(folder, "The run was stopped.")


def is_up_to_date(folder: DataFolder) -> bool:
    """Return whether no asset is out of date. Just after a run, another can have made one so."""
    return not LakeState.observed(folder, folder.settings(), most_bytes=math.inf).out_of_date()


def _execute(
    name: str,
    request: dg.RunRequest,
    folder: DataFolder,
    overrides: Mapping[str, Any],
    instance: dg.DagsterInstance,
) -> dg.ExecuteInProcessResult:
    """Run the request as a step of progress, which counts the assets that have finished."""
    asset_steps = {
        name_and_unit(asset)[0]
        for asset, specs in assets_by_name().items()
        if {spec.key for spec in specs}.intersection(request.asset_selection or ())
    }
    resources = {
        "folder": {"config": {"path": str(folder.root)}},
        "settings": {"config": overrides},
    }
    run_id = str(uuid.uuid4())
    try:
        with progress.step(name, "steps") as run:
            progress.count(len(asset_steps), lambda: len(asset_steps & run.finished_steps))
            return defs.resolve_job_def("refresh").execute_in_process(
                run_config={
                    "resources": resources,
                    "loggers": {"console": {"config": {"log_level": "CRITICAL"}}},
                },
                instance=instance,
                asset_selection=request.asset_selection,
                run_id=run_id,
                tags={**request.tags, **BY_COMMAND},
            )
    except (OperationalError, sqlite3.OperationalError):
        raise
    except (KeyboardInterrupt, dg.DagsterExecutionInterruptedError):
        # Dagster would leave it as failed, since nobody asked it to terminate this run.
        if interrupted := instance.get_run_by_id(run_id):
            instance.report_run_canceled(interrupted)
        raise _not_published(
            folder, "Interrupted. Finished work is kept for the next run."
        ) from None
    except Exception as error:
        raise _not_published(folder, _cause(error)) from None


def _cause(error: BaseException) -> str:
    """Return what to tell the user of the error that ended a run."""
    match error:
        case dg.DagsterResourceFunctionError():
            return _cause(error.user_exception)
        case dg.Failure():
            return str(error.description)
        case MortgageRiskError():
            return str(error)
    trace = "".join(traceback.format_exception(error))
    return f"This is a fault in mortgage-risk. Please report it.\n{trace}"


def _not_published(folder: DataFolder, cause: str) -> MortgageRiskError:
    if folder.database.exists():
        return MortgageRiskError(f"{cause}\nThe published file is unchanged.")
    return MortgageRiskError(f"{cause}\nNothing was published.")
