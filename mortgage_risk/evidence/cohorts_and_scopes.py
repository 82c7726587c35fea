"""Judges each cohort, and works out what each period's figures may claim."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence.cohorts import COHORT, judge_cohorts
from mortgage_risk.evidence.period_scopes import scopes
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.evidence.tables import COHORTS, SCOPES
from mortgage_risk.store.rows import Rows, by_year, split_by
from mortgage_risk.vocabulary.quarters import QUARTER_YEAR

_BIASED = {
    "short": "were observed too briefly for lifetime rates",
    "late_start": "were first seen too long after they were made",
    "incomplete": "have too many histories that break off",
}


def cohorts_by_year(
    cleaned_loans: pl.LazyFrame, control_totals: pl.DataFrame, settings: EvidenceSettings
) -> Iterator[Rows]:
    cohorts = judge_cohorts(cleaned_loans, control_totals, settings)
    yield from by_year(COHORTS, cohorts)


def unusable_outcomes(cohorts: pl.DataFrame, years: list[int]) -> list[str]:
    """Of the vintages that fill the default tables. Young ones are short as a matter of course."""
    vintages = cohorts.filter(pl.col("year").is_in(years))
    return [
        f"{source}'s {segment} loans of {year} {_BIASED[outcomes]}, so they fill no default table"
        for year, source, segment, outcomes in vintages.select(*COHORT, "outcomes").rows()
        if outcomes in _BIASED
    ]


def scopes_by_year(
    source_weights: pl.DataFrame,
    cohorts: pl.DataFrame,
    weight_cells: pl.DataFrame,
    imputation_windows: pl.DataFrame,
    settings: EvidenceSettings,
) -> Iterator[Rows]:
    standing = cohorts.select(*COHORT, "stands_for", "survivors", "unreported")
    groups = source_weights.with_columns(year=QUARTER_YEAR).join(
        standing, on=COHORT, maintain_order="left"
    )
    periods = scopes(groups, weight_cells, imputation_windows, settings)
    yield from split_by(SCOPES, periods, pl.col("period").str.head(4))
