"""The economy and the weighted loans, as the scorecards and outstanding risk both load them."""

import polars as pl

from mortgage_risk.evidence.tables import COHORTS
from mortgage_risk.loans.tables import CLEANED_LOANS
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.loans.weights.tables import SOURCE_WEIGHTS
from mortgage_risk.measures.economy import Economy
from mortgage_risk.measures.stressed_default.tables import HOUSE_PRICES, METRO_CODES
from mortgage_risk.sources.tables import FILE_SERIES
from mortgage_risk.store.lake import Part, read, scan

LOAN_TABLES = (CLEANED_LOANS, COHORTS, SOURCE_WEIGHTS, METRO_CODES)


def read_series(parts: list[Part]) -> pl.DataFrame:
    """Where files overlap, the one that runs latest has the latest revisions."""
    files = (read(FILE_SERIES, [part]) for part in parts if part.table == FILE_SERIES.name)
    ends = pl.col("day").max().over("series", "area").alias("ends")
    stacked = pl.concat(file.with_columns(ends) for file in (FILE_SERIES.empty(), *files))
    return stacked.sort("ends", "value").unique(FILE_SERIES.key, keep="last")


def read_economy(parts: list[Part], price_lag_years: int = 0) -> Economy:
    return Economy.of(read(HOUSE_PRICES, parts), read_series(parts), price_lag_years)


def weighted_loans(loans: pl.LazyFrame, parts: list[Part]) -> pl.LazyFrame:
    """Cleaned loans with their `cbsa`, their market weight as `weight`, and its `scale`."""
    return (
        with_weights(loans, read(SOURCE_WEIGHTS, parts), "scale")
        .join(scan(METRO_CODES, parts), on="msa", how="left")
        .with_columns(cbsa=pl.coalesce("cbsa", "msa"))
    )
