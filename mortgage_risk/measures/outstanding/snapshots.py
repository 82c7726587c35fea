"""Joins a source's monthly snapshots to its loans, a bucket of ids at a time."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.stock import stock_weight
from mortgage_risk.loans.places import with_metro
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.outstanding.model import LOAN_COLUMNS, outstanding_loans
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS
from mortgage_risk.seeding import fixed_hash
from mortgage_risk.sources.histories import ONE_IN, SAMPLED
from mortgage_risk.sources.tables import FILE_SERIES
from mortgage_risk.store.rows import Rows, split_by


def snapshot_loans(
    source: str,
    bucket: int,
    buckets: int,
    is_sampled: bool,
    snapshots: pl.LazyFrame,
    cleaned_loans: pl.LazyFrame,
    cohorts: pl.DataFrame,
    source_weights: pl.DataFrame,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    price_lag_years: int,
) -> Iterator[Rows]:
    in_bucket = fixed_hash(pl.col("loan_id"), seed=1) % buckets == bucket
    if is_sampled:
        in_bucket &= SAMPLED
        snapshots = snapshots.with_columns(stands_for=ONE_IN)
    # Two releases may both have a month. Keep one, whatever the order of the files.
    months = (
        snapshots.filter(in_bucket)
        .collect()
        .sort(pl.all(), nulls_last=True)
        .unique(["loan_id", "month"], keep="first")
    )
    of_source = cleaned_loans.filter(source=source).filter(in_bucket)
    loans = (
        with_metro(with_weights(of_source, source_weights, "scale"), metro_codes)
        .with_columns(stock_weight(cohorts, source_weights))
        .select(LOAN_COLUMNS)
    )
    economy = Economy.of(house_prices, FILE_SERIES.empty(), price_lag_years)
    outstanding = outstanding_loans(loans.join(months.lazy(), on="loan_id").collect(), economy)
    yield from split_by(OUTSTANDING_LOANS, outstanding, pl.col("quarter").str.head(4))


def sampled_rows(snapshots: pl.LazyFrame) -> int:
    """About how many rows are left if every file is sampled, as the large ones already are."""
    every_row = snapshots.select(pl.col("stands_for").cast(pl.Int64).sum()).collect().item()
    return int(every_row) // ONE_IN
