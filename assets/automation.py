"""The jobs, and what starts them unattended."""

import time
from pathlib import Path
from typing import Any

import dagster as dg
from mortgage_risk.resources.folder import FolderResource
from mortgage_risk.resources.observing import report_changes, source_versions
from mortgage_risk.resources.settings import with_overrides

from mortgage_risk.folder import DataFolder
from mortgage_risk.quarters import all_quarters
from mortgage_risk.store.fingerprints import fingerprint
from mortgage_risk.store.lake import Lake
from mortgage_risk.store.locks import if_free
from mortgage_risk.store.manifests import Contents
from mortgage_risk.store.raw_files import raw_files, walk

from .raw import FETCH
from .support.catching_up import catch_up
from .support.partitions import catch_up_tags, published_quarters
from .support.staleness import current_versions, out_of_date, up_to_date_checks

_MOST_BYTES = 1 << 30  # that a tick reads to see what has changed: Dagster gives it a minute

REFRESH = dg.define_asset_job(
    "refresh", description="Reads raw/, recomputes what has changed and publishes the DuckDB file."
)
PUBLISH = dg.define_asset_job(
    "publish",
    description="Makes whatever the file still needs, in any published quarter, and publishes it.",
    run_tags=catch_up_tags(expected=()),
)


@dg.schedule(
    job=REFRESH,
    cron_schedule="0 3 10 2,5,8,11 *",
    execution_timezone="America/New_York",
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
def quarterly_refresh(
    context: dg.ScheduleEvaluationContext, folder: FolderResource
) -> dg.RunRequest:
    """Fetches and refreshes some six weeks into each quarter, to allow for the publishers' lag."""
    data = folder.locate()
    settings = data.settings()
    request = catch_up(
        data,
        settings,
        context.instance,
        added_quarters=all_quarters(),
        download=bool(settings.fetch.scheduled),
        most_bytes=_MOST_BYTES,
    )
    return request.with_replaced_attrs(tags={**request.tags, FETCH: "true"})


@dg.sensor(minimum_interval_seconds=10, default_status=dg.DefaultSensorStatus.RUNNING)
def watch_sources(
    context: dg.SensorEvaluationContext, folder: FolderResource
) -> dg.SensorResult | dg.SkipReason:
    """Observes raw/ and settings.toml, so that the UI shows what is stale. It starts no run."""
    data = folder.locate()
    if not data.lake.is_dir():
        return dg.SkipReason("Nothing has been materialized yet.")
    with if_free(data.lock) as is_free:
        if not is_free:
            return dg.SkipReason("A run is in progress.")
        lake = Lake(data.lake)
        sources = source_versions(raw_files(data.raw, lake, _MOST_BYTES), data.settings())
        report_changes(context.instance, sources)
        contents = lake.contents()
    reasons = out_of_date(contents, current_versions(contents, sources, published_quarters(lake)))
    state = fingerprint(reasons, [manifest.run_id for manifest in contents.manifests.values()])
    if state == context.cursor:
        return dg.SkipReason("Nothing has changed.")
    return dg.SensorResult(asset_events=list(up_to_date_checks(reasons)), cursor=state)


@dg.sensor(job=REFRESH, minimum_interval_seconds=60)
def new_files(
    context: dg.SensorEvaluationContext, folder: FolderResource
) -> dg.RunRequest | dg.SkipReason:
    """Refreshes when raw/ or the settings have changed, and nothing is still being copied."""
    data = folder.locate()
    lake, settings = Lake(data.lake), data.settings()
    sources = source_versions(raw_files(data.raw, lake, _MOST_BYTES), settings)
    state = fingerprint(sources)
    if state == context.cursor or not data.raw.is_dir():
        return dg.SkipReason("Nothing has changed.")
    contents = lake.contents()
    if not out_of_date(contents, current_versions(contents, sources, published_quarters(lake))):
        context.update_cursor(state)
        return dg.SkipReason("The file is up to date.")
    if _seconds_still(data) < settings.run.settle_seconds:
        return dg.SkipReason("Files are still changing.")
    context.update_cursor(state)
    return catch_up(
        data, settings, context.instance, added_quarters=all_quarters(), most_bytes=_MOST_BYTES
    )


@dg.sensor(job=PUBLISH, minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def publish_after_materializing(
    context: dg.SensorEvaluationContext, folder: FolderResource
) -> dg.RunRequest | dg.SkipReason:
    """Publishes after a run or backfill of other assets, so that the file follows the UI."""
    instance = context.instance
    last_run = next(iter(instance.get_runs(limit=1)), None)
    if not last_run or not last_run.is_success or _is_backfilling(instance, last_run):
        return dg.SkipReason("The last run or backfill has not succeeded yet.")
    if last_run.tags.get("dagster/sensor_name") == "publish_after_materializing":
        return dg.SkipReason("The file is up to date.")

    # The file gets that run's folder and its overrides of the settings.
    resources: Any = last_run.run_config.get("resources", {})
    config = {name: resources[name] for name in ("folder", "settings") if name in resources}
    data = DataFolder.at(config.get("folder", {}).get("config", {}).get("path") or folder.path)
    if not _left_work(Lake(data.lake).contents(), last_run.run_id):
        return dg.SkipReason("The file is up to date.")
    settings = with_overrides(data, config.get("settings", {}).get("config", {}))
    request = catch_up(data, settings, instance, most_bytes=_MOST_BYTES)
    return request.with_replaced_attrs(run_key=last_run.run_id, run_config={"resources": config})


def _seconds_still(folder: DataFolder) -> float:
    """A copy may keep its original's time of modification, but not its time of change."""
    files = [*walk(folder.raw), *filter(Path.exists, [folder.settings_file])]
    return time.time() - max((file.stat().st_ctime for file in files), default=0)


def _is_backfilling(instance: dg.DagsterInstance, run: dg.DagsterRun) -> bool:
    """A backfill can be between two of its runs."""
    backfill_id = run.tags.get("dagster/backfill")
    backfill = instance.get_backfill(backfill_id) if backfill_id else None
    return backfill is not None and backfill.status.value == "REQUESTED"


def _left_work(contents: Contents, run_id: str) -> bool:
    """Whether a run made something, and stopped short of a whole file and its report."""
    made = {name for name, manifest in contents.manifests.items() if manifest.run_id == run_id}
    is_short = any(manifest.quarters_behind for manifest in contents.manifests.values())
    return bool(made) and (is_short or "report" not in made)
