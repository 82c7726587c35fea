"""Accounts for every loan record that was read."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.tables import EXCLUSIONS
from mortgage_risk.store.rows import Rows


def count_exclusions(
    unplaced: pl.DataFrame,
    filtered: pl.DataFrame,
    unpublished: pl.LazyFrame,
    never_cleaned: pl.LazyFrame,
) -> Iterator[Rows]:
    """The last two are the loans of the quarters that were not asked for."""
    outside = (
        pl.concat([unpublished.select("source"), never_cleaned.select("source")])
        .group_by("source")
        .agg(reason=pl.lit("outside_requested_quarters"), loans=pl.len().cast(pl.Int64))
    )
    dropped = pl.concat([unplaced, filtered, outside.collect()])
    yield Rows(EXCLUSIONS, dropped.group_by("source", "reason").sum())


def unaccounted_loans(
    sources: pl.LazyFrame, loans: pl.LazyFrame, exclusions: pl.LazyFrame
) -> list[str]:
    """Every loan record read must be kept, or excluded under a reason."""
    balance = pl.concat(
        [
            sources.select("source", "loans"),
            loans.group_by("source").agg(loans=-pl.len().cast(pl.Int64)),
            exclusions.select("source", -pl.col("loans")),
        ]
    )
    gaps = balance.group_by("source").agg(pl.col("loans").sum()).filter(pl.col("loans") != 0)
    return [
        f"{source}: records read differ from those kept and excluded by {gap:,}"
        for source, gap in gaps.sort("source").collect().rows()
    ]
