"""The Urban Institute's own series: the one that is shipped, and any newer download."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.measures.hcai.published import urban_series
from mortgage_risk.measures.hcai.tables import URBAN_HCAI
from mortgage_risk.store.rows import ByFile, Rows
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR


def latest_series(downloads: ByFile) -> Iterator[Rows]:
    """Urban revises past quarters, so each is from the edition of its channel that runs latest."""
    editions = pl.concat(
        rows.select("quarter", "channel", "total_risk", edition=pl.lit(name))
        for name, rows in (("shipped", urban_series()), *downloads.items())
    )
    last_quarter = pl.col("quarter").max().over("edition", "channel")
    in_order = editions.sort(last_quarter, maintain_order=True)
    yield Rows(URBAN_HCAI, in_order.unique(URBAN_HCAI.key, keep="last"))


def yearly_means(series: pl.DataFrame) -> pl.DataFrame:
    """The mean `total_risk` of each channel's years that have all four quarters."""
    whole_years = series.filter(pl.len().over("channel", QUARTER_YEAR) == 4)
    return whole_years.group_by("channel", QUARTER_YEAR).agg(pl.col("total_risk").mean())
