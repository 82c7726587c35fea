"""Publishes a data folder in this process, with a run history that is not kept."""

import dagster as dg

from mortgage_risk.cli.materializing import refresh
from mortgage_risk.folder import DataFolder
from mortgage_risk.results import Results


def published(folder: DataFolder) -> Results:
    with dg.DagsterInstance.ephemeral() as instance:
        refresh(folder, quarters=(), instance=instance)
    return Results(folder.database)
