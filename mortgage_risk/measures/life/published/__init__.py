"""The shipped life model's tables, and the public series that it runs on with no data folder."""

from functools import cache

import polars as pl

from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.store.printed_tables import printed_table
from mortgage_risk.store.schema import Table


def shipped_table(table: Table) -> pl.DataFrame:
    return table.conform(printed_table(__name__, table.name))


@cache
def shipped_series() -> pl.DataFrame:
    """As rows of `economic_series`. Each file has a column for each area."""
    series = (
        printed_table(__name__, name)
        .unpivot(index="day", variable_name="area")
        .with_columns(pl.col("day").str.to_date(), series=pl.lit(name))
        for name in ("house_prices", "unemployment", "mortgage_rate")
    )
    return pl.concat(series).drop_nulls().select(*ECONOMIC_SERIES.schema)
