"""The table declarations, in the forms that Dagster's UI shows."""

from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg
from mortgage_risk.resources.source_versions import asset_key

from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.schema import Table


def table_specs(
    tables: Sequence[Table],
    *,
    reads: Iterable[str],
    group: str,
    code_version: str,
    partitions: dg.PartitionsDefinition[str] | None = None,
) -> list[dg.AssetSpec]:
    """Return a spec for each table, except the working tables that are part of another's asset."""
    deps = [asset_key(name) for name in sorted(set(reads))]
    return [
        dg.AssetSpec(
            asset,
            description=main.meaning,
            deps=deps,
            group_name=group,
            code_version=code_version,
            partitions_def=partitions,
            kinds={"polars"},
            metadata=_schemas(main, working),
        )
        for asset, (main, *working) in by_asset(tables).items()
    ]


def by_asset(tables: Iterable[Table]) -> dict[str, list[Table]]:
    """Return each asset's tables: the main one, and then the working ones."""
    grouped: dict[str, list[Table]] = {}
    for table in tables:
        grouped.setdefault(table.asset, []).append(table)
    return {
        asset: sorted(members, key=lambda table: table.name != asset)
        for asset, members in grouped.items()
    }


def _schemas(main: Table, working: Sequence[Table]) -> dict[str, Any]:
    lineage = {
        column.name: [
            dg.TableColumnDep(dg.AssetKey(TABLES[table].asset), name)
            for table, name in column.parents
        ]
        for column in main.columns
        if column.parents
    }
    return {
        "dagster/table_name": main.name,
        "dagster/column_schema": _schema(main),
        "dagster/column_lineage": dg.TableColumnLineage(lineage),
        **{f"{table.name} columns": _schema(table) for table in working},
    }


def _schema(table: Table) -> dg.TableSchema:
    columns = (dg.TableColumn(one.name, one.type, one.comment) for one in table.columns)
    return dg.TableSchema(list(columns))
