"""Publishes a data folder in this process, with a run history that is not kept."""

import dagster as dg

from mortgage_risk.cli.running import refresh
from mortgage_risk.config.data_folder import DataFolder
from mortgage_risk.results.reading import Results


def published(folder: DataFolder) -> Results:
    with dg.DagsterInstance.ephemeral() as instance:
        refresh(folder, quarters=(), instance=instance)
    return Results(folder.database)
