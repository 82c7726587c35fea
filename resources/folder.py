"""Which data folder a run works in."""

import dagster as dg
from pydantic import Field

from mortgage_risk.config.data_folder import DataFolder


class FolderResource(dg.ConfigurableResource):  # type: ignore[type-arg]
    """The data folder, which holds raw/ and settings.toml, and gets the results."""

    path: str | None = Field(None, description="Unset, it is MORTGAGE_RISK_DATA, or else `data`.")

    def locate(self) -> DataFolder:
        return DataFolder.at(self.path)
