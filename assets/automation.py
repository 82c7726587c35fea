"""The jobs, and what starts them unattended."""

import time
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import dagster as dg
from mortgage_risk.resources.folder import FolderResource, config_of, folder_of
from mortgage_risk.resources.settings import SettingsResource, with_overrides
from mortgage_risk.resources.source_versions import report_changes, source_versions

from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.errors import InputError
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import if_free
from mortgage_risk.store.manifests import LakeContents
from mortgage_risk.store.raw_files import raw_files, walk
from mortgage_risk.vocabulary.quarters import all_quarters

from .run_warnings import published_warnings
from .sources import FETCH
from .support.events import errors_as_failures
from .support.killed_runs import fail_killed_runs, was_killed
from .support.partitions import NO_RANGE, backfill_of, catch_up_tags, quarters_added_by
from .support.refresh_request import refresh_request
from .support.staleness import LakeState, up_to_date_checks

_MOST_BYTES = 1 << 30  # that a tick reads to see what has changed: Dagster gives it a minute
_PUBLISHES = "mortgage_risk/publishes"  # the tag that names the run whose work is published


@dg.op
def run_what_is_needed(
    context: dg.OpExecutionContext, folder: FolderResource, settings: SettingsResource
) -> None:
    """Starts a run of `refresh` on the assets that are out of date, and logs its summary."""
    # These import the definitions, of which this is one.
    from mortgage_risk.cli.run_summary import summary
    from mortgage_risk.cli.running import refresh

    data = folder.locate()
    with errors_as_failures():
        data.require_raw()
        result = refresh(data, all_quarters(), context.instance, settings.overrides)
    context.log.info(summary(data))
    for check in result.get_asset_check_evaluations():
        if not check.passed:
            context.log.warning(f"{check.asset_key.to_user_string()}: {check.description}")


# A job of assets would ask for quarters, since some of the assets are partitioned.
@dg.job(name="build")
def build() -> None:
    """Start here. Does what `mortgage-risk run` does: open Launchpad, and choose Launch Run."""
    run_what_is_needed()


# The UI passes a job's `tags` on to its runs, but not its `run_tags`.
REFRESH = dg.define_asset_job(
    "refresh",
    description="Backfills a range of quarters. With no range, or Latest, it makes them all.",
    tags=NO_RANGE,
)
PUBLISH = dg.define_asset_job(
    "publish",
    description="Brings the published quarters up to date, whichever you choose, and adds none.",
    tags=catch_up_tags(expected=()),
)


