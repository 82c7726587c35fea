"""Joins the assets to the resources. Dagster loads this module."""

import dagster as dg

from mortgage_risk.assets import automation
from mortgage_risk.assets.tables import ASSETS
from mortgage_risk.resources.data_folder import RESOURCES

# One process: the steps are few, and each spreads its own work over the executor resource.
defs = dg.Definitions(
    assets=ASSETS,
    jobs=[automation.REFRESH, automation.PUBLISH],
    schedules=[automation.quarterly_refresh],
    sensors=[automation.new_files, automation.publish_after_materializing],
    resources=RESOURCES,
    executor=dg.in_process_executor,
)
