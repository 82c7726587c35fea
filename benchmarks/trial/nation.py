"""A simulated nation of purchase loans, of which every value and every risk is known."""

from datetime import date
from functools import cache

import polars as pl

from mortgage_risk.demo import market
from mortgage_risk.demo.market import simulate
from mortgage_risk.loans.weights.published import channel_volumes
from mortgage_risk.measures.hcai.per_loan import loan_risks
from mortgage_risk.measures.hcai.settings import HcaiSettings
from mortgage_risk.vocabulary.quarters import quarter_of

YEARS = (2005, 2006, 2007, 2011, 2012)
TABLE_YEARS = (2006, 2007)
_SIMULATED_LOANS = 1_000_000  # of all years and purposes, of which these are about a sixth


@cache
def nation() -> pl.DataFrame:
    """Only the loans that cleaning would keep."""
    made = pl.col("origination_date")
    return (
        simulate(_SIMULATED_LOANS)
        .with_columns(
            year=made.dt.year(), quarter=quarter_of(made), loan_id=pl.format("L{}", "number")
        )
        .filter(
            pl.col("year").is_in(YEARS),
            pl.col("ltv") >= 25,
            pl.col("state") != "PR",
            purpose="purchase",
        )
        .drop("zip", "msa")
    )


@cache
def scale(year: int) -> float:
    """The real purchases that each simulated one stands for, by the published volumes."""
    volumes = channel_volumes().filter(pl.col("quarter").str.starts_with(str(year)))
    return float(volumes["volume"].sum()) / nation().filter(year=year).height


def with_risks(loans: pl.DataFrame, on_enterprise_tables: pl.Expr) -> pl.DataFrame:
    """Add each loan's `hcai` from the published lookup, and its planted `stressed` default rate."""
    segment = pl.when(on_enterprise_tables).then(pl.lit("enterprise")).otherwise("segment")
    log_odds = loans.with_columns(segment=segment).select(market.stressed_log_odds()).to_series()
    index = loan_risks(loans, HcaiSettings())["hcai"]
    return loans.with_columns(hcai=index, stressed=1 / (1 + (-log_odds).exp()))


def age_at(month: date) -> pl.Expr:
    made = pl.col("origination_date")
    return 12 * (month.year - made.dt.year()) + month.month - made.dt.month()


def outcomes_by(month: date) -> dict[str, pl.Expr]:
    """The defaults that had happened by some month."""
    return {
        name: pl.col(name) & (pl.col("trouble") + months_late - 1 <= age_at(month))
        for name, months_late in (("defaulted_90", 3), ("defaulted_180", 6))
    }
