"""Joins a source's monthly snapshots to its loans, some vintages at a time."""

from collections.abc import Iterator
from typing import NamedTuple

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
from mortgage_risk.store.rows import ByKey, Rows, split_by

_ID = pl.col("loan_id")
_READ = sorted(
    {*LOAN_COLUMNS, *GROUP, "origination_quarter", "msa", "sample_weight"}
    - {"cbsa", "weight", "quarter"}
)


class Histories(NamedTuple):
    """The files that have the histories of some of a source's loans, each by its path."""

    snapshots: ByKey
    renamed: ByKey
    own_paths: list[str]  # the others are another source's, which has some of the same loans
    lateness: dict[str, int]

    def of(self, source: str) -> pl.LazyFrame:
        """The snapshots, under their loans' ids in the source."""
        files = []
        for path, rows in self.snapshots.items():
            if path in self.renamed:
                its_source = pl.lit(source if path in self.own_paths else None, pl.String)
                names = self.renamed[path].rename({"loan_id": "new_id", "history_id": "loan_id"})
                rows = (
                    rows.join(names, on="loan_id", how="left")
                    .filter(pl.coalesce("source", its_source) == source)
                    .with_columns(loan_id=pl.coalesce("new_id", "loan_id"))
                    .drop("source", "new_id")
                )
            files.append(rows.with_columns(earliness=-self.lateness[path]))
        return pl.concat(files)


def snapshot_loans(
    source: str,
    bucket: int,
    buckets: int,
    is_sampled: bool,
    histories: Histories,
    cleaned_loans: pl.LazyFrame,
    source_weights: pl.LazyFrame,
    scale: StockScale,
    metro_codes: pl.DataFrame,
    house_prices: pl.DataFrame,
    price_lag_years: int,
) -> Iterator[Rows]:
    """Of one `bucket` of the ids of the `cleaned_loans`. The `histories` may have other loans."""
    snapshots = histories.of(source)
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
        # Two releases may both have a month. Keep the later, whatever the order of the files.
        in_order = months.sort(
            "key", "stands_for", "earliness", "months_late", "balance", nulls_last=True
        )
        months = in_order.filter(pl.col("key").is_first_distinct())
    return months.drop("key", "earliness")
