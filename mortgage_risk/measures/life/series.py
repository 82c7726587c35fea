"""Gathers the loaded house prices, unemployment and mortgage rates into one table."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.measures.economy import newest_series
from mortgage_risk.measures.life.tables import ECONOMIC_SERIES
from mortgage_risk.measures.stressed_default.price_shocks import newest_prices
from mortgage_risk.store.rows import ByFile, Rows


def economic_series(price_files: ByFile, series_files: ByFile) -> Iterator[Rows]:
    prices = newest_prices(list(price_files.values())).select(
        series=pl.lit("house_prices"), area="area", day=pl.date("year", 1, 1), value="index"
    )
    monthly = (
        newest_series(series_files)
        .filter(pl.col("series") != "debt")
        .sort(ECONOMIC_SERIES.key)
        .group_by("series", "area", pl.col("day").dt.month_start())
        .agg(pl.col("value").mean().round(6))
    )
    yield Rows(ECONOMIC_SERIES, pl.concat([prices, monthly]).drop_nulls())
