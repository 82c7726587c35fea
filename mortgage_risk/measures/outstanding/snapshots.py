"""Joins a source's monthly snapshots to its loans, some vintages at a time."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.arrays.seeding import fixed_hash
from mortgage_risk.evidence.outstanding_loans import StockScale, stock_weight
from mortgage_risk.loans.metro_areas import with_metro
from mortgage_risk.loans.weights.weight_choice import GROUP, with_weights
from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.outstanding.model import LOAN_COLUMNS, outstanding_loans
from mortgage_risk.measures.outstanding.tables import OUTSTANDING_LOANS
from mortgage_risk.sources.monthly_history import ONE_IN, SAMPLED
from mortgage_risk.sources.tables import FILE_SERIES
from mortgage_risk.store.rows import Rows, split_by

_ID = pl.col("loan_id")
_READ = sorted(
    {*LOAN_COLUMNS, *GROUP, "origination_quarter", "msa", "sample_weight"}
    - {"cbsa", "weight", "quarter"}
)


def snapshot_loans(
    source: str,
    bucket: int,
    buckets: int,
    is_sampled: bool,
    snapshots: pl.LazyFrame,
    cleaned_loans: pl.LazyFrame,
    source_weights: pl.LazyFrame,
    scale: StockScale,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    price_lag_years: int,
) -> Iterator[Rows]:
    """Of one `bucket` of the ids of the `cleaned_loans`. The `snapshots` may have other loans."""
    of_source = cleaned_loans.filter(source=source).select(_READ)
    if buckets > 1:
        of_source = of_source.filter(fixed_hash(_ID, seed=1) % buckets == bucket)
    if is_sampled:
        of_source = of_source.filter(SAMPLED)
        snapshots = snapshots.with_columns(stands_for=ONE_IN)
    if scale == "vintage":
        of_source = with_weights(of_source, source_weights.filter(source=source).collect())
    loans = (
        with_metro(of_source, metro_codes)
        .with_columns(stock_weight(scale))
        .select(LOAN_COLUMNS)
        .collect()
        .sort("loan_id")
    )
    months = _months_of(loans, snapshots)
    if months.is_empty():
        return
    has_loans = pl.col("area").is_in(pl.concat([loans["cbsa"], loans["state"]]).unique().implode())
    economy = Economy.of(house_prices.filter(has_loans), FILE_SERIES.empty(), price_lag_years)
    outstanding = outstanding_loans(loans[months["loan"]].hstack(months.drop("loan")), economy)
    year = pl.col("month").dt.year()
    yield from split_by(
        OUTSTANDING_LOANS, outstanding.select("month", *OUTSTANDING_LOANS.schema), year
    )


def _months_of(loans: pl.DataFrame, snapshots: pl.LazyFrame) -> pl.DataFrame:
    """Their snapshots in order of month, each with the place of its `loan`."""
    places = loans.lazy().select("loan_id").with_row_index("loan")
    key = pl.col("month").cast(pl.Int64) * loans.height + pl.col("loan")
    months = (
        snapshots.join(places, on="loan_id").drop("loan_id").with_columns(key=key).collect()
    ).sort("key")
    if months["key"].n_unique() < months.height:
        # Two releases may both have a month. Keep one, whatever the order of the files.
        in_order = months.sort("key", "months_late", "balance", "stands_for", nulls_last=True)
        months = in_order.filter(pl.col("key").is_first_distinct())
    return months.drop("key")
