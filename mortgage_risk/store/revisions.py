"""How each headline figure has changed since the last publication."""

from collections.abc import Callable

import polars as pl

from mortgage_risk.measures.access import tables as access
from mortgage_risk.measures.hcai import tables as hcai
from mortgage_risk.measures.outstanding import tables as outstanding
from mortgage_risk.measures.scorecards import tables as scorecards
from mortgage_risk.measures.stressed_default import tables as stressed_default
from mortgage_risk.store.schema import Table

_KEY = ["measure", "period", "series"]
_SCHEMA = {**dict.fromkeys(_KEY, pl.String), "value": pl.Float64}
_ROUNDING = 1e-12

# Each table's headline: its column, its period, what names a series, and the rows that count.
_HEADLINES: dict[Table, tuple[str, str, tuple[str, ...], dict[str, object]]] = {
    hcai.HCAI: ("total_risk", "quarter", ("channel", "lookup"), {"scenario": "weighted"}),
    stressed_default.STRESSED_DEFAULT: ("rate", "year", ("segment", "purpose"), {}),
    stressed_default.LOCAL_RISK: ("shock_cltv", "year", ("purpose",), {"area_type": "nation"}),
    access.ACCESS: ("dopr", "year", ("race", "basis"), {"channel": "all", "purpose": "all"}),
    scorecards.SCORECARD_RESULTS: (
        "accept_rate",
        "year",
        ("market", "scorecard", "population"),
        {"is_select": True},
    ),
    outstanding.OUTSTANDING_RISK: ("unexpected_loss_rate", "quarter", ("investor", "basis"), {}),
}

Headlines = list[list[object]]


def headlines(read: Callable[[Table], pl.DataFrame]) -> Headlines:
    figures = pl.concat(
        read(table)
        .filter(True, **where)
        .select(
            measure=pl.lit(f"{table.name}.{value}"),
            period=pl.col(period).cast(pl.String),
            series=pl.concat_str(series, separator=" "),
            value=value,
        )
        for table, (value, period, series, where) in _HEADLINES.items()
    )
    return [list(row) for row in figures.drop_nulls().rows()]


def revisions(previous: Headlines | None, current: Headlines) -> pl.DataFrame:
    """The figures that moved, came or went. A first publication revises nothing."""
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
