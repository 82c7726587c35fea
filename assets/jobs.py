"""The job that the command line runs, and that the UI can backfill."""

import dagster as dg

REFRESH = dg.define_asset_job(
    "refresh",
    description="Reads raw/, recomputes what has changed and publishes the DuckDB file.",
)
