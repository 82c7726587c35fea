"""A book's stressed default rates, from a built file's default tables or the reference ones."""

from typing import TYPE_CHECKING

import polars as pl

from mortgage_risk.config.run_settings import Settings
from mortgage_risk.loans.imputation.completed import LOAN
from mortgage_risk.loans.metro_areas import PriceShocks, with_shock_cltv
from mortgage_risk.measures.stressed_default.imputed_loans import Copies
from mortgage_risk.measures.stressed_default.rate_lookup import RateLookup, RatingTables
from mortgage_risk.measures.stressed_default.rate_sums import loan_rate_columns
from mortgage_risk.measures.stressed_default.rating import RATED_ON, Rating, rate
from mortgage_risk.measures.stressed_default.reference import reference_tables
from mortgage_risk.measures.stressed_default.settings import StressedDefaultSettings
from mortgage_risk.measures.stressed_default.table_cells import in_cells
from mortgage_risk.measures.stressed_default.table_errors import rate_errors
from mortgage_risk.measures.stressed_default.tables import (
    HOUSE_PRICE_SHOCKS,
    METRO_CODES,
    PUBLISHED_BY_IMPUTATION,
    RATE_ERRORS,
)
from mortgage_risk.questions.reasons import Reason

if TYPE_CHECKING:
    from mortgage_risk.results.reading import Results


def rates_on_reference_tables(loans: pl.DataFrame) -> pl.DataFrame:
    """Each loan's `stressed_default_rate` and `table_segment`, in order."""
    tables = RateLookup.of(reference_tables(1), "baseline", StressedDefaultSettings())
    return _baseline_columns(rate(_copies(loans, count=1), tables))


def rates_on_own_tables(
    loans: pl.DataFrame, results: "Results", settings: Settings
) -> pl.DataFrame:
    """The same from a built file, with each loan's `shock_cltv` and `shock_default_rate`."""
    placed = with_shock_cltv(loans, _price_shocks(results, settings.evidence.price_lag_years))
    copies = _copies(placed, settings.imputation.imputations)
    tables = RatingTables._make(map(results.read, PUBLISHED_BY_IMPUTATION))
    baseline, shock = (
        rate(copies, RateLookup.of(tables, table_set, settings.stressed_default))
        for table_set in ("baseline", "shock")
    )
    return _baseline_columns(baseline).with_columns(
        placed["shock_cltv"], shock_default_rate=shock.loan_rates()
    )


def rate_estimates(
    loans: pl.DataFrame, results: "Results | None"
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The two estimates behind each loan's stressed default rate, and their `rate_errors`."""
    if results:
        settings = results.settings()
        count, of_tables = settings.imputation.imputations, settings.stressed_default
        tables = RatingTables._make(map(results.read, PUBLISHED_BY_IMPUTATION))
        errors = results.read(RATE_ERRORS)
    else:
        count, of_tables, tables = 1, StressedDefaultSettings(), reference_tables(1)
        errors = rate_errors(tables, of_tables)
    rating = rate(_copies(loans, count), RateLookup.of(tables, "baseline", of_tables))
    return loan_rate_columns(rating, "baseline").drop("stressed_default_rate"), errors


def beyond_the_reference(loans: pl.DataFrame) -> dict[Reason, pl.Series]:
    """Each reason for which the reference tables give no rate, and whether a loan has it."""
    traits = in_cells(loans, "baseline", StressedDefaultSettings())
    return {
        Reason.NO_REFERENCE_FOR_ADJUSTABLE: traits["rate_type"] == "adjustable",
        Reason.NO_REFERENCE_FOR_LOW_DOCUMENTATION: traits["documentation"] == "low",
        Reason.NO_REFERENCE_FOR_LESS_AMORTIZATION: traits["amortization"] == "less",
        Reason.NO_REFERENCE_FOR_LONG_TERM: traits["long_term"],
    }


def _copies(loans: pl.DataFrame, count: int) -> Copies:
    rated_on = (name for name in RATED_ON if name in loans)
    return Copies.of(loans.select(*LOAN, *rated_on).with_columns(weight=1.0), count)


def _baseline_columns(rating: Rating) -> pl.DataFrame:
    return pl.DataFrame(
        {"stressed_default_rate": rating.loan_rates(), "table_segment": rating.table_segments()}
    )


def _price_shocks(results: "Results", lag_years: int) -> PriceShocks:
    """The file's shocks, with each area's last one repeated for the years of newer loans."""
    losses = results.read(HOUSE_PRICE_SHOCKS)
    latest = losses.filter(pl.col("year") == pl.col("year").max().over("area"))
    carried_forward = (latest.with_columns(pl.col("year") + n) for n in range(1, lag_years + 1))
    return PriceShocks(pl.concat([losses, *carried_forward]).lazy(), results.read(METRO_CODES))
