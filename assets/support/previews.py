"""A few rows of each asset, and a chart of its headline figure, for the UI."""

from itertools import groupby
from typing import Any

import dagster as dg
import polars as pl

from mortgage_risk.report.headlines import SERIES, Series
from mortgage_risk.store.parts import Stored

_ROWS, _BAR = 5, 40


def previews(stored: Stored) -> dict[str, Any]:
    table = stored.table
    first = Stored(table, stored.parts[:1]).scan().head(_ROWS)
    plain = [name for name, dtype in table.schema.items() if not dtype.is_nested()]
    rows = first.select(pl.col(plain).cast(pl.String)).collect().to_dicts()
    shown: dict[str, Any] = {}
    if rows:
        schema = dg.TableSchema([dg.TableColumn(name) for name in plain])
        shown["preview"] = dg.MetadataValue.table([dg.TableRecord(row) for row in rows], schema)
    for series in SERIES:
        if table in series.tables and (lines := _bars(series, stored.read())):
            shown["chart"] = dg.MetadataValue.md("\n".join([series.title, "```", *lines, "```"]))
    return shown


def _bars(series: Series, table: pl.DataFrame) -> list[str]:
    """A bar for each period, under a heading wherever the scope changes."""
    rows, lines = series.rows(table).drop_nulls(series.value).to_dicts(), []
    top = max((row[series.value] for row in rows), default=0) or 1
    for scope, in_scope in groupby(rows, lambda row: row["scope"]):
        lines.append(" ".join(scope.replace("`", "'").split()))  # a source's name stays text
        lines += (
            f"{row['period']} {series.figure.format(**row):>6} "
            + "█" * round(_BAR * row[series.value] / top)
            for row in in_scope
        )
    return lines
