"""Which data folder a run works in."""

from collections.abc import Mapping
from typing import Any

import dagster as dg
from pydantic import Field

from mortgage_risk.config.data_folder import DataFolder


class FolderResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The data folder, which holds raw/ and settings.toml, and gets the results."""

    path: str | None = Field(None, description="Unset, it is MORTGAGE_RISK_DATA, or else `data`.")

    def locate(self) -> DataFolder:
        return DataFolder.at(self.path)


def folder_of(run: dg.DagsterRun) -> DataFolder:
    return DataFolder.at(config_of(run, "folder").get("path"))


def config_of(run: dg.DagsterRun, resource: str) -> Mapping[str, Any]:
    """Return what a run was given for one of its resources."""
    run_config: Any = run.run_config
    return dict(run_config.get("resources", {}).get(resource, {}).get("config") or {})
