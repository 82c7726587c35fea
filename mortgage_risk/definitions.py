"""Joins the assets to the resources. Dagster loads this module."""

import dagster as dg

from mortgage_risk.assets import automation, run_warnings
from mortgage_risk.assets.support.staleness import every_asset
from mortgage_risk.resources.folder import FolderResource
from mortgage_risk.resources.lake import LakeResource
from mortgage_risk.resources.settings import SettingsResource
from mortgage_risk.resources.workers import WorkersResource

_FOLDER = FolderResource.configure_at_launch()
_SETTINGS = SettingsResource.configure_at_launch(folder=_FOLDER)
_LAKE = LakeResource.configure_at_launch(folder=_FOLDER, settings=_SETTINGS)

defs = dg.Definitions(
    assets=every_asset(),
    asset_checks=[run_warnings.run_warnings],
    jobs=[automation.build, automation.REFRESH, automation.PUBLISH],
    schedules=[automation.quarterly_refresh],
    sensors=[
        automation.watch_sources,
        automation.new_files,
        automation.publish_after_materializing,
    ],
    resources={
        "folder": _FOLDER,
        "settings": _SETTINGS,
        "lake": _LAKE,
        "workers": WorkersResource(lake=_LAKE),
    },
    # One process: starting one for each asset would cost more than most assets do.
    executor=dg.in_process_executor,
)
