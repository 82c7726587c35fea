"""How each headline figure has changed since the last publication."""

from collections.abc import Iterable

import polars as pl

from mortgage_risk.store.parts import Stored

_KEY = ["measure", "period", "series"]
_SCHEMA = {**dict.fromkeys(_KEY, pl.String), "value": pl.Float64}
_ROUNDING = 1e-12


Headlines = list[list[object]]


def headlines(tables: Iterable[Stored]) -> Headlines:
    """Return the headline figures of the tables that declare one, as rows that JSON can hold."""
    figures = pl.concat(
        stored.read()
        .filter(True, **dict(figure.where))
        .select(
            measure=pl.lit(f"{stored.table.name}.{figure.value}"),
            period=pl.col(figure.period).cast(pl.String),
            series=pl.concat_str(figure.series, separator=" "),
            value=figure.value,
        )
        for stored in tables
        if (figure := stored.table.headline)
    )
    return [list(row) for row in figures.drop_nulls().rows()]


def revisions(previous: Headlines | None, current: Headlines) -> pl.DataFrame:
    """Return the figures that moved, came or went. A first publication revises nothing."""
    old, new = (
        pl.DataFrame(rows, _SCHEMA, orient="row").rename({"value": name})
        for name, rows in (
            ("previous", current if previous is None else previous),
            ("current", current),
        )
    )
    change = pl.col("current") - pl.col("previous")
    both = old.join(new, on=_KEY, how="full", coalesce=True).with_columns(change=change)
    return both.filter((change.abs() > _ROUNDING).fill_null(True))
