"""A few rows of each asset, and a chart of its headline figure, for the UI."""

from itertools import groupby
from typing import Any

import dagster as dg
import polars as pl

from mortgage_risk.report.headlines import SERIES, Series
from mortgage_risk.store.lake import Part, read, scan
from mortgage_risk.store.schema import Table

_ROWS, _BAR = 5, 40


def previews(table: Table, parts: list[Part]) -> dict[str, Any]:
    first = scan(table, [part for part in parts if part.table == table.name][:1]).head(_ROWS)
    rows = first.select(pl.all().cast(pl.String)).collect().to_dicts()
    shown: dict[str, Any] = {}
    if rows:
        schema = dg.TableSchema([dg.TableColumn(name) for name in table.schema])
        shown["preview"] = dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)
    for series in SERIES:
        if table in series.tables and (lines := _bars(series, read(table, parts))):
            shown["chart"] = dg.MetadataValue.md("\n".join([series.title, "```", *lines, "```"]))
    return shown


def _bars(series: Series, table: pl.DataFrame) -> list[str]:
    """A bar for each period, under a heading wherever the scope changes."""
    rows, lines = series.rows(table).drop_nulls(series.value).to_dicts(), []
    top = max((row[series.value] for row in rows), default=0) or 1
    for scope, own in groupby(rows, lambda row: row["scope"]):
        lines.append(" ".join(scope.replace("`", "'").split()))  # a source's name stays text
        lines += (
            f"{row['period']} {series.figure.format(**row):>6} "
            + "█" * round(_BAR * row[series.value] / top)
            for row in own
        )
    return lines
