"""Section 4's counterfactual: how far later credit scores stand above those before the crisis."""

from collections.abc import Iterator

import polars as pl

from mortgage_risk.evidence import figures
from mortgage_risk.evidence.settings import EvidenceSettings
from mortgage_risk.loans.weights.market import with_weights
from mortgage_risk.measures.aggregates import ratio
from mortgage_risk.measures.stressed_default.analysis_tables import MEAN_SCORES, PRE_CRISIS_SCORES
from mortgage_risk.store.rows import Rows, split_by

_SERIES = ["year", "segment", "purpose"]


def means_of_year(cleaned_loans: pl.LazyFrame, source_weights: pl.DataFrame) -> Iterator[Rows]:
    yield Rows(MEAN_SCORES, mean_scores(with_weights(cleaned_loans, source_weights)))


def shifts_by_year(
    means: pl.DataFrame,
    scopes: pl.DataFrame,
    pre_crisis_years: list[int],
    evidence: EvidenceSettings,
) -> Iterator[Rows]:
    shifts = score_shifts(means, scopes, pre_crisis_years, evidence)
    yield from split_by(PRE_CRISIS_SCORES, shifts, pl.col("year"))


def mean_scores(loans: pl.LazyFrame) -> pl.DataFrame:
    """Each year's weighted mean of the reported scores."""
    # Summed by weight first, since a sum of whole scores does not depend on their order.
    score, year = pl.col("credit_score"), pl.col("origination_date").dt.year()
    alike = loans.group_by("segment", "purpose", "weight", year=year).agg(
        score.sum(), scored=score.count()
    )
    weight, scored = pl.col("weight"), pl.col("scored")
    total = (weight * scored).sum()
    return (
        alike.collect()
        .sort(*_SERIES, "weight")
        .group_by(_SERIES)
        .agg(
            credit_score=ratio((weight * score).sum(), total).round(6),
            effective_loans=figures.effective_loans(total, (weight**2 * scored).sum()),
        )
    )


def score_shifts(
    means: pl.DataFrame, scopes: pl.DataFrame, years: list[int], settings: EvidenceSettings
) -> pl.DataFrame:
    """The `shift` that brings each later year's mean score to that of the same loans in `years`."""
    usable = (
        figures.with_scope(means, scopes, "year", "segment")
        .filter(
            pl.coalesce(figures.UNSUPPORTED, figures.NO_SCORE_DONORS).is_null(),
            pl.col("effective_loans") >= settings.min_effective_loans,
        )
        .drop_nulls("credit_score")
        .sort(_SERIES)
    )
    same_loans = ["segment", "purpose", "scope"]
    pre_crisis = (
        usable.filter(pl.col("year").is_in(years))
        .group_by(same_loans)
        .agg(pre_crisis_score=pl.col("credit_score").mean(), vintages=pl.len())
    )
    return (
        usable.filter(pl.col("year") > max(years))
        .join(pre_crisis, on=same_loans)
        .with_columns(shift=pl.col("pre_crisis_score") - pl.col("credit_score"))
    )