@dg.schedule(
    job=REFRESH,
    cron_schedule="0 3 10 2,5,8,11 *",
    execution_timezone="America/New_York",
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
def quarterly_refresh(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
    """Fetches and refreshes some six weeks into each quarter, to allow for the publishers' lag."""
    folder = DataFolder.at()
    settings = folder.settings()
    request = refresh_request(
        folder,
        settings,
        context.instance if context.instance_ref else None,
        added_quarters=all_quarters(),
        download=bool(settings.fetch.scheduled),
        most_bytes=_MOST_BYTES,
    )
    tags = {**request.tags, FETCH: "true"}
    return dg.RunRequest(asset_selection=request.asset_selection, tags=tags)


@dg.sensor(minimum_interval_seconds=10, default_status=dg.DefaultSensorStatus.RUNNING)
def watch_sources(context: dg.SensorEvaluationContext) -> dg.SensorResult | dg.SkipReason:
    """Observes raw/ and settings.toml, so that the UI shows what is stale. It starts no run.

    It also marks a run that was killed as failed.
    """
    folder = DataFolder.at()
    fail_killed_runs(folder, context.instance)
    if not folder.lake.is_dir():
        return dg.SkipReason("Nothing has been materialized yet.")
    with if_free(folder.lock) as is_free:
        if not is_free:
            return dg.SkipReason("A run is in progress.")
        try:
            settings, lake = folder.settings(), Lake(folder.lake)
            files = raw_files(folder.raw, lake, _MOST_BYTES)
        except InputError as error:
            reasons = {"input_files": f"no run can start. {error}"}
        else:
            report_changes(context.instance, files, settings)
            reasons = _reasons_to_run(folder, LakeState.of(lake, source_versions(files, settings)))
    # A run gives the checks results of its own, so they are given again after each.
    last = _last_runs(context.instance, most=1)
    cursor = fingerprint(reasons, [run.run_id for run in last])
    if cursor == context.cursor:
        return dg.SkipReason("Nothing has changed.")
    skipped = [] if all(run.is_success for run in last) else published_warnings(folder)
    return dg.SensorResult(asset_events=[*up_to_date_checks(reasons), *skipped], cursor=cursor)


@dg.sensor(job=REFRESH, minimum_interval_seconds=60)
def new_files(
    context: dg.SensorEvaluationContext, folder: FolderResource
) -> dg.RunRequest | dg.SkipReason:
    """Refreshes when raw/ or the settings have changed, and nothing is still being copied."""
    data = folder.locate()
    settings = data.settings()
    state = LakeState.observed(data, settings, _MOST_BYTES)
    cursor = fingerprint(state.sources)
    if cursor == context.cursor or not data.raw.is_dir():
        return dg.SkipReason("Nothing has changed.")
    if not _reasons_to_run(data, state):
        context.update_cursor(cursor)
        return dg.SkipReason("The file is up to date.")
    if _seconds_still(data) < settings.run.settle_seconds:
        return dg.SkipReason("Files are still changing.")
    context.update_cursor(cursor)
    return refresh_request(
        data, settings, context.instance, added_quarters=all_quarters(), most_bytes=_MOST_BYTES
    )


@dg.sensor(job=PUBLISH, minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def publish_after_materializing(
    context: dg.SensorEvaluationContext,
) -> dg.RunRequest | dg.SkipReason:
    """Publishes after a run or backfill of other assets, so that the file follows the UI.

    It also finishes the work of a run that was killed. Only a run that succeeded passes on its
    settings, and a run of checks counts for nothing.
    """
    instance = context.instance
    last_run = next((run for run in _last_runs(instance) if not _only_checks(run)), None)
    if not last_run or not (last_run.is_success or was_killed(last_run)):
        return dg.SkipReason("The last run has not succeeded.")
    if (backfill := backfill_of(last_run, instance)) and backfill.status.value == "REQUESTED":
        return dg.SkipReason("A backfill has more runs to come.")
    folder = folder_of(last_run)
    if was_killed(last_run):
        return _publishing(last_run, folder, instance, {}, quarters_added_by(last_run))
    maker = instance.get_run_by_id(_run_not_published(Lake(folder.lake).contents()) or "")
    if maker is None:
        return dg.SkipReason("Nothing has been materialized since the file was published.")
    if not maker.is_success:
        return dg.SkipReason("The last tables were made by a run that failed or was canceled.")
    return _publishing(maker, folder, instance, config_of(maker, "settings"))


def _publishing(
    after: dg.DagsterRun,
    folder: DataFolder,
    instance: dg.DagsterInstance,
    overrides: Mapping[str, Any],
    added: Collection[str] = (),
) -> dg.RunRequest:
    """Return the request that publishes what a run began."""
    request = refresh_request(
        folder,
        with_overrides(folder, overrides),
        instance,
        added_quarters=added,
        most_bytes=_MOST_BYTES,
    )
    config = {"folder": {"config": {"path": str(folder.root)}}, "settings": {"config": overrides}}
    # A run of this sensor's that falls short is followed by another only if it would do other work.
    cause = after.tags.get(_PUBLISHES, after.run_id)
    return dg.RunRequest(
        asset_selection=request.asset_selection,
        run_key=fingerprint(cause, str(request.asset_selection)),
        run_config={"resources": config},
        tags={**request.tags, _PUBLISHES: cause},
    )


def _last_runs(instance: dg.DagsterInstance, most: int = 20) -> list[dg.DagsterRun]:
    """Return the latest runs, from the newest."""
    return [record.dagster_run for record in instance.get_run_records(limit=most)]


def _only_checks(run: dg.DagsterRun) -> bool:
    return bool(run.asset_check_selection) and not run.asset_selection


def _reasons_to_run(folder: DataFolder, state: LakeState) -> dict[str, str]:
    missing = {} if folder.database.exists() else {"database": "the file is missing"}
    return missing | state.out_of_date()


def _run_not_published(contents: LakeContents) -> str | None:
    """Return the id of the last run that changed the lake, or None if all of it is published."""
    manifests = contents.manifests
    newest = max(manifests, key=lambda name: manifests[name].made_at, default=None)
    is_whole = not any(manifest.quarters_behind for manifest in manifests.values())
    return None if newest is None or (newest == "report" and is_whole) else manifests[newest].run_id


def _seconds_still(folder: DataFolder) -> float:
    """Return the seconds since any input last changed.

    A copy may keep its original's time of modification, but not its time of change.
    """
    files = [*walk(folder.raw), *filter(Path.exists, [folder.settings_file])]
    return time.time() - max((file.stat().st_ctime for file in files), default=0)
