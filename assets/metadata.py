"""The table declarations, in the forms that Dagster's UI shows."""

from collections.abc import Iterable
from typing import Any

import dagster as dg

from mortgage_risk.pipeline.step import Step
from mortgage_risk.pipeline.steps import STEP_OF_TABLE
from mortgage_risk.store.schema import Table


def parents(tables: Iterable[Table]) -> list[str]:
    return sorted({STEP_OF_TABLE[table.name].name for table in tables})


def schemas(step: Step) -> dict[str, Any]:
    """The columns of the step's first table, their lineage, and those of its other tables."""
    main, *others = step.writes
    lineage = {
        column.name: [
            dg.TableColumnDep(dg.AssetKey(STEP_OF_TABLE[table].name), name)
            for table, name in column.parents
        ]
        for column in main.columns
        if column.parents
    }
    return {
        "dagster/table_name": main.name,
        "dagster/column_schema": _schema(main),
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
        **{f"{table.name} columns": _schema(table) for table in others},
    }


def _schema(table: Table) -> dg.TableSchema:
    return dg.TableSchema([dg.TableColumn(c.name, c.type, c.comment) for c in table.columns])
