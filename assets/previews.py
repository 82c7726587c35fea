"""A few rows of each asset, and a chart of its headline figure, for the UI."""

from typing import Any

import dagster as dg
import polars as pl

from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.schema import Table

_ROWS, _BAR = 5, 40
# By table: the figure, its period, and the rows that make the series.
_CHARTS: dict[str, tuple[str, str, dict[str, str]]] = {
    "hcai": (
        "total_risk",
        "quarter",
        {"channel": "all", "lookup": "published", "scenario": "weighted"},
    ),
    "stressed_default": ("rate", "year", {"segment": "all", "purpose": "purchase"}),
    "local_risk": ("rate", "year", {"area": "US", "purpose": "purchase"}),
    "outstanding_risk": (
        "default_probability",
        "quarter",
        {"investor": "all", "basis": "published"},
    ),
}


def previews(table: Table, parts: list[Part]) -> dict[str, Any]:
    first = scan(table, [part for part in parts if part.table == table.name][:1]).head(_ROWS)
    rows = first.select(pl.all().cast(pl.String)).collect().to_dicts()
    shown: dict[str, Any] = {}
    if rows:
        schema = dg.TableSchema([dg.TableColumn(name) for name in table.schema])
        shown["preview"] = dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)
    if table.name in _CHARTS:
        value, period, where = _CHARTS[table.name]
        points = (
            read(table, parts)
            .filter(**where)
            .select(period, value)
            .drop_nulls()
            .sort(period)
            .rows()
        )
        if top := max((figure for _, figure in points), default=0):
            bars = (
                f"{when} {figure:6.2%} {'█' * round(_BAR * figure / top)}"
                for when, figure in points
            )
            title = f"`{value}` where {', '.join(f'{k} is {v}' for k, v in where.items())}"
            shown["chart"] = dg.MetadataValue.md("\n".join([title, "```", *bars, "```"]))
    return shown
