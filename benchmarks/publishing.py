"""Publishes a data folder in this process, with a run history that is not kept."""

import dagster as dg

from mortgage_risk.cli.materializing import refresh
from mortgage_risk.folder import DataFolder
from mortgage_risk.results import Results


def published(folder: DataFolder) -> Results:
    with dg.DagsterInstance.ephemeral() as instance:
        run = refresh(folder, quarters=(), instance=instance)
    for failure in run.get_step_failure_events():
        raise RuntimeError(failure.step_failure_data.error_display_string)
    return Results(folder.database)
