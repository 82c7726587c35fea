"""The refresh job, and what starts it unattended."""

import dagster as dg

from mortgage_risk.folder import DataFolder
from mortgage_risk.pipeline.raw_files import new_arrivals
from mortgage_risk.quarters import all_quarters

from .partitions import range_tags
from .tables import ASSETS, FETCH, database, report

REFRESH = dg.define_asset_job(
    "refresh", description="Reads raw/, recomputes what has changed and publishes the DuckDB file."
)
PUBLISH = dg.define_asset_job(
    "publish",
    [database, report],
    description="Brings the file and the report up to date with the quarters backfilled.",
)


def _everything(*tags: str) -> dg.RunRequest:
    return dg.RunRequest(tags=range_tags(all_quarters()) | dict.fromkeys(tags, "true"))


@dg.schedule(
    job=REFRESH,
    cron_schedule="0 3 10 2,5,8,11 *",
    execution_timezone="America/New_York",
    default_status=dg.DefaultScheduleStatus.RUNNING,
)
def quarterly_refresh() -> dg.RunRequest:
    """Fetches and refreshes some six weeks into each quarter, to allow for the publishers' lag."""
    return _everything(FETCH)


@dg.sensor(job=REFRESH, minimum_interval_seconds=60)
def new_files(
    context: dg.SensorEvaluationContext, folder: dg.ResourceParam[DataFolder]
) -> dg.RunRequest | dg.SkipReason:
    """Refreshes when raw/ or the settings have changed, and nothing is still being copied."""
    state, settled = new_arrivals(folder)
    if state is None or state == context.cursor:
        return dg.SkipReason("Nothing has changed.")
    if not settled:
        return dg.SkipReason("Files are still changing.")
    context.update_cursor(state)
    return _everything()


@dg.sensor(job=PUBLISH, minimum_interval_seconds=15, default_status=dg.DefaultSensorStatus.RUNNING)
def publish_after_materializing(
    context: dg.SensorEvaluationContext,
) -> dg.RunRequest | dg.SkipReason:
    """Publishes after a run or backfill of other assets, so that the file follows the UI."""
    runs = context.instance.get_runs(limit=1)
    events = context.instance.get_latest_materialization_events([asset.key for asset in ASSETS])
    newest = max(filter(None, events.values()), key=lambda event: event.timestamp, default=None)
    if not newest or newest in (events.get(database.key), events.get(report.key)):
        return dg.SkipReason("The file is up to date.")
    if not runs or not runs[0].is_success:
        return dg.SkipReason("The last run has not succeeded.")
    return dg.RunRequest(run_key=newest.run_id)
