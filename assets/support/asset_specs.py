"""The table declarations, in the forms that Dagster's UI shows."""

from collections.abc import Iterable, Sequence
from typing import Any

import dagster as dg
from mortgage_risk.resources.source_versions import asset_key

from mortgage_risk.results.catalog import TABLES
from mortgage_risk.store.schema import Column, Table

# Lineage draws a group as one box until it is opened, and a slash puts one group inside another.
# Ten boxes fill a screen. The UI's search reads only the names of assets and groups, so these
# carry the papers' terms.
_STAGES = {
    "raw": "1_inputs/raw",
    "settings": "1_inputs/settings",
    "shocks": "1_inputs/price_shocks",
    "loans": "2_cleaned_loans",
    "imputation": "3_PMM_imputations",
    "default_tables": "4_default_tables",
    "weights": "4_market_weights",
    "stressed_default": "5_stressed_rates",
    "nsmo": "5_stressed_rates/nsmo",
    "access": "6_access_DOPR",
    "shock_CLTV": "6_shock_CLTV",
    "answers": "7_published/answers",
    "published": "7_published",
}
# What analysts call the figures of some tables. The catalog can be filtered by these tags.
_TERMS = {
    "imputations": "PMM",
    "local_risk": "shock_CLTV",
    "access": "DOPR DAPR AOPR real_denial_rate",
}


def group_name(group: str) -> str:
    """Return the place in the chain of a stage, or of a measure."""
    return _STAGES.get(group, f"6_risk_measures/{group}")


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
            group_name=group_name(group),
            tags=dict.fromkeys(_TERMS.get(asset, "").split(), ""),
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
    columns = (dg.TableColumn(one.name, one.type, _description(one)) for one in table.columns)
    return dg.TableSchema(list(columns))


def _description(column: Column) -> str:
    """Return a column's meaning and sources, since the UI does not draw the lineage of columns."""
    by_table: dict[str, list[str]] = {}
    for table, name in column.parents:
        by_table.setdefault(table, []).append(name)
    sources = (
        "an input file"
        if (table, names) == ("sources", ["path"])
        else f"`{table}` ({', '.join(names)})"
        for table, names in by_table.items()
    )
    return f"{column.comment} From {', '.join(sources)}." if by_table else column.comment
