"""Finds a year's removals a few ZIP3s at a time, since records are compared only within one."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.loans.duplicates.removal import find_removals
from mortgage_risk.loans.settings import DuplicateSettings
from mortgage_risk.loans.tables import MERGED_LOANS, REMOVED_LOANS
from mortgage_risk.quarters import quarters_of
from mortgage_risk.store.rows import Rows, by_quarter
from mortgage_risk.vocabulary import CONVENTIONAL

BATCH_LOANS = 250_000
_ZIP3 = pl.col("zip").str.head(3)


def remove_duplicates(
    year: int,
    loans: pl.LazyFrame,
    loan_limits: pl.DataFrame,
    tapes: list[str],
    servicers: list[str],
    settings: DuplicateSettings,
) -> Iterator[Rows]:
    """`loans` include those of the quarters on either side of the year."""
    on_tapes = loans.filter(pl.col("source").is_in(tapes))
    places = on_tapes.select(_ZIP3.unique()).collect().to_series().drop_nulls()
    nearby = loans.filter(_ZIP3.is_in(places.to_list()) | (pl.col("segment") == CONVENTIONAL))
    sizes = nearby.group_by(_ZIP3.fill_null("")).len().sort("zip").collect()
    in_year = pl.col("origination_quarter").is_in(quarters_of(year))
    for _, zip3s in sizes.group_by(pl.col("len").cum_sum() // BATCH_LOANS, maintain_order=True):
        batch = nearby.filter(_ZIP3.fill_null("").is_in(zip3s["zip"].to_list())).collect()
        removed, merged = find_removals(batch, tapes, servicers, loan_limits, settings)
        yield from by_quarter(REMOVED_LOANS, removed.filter(in_year))
        yield from by_quarter(MERGED_LOANS, merged.filter(in_year))
